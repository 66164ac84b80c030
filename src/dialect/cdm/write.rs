//! Create, update and delete. Each is one transaction.

use std::sync::Arc;

use http::header::{ETAG, LOCATION};
use http::{HeaderValue, StatusCode};

use super::body::{Node, Reader};
use super::class::{self, Class};
use super::read::{self, Shown};
use super::stamps::Author;
use super::{Context, names, notice, served};
use crate::catalog::{EntitySet, Operation};
use crate::dialect::body::planning;
use crate::dialect::conditional::{self, conditions};
use crate::dialect::resource::{OneEntity, is_same};
use crate::dialect::{RequestBody, Response, negotiate, response};
use crate::engine::{Conditions, Session};
use crate::error::{Code, Error, Fault, Place, Result, excerpt};
use crate::format::read::{Element, Undeclared, valid_json};
use crate::operation::{Action, Input, Query};
use crate::plan::Source;
use crate::plan::write::WritePlan;

struct Save<'a> {
    /// That of the entity's class, which may inherit from the addressed one.
    set: &'a Arc<EntitySet>,
    plan: WritePlan,
    /// For a new one, the id that it gives itself.
    own_id: Option<Vec<String>>,
}

/// It creates, unless there is an `id`.
pub async fn save<'a>(
    context: &Context<'a>,
    set: &'a Arc<EntitySet>,
    id: Option<&[String]>,
    body: &mut RequestBody,
) -> Result<Response> {
    let request = context.request;
    set.require(if id.is_some() { Operation::Update } else { Operation::Create })?;
    let (is_json, conditions) = (is_json(context)?, conditions(request, id.is_some())?);
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Markup).await?;
    let save = planning(&text, || match is_json {
        true => plan(
            context,
            set,
            id,
            Node::Given(Input::Json(valid_json(&text, request.limits.nesting)?)),
        ),
        false => {
            plan(context, set, id, Node::Element(&Element::parse(&text, request.limits.nesting)?))
        }
    })?;

    let mut session = Session::atomic(context.engine);
    let outcome = loop {
        let outcome = save_once(context, &mut session, set, id, &save, &conditions).await;
        if let Some(outcome) = session.conclude(outcome).await {
            break outcome;
        }
    };
    match (outcome, id) {
        (Err(error), Some(id)) if error.code == Code::NotFound && error.faults.is_empty() => {
            Err(read::absent(context, save.set, id).await)
        }
        (outcome, _) => outcome.map_err(|error| in_own_terms(context, save.set, error)),
    }
}

pub async fn delete(context: &Context<'_>, set: &EntitySet, id: &[String]) -> Result<Response> {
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
        let outcome = session.write(&plan, &conditions, None).await;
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

fn plan<'a>(
    context: &Context<'a>,
    addressed: &'a Arc<EntitySet>,
    id: Option<&[String]>,
    root: Node<'_>,
) -> Result<Save<'a>> {
    let (catalog, action) =
        (context.model.catalog, if id.is_some() { Action::Update } else { Action::Insert });
    let class = class_of(context, addressed, &root, action)?;
    let set = if let Class::Heir(heir) = &class { served(catalog, &heir.name)? } else { addressed };
    let mut reader = Reader { model: context.model, faults: Vec::new() };
    let given = root.members().map_err(|detail| Error::new(Code::BadBody, detail))?;
    let mut members = reader.members(set, given, action, "");
    let text_of = |name: &str| {
        let (_, input) = members.iter().find(|(own, input)| own == name && !input.is_null())?;
        Some(input.as_written().into_owned())
    };
    let own_id = addressed.cdm.key.iter().map(|part| text_of(&part.name)).collect();
    if let Class::Marked { discriminator, value, .. } = class {
        let name = &discriminator.name;
        match text_of(name) {
            Some(given) if is_same(discriminator, &given, &value) => {}
            Some(_) => {
                let detail = format!("`{name}` contradicts the class of the entity.");
                reader.faults.push(Fault::new(Code::InvalidValue, Place::Whole, detail).of(name));
            }
            None => {
                members.retain(|(own, _)| own != name);
                let input = Input::Text(value.into());
                members.push((
                    name.clone().into(),
                    if id.is_some() { Input::Unchanged(input.into()) } else { input },
                ));
            }
        }
    }

    let author = Author::new(context.engine.database.identity());
    let stamps = &|set: &EntitySet| author.stamps(set);
    let entity = OneEntity { input: Input::Entity(action, members), faults: reader.faults, stamps };
    let plan = entity.plan(context.model.planner(context.engine), set, id, &Query::default());
    Ok(Save { set, plan: plan.map_err(|error| in_own_terms(context, set, error))?, own_id })
}

