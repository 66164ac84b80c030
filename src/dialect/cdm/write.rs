//! Create, update and delete. Each is one transaction.

use std::sync::Arc;

use http::header::{ETAG, LOCATION};
use http::{HeaderValue, StatusCode};

use super::body::Node;
use super::layout::Position;
use super::read::{self, Rendered};
use super::save::{Save, in_own_terms};
use super::{Context, names, notice};
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::{self, conditions};
use crate::dialect::kit::resource::guard_links;
use crate::dialect::kit::{RequestBody, Response, negotiate, response};
use crate::engine::{Conditions, Session};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::{Element, Undeclared, valid_json};
use crate::operation::{Input, Query};
use crate::plan::{ReadPlan, Source};

/// It creates, unless there is an `id`.
pub async fn save<'a>(
    context: &Context<'a>,
    set: &'a Arc<EntitySet>,
    id: Option<&[String]>,
    body: &mut RequestBody,
) -> Result<Response> {
    let request = context.request;
    set.require(if id.is_some() { Permission::Update } else { Permission::Create })?;
    let (is_json, conditions) = (is_json(context)?, conditions(request, id.is_some())?);
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Markup).await?;
    let (plan, nesting) =
        (|root: Node<'_>| Save::plan(context, set, id, root), request.limits.nesting);
    let save = planning(&text, || match is_json {
        true => plan(Node::Given(Input::Json(valid_json(&text, nesting)?))),
        false => plan(Node::Element(&Element::parse_strictly(&text, nesting)?)),
    })?;

    let mut session = Session::atomic(context.engine);
    let outcome = loop {
        let outcome = save_once(context, &mut session, id, &save, &conditions).await;
        if let Some(outcome) = session.conclude(outcome).await {
            break outcome;
        }
    };
    match (outcome, id) {
        (Err(error), Some(id)) if error.code == Code::NotFound && error.faults.is_empty() => {
            Err(read::absent(context, set, id).await)
        }
        (outcome, _) => outcome.map_err(|error| in_own_terms(context, save.set, error)),
    }
}

pub async fn delete(
    context: &Context<'_>,
    set: &Arc<EntitySet>,
    id: &[String],
) -> Result<Response> {
    let (conditions, cascades) =
        (conditions(context.request, true)?, context.engine.write_options.cascades);
    let plan = context.model.planner(context.engine).delete(
        &set.name,
        Some(id),
        &Query::default(),
        cascades,
    )?;
    let mut session = Session::atomic(context.engine);
    loop {
        let (headers, shown) = (context.request.headers, || as_read(context, set, id));
        let outcome = match guard_links(&mut session, headers, &plan, &conditions, shown).await {
            Ok(()) => session.write(&plan, &conditions, None).await,
            Err(error) => Err(error),
        };
        match session.conclude(outcome).await {
            None => {}
            Some(Ok(_)) => return Ok(notice::deleted(context, set, id)),
            Some(Err(error)) if error.code == Code::NotFound => {
                return Err(read::absent(context, set, id).await);
            }
            // The core's hint is about a parameter of /api.
            Some(Err(error)) => return Err(error.without_hint_on(Code::BrokenReference)),
        }
    }
}

async fn save_once(
    context: &Context<'_>,
    session: &mut Session<'_>,
    id: Option<&[String]>,
    save: &Save<'_>,
    conditions: &Conditions,
) -> Result<Response> {
    let Save { set, plan, .. } = save;
    save.check_hierarchy(context, session, id).await?;
    let shown = || as_read(context, set, id.unwrap_or_default());
    guard_links(session, context.request.headers, plan, conditions, shown).await?;
    let stored_id = session.write(plan, conditions, None).await?.stored.key(0, &set.cdm.key);
    // A policy may keep the entity from being read back.
    let shown = match stored_id.as_ref().filter(|_| set.offers(Permission::Read)) {
        Some(id) => read::show(context, session, set, id).await?,
        None => None,
    };
    let status = if id.is_some() { StatusCode::OK } else { StatusCode::CREATED };
    let mut response = shown.map_or_else(
        || response::empty(status),
        |Rendered { body, version }| {
            let tag = conditional::tag(&version, &body);
            let mut response = response::whole(context.syntax.content_type(), body);
            response.headers_mut().insert(ETAG, tag);
            response::with_status(status, response)
        },
    );
    let url = stored_id
        .filter(|_| id.is_none())
        .map(|id| format!("{}/{}", context.url(set), names::id_segment(&id)));
    response
        .headers_mut()
        .extend(url.and_then(|url| Some((LOCATION, HeaderValue::try_from(url).ok()?))));
    Ok(response)
}

fn as_read(context: &Context<'_>, set: &Arc<EntitySet>, id: &[String]) -> Result<ReadPlan> {
    let source = Source::entity(set, &set.cdm.key, id)?;
    Ok(read::plan(context, source, Position::Alone, Query::default())?.0)
}

/// Requiring a type also keeps other sites from writing.
fn is_json(context: &Context<'_>) -> Result<bool> {
    let declared =
        negotiate::content_type(context.request.headers).map(|it| it.value().to_ascii_lowercase());
    let detail = match declared.as_deref() {
        Some("application/xml" | "text/xml") => return Ok(false),
        Some("application/json" | "text/json") => return Ok(true),
        Some(other) => format!("An entity cannot be sent as {}.", excerpt(other)),
        None => "The body has no Content-Type.".into(),
    };
    Err(Error::new(Code::UnsupportedMediaType, detail)
        .hint("Add the header Content-Type: application/xml, or application/json."))
}