/// That of the root's name. For a new entity also the one that a read gives as `xsi:type` or `class`.
fn class_of<'a>(
    context: &Context<'a>,
    set: &'a EntitySet,
    root: &Node<'_>,
    action: Action,
) -> Result<Class<'a>> {
    let catalog = context.model.catalog;
    let find = |name: &str| {
        let found = Class::find(catalog, set, name)
            .filter(|it| !matches!(it, Class::Marked { is_listed: false, .. }));
        found.ok_or_else(|| class::unknown(catalog, set, name, Code::BadBody))
    };
    let (named, stated) = match root {
        Node::Element(element) => (find(&element.name)?, element.schema_type.clone()),
        Node::Given(_) => {
            let members =
                root.clone().members().ok().filter(|_| names::find(set, "class").is_none());
            let class = members.into_iter().flatten().find(|(name, _)| name == "class");
            (Class::Own, class.and_then(|(_, node)| Some(node.text()?.into_owned())))
        }
    };
    let stated = stated.map(|name| find(&name)).transpose()?;
    Ok(stated.filter(|_| action == Action::Insert).unwrap_or(named))
}

async fn save_once(
    context: &Context<'_>,
    session: &mut Session<'_>,
    addressed: &Arc<EntitySet>,
    id: Option<&[String]>,
    Save { set, plan, own_id }: &Save<'_>,
    conditions: &Conditions,
) -> Result<Response> {
    // No constraint reaches across the tables that inherit, and no definition either.
    if let Some(sought) = id.or(own_id.as_deref()).filter(|it| !it.is_empty())
        && addressed.has_heirs
        && addressed.offers(Operation::Read)
    {
        match (
            id,
            read::exists(context, session, Source::entity(addressed, &addressed.cdm.key, sought)?)
                .await?,
        ) {
            (Some(_), false) => return Err(Error::no_entity()),
            (None, true) => {
                let detail = format!(
                    "There is a `{}` `{}` already.",
                    addressed.cdm.element,
                    excerpt(&sought.join(","))
                );
                return Err(Error::new(Code::Duplicate, detail));
            }
            _ => {}
        }
    }
    let stored_id = session.write(plan, conditions, None).await?.stored.key(0, &set.cdm.key);
    // A policy may keep the entity from being read back.
    let shown = match stored_id.as_ref().filter(|_| set.offers(Operation::Read)) {
        Some(id) => read::show(context, session, set, id).await?,
        None => None,
    };
    let status = if id.is_some() { StatusCode::OK } else { StatusCode::CREATED };
    let mut response = shown.map_or_else(
        || response::empty(status),
        |Shown { body, version }| {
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

/// A reference to nothing makes the entity invalid, as any other wrong value does.
fn in_own_terms(context: &Context<'_>, set: &EntitySet, error: Error) -> Error {
    let name_of =
        |own: &str| names::find(set, own).map_or(own, |it| names::of_field(set, it)).to_owned();
    let error = context.model.in_own_terms(set, error, name_of);
    error
        .recoded(Code::NotFound, Code::InvalidValue)
        .recoded(Code::BrokenReference, Code::InvalidValue)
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
