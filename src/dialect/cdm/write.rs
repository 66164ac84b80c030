//! Create, update and delete. Each is one operation.

use std::sync::Arc;

use http::header::{ETAG, LOCATION};
use http::{HeaderValue, StatusCode};

use super::body::Node;
use super::context::Context;
use super::layout::{self, Position};
use super::model::CdmSet;
use super::save::{Save, translate_error};
use super::{names, notice, read};
use crate::catalog::Permission;
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::{self, links_check, preconditions};
use crate::dialect::kit::media::Media;
use crate::dialect::kit::{RequestBody, Response, negotiate, response};
use crate::engine::Outcome;
use crate::error::{Code, Result};
use crate::format::read::{Element, Undeclared, valid_json};
use crate::operation::{Address, Change, Input, Query, ReadBack, Write};

/// Creates an entity, or with an `id` updates one.
pub async fn save<'a>(
    context: &Context<'a>,
    set: &'a Arc<CdmSet>,
    id: Option<&[String]>,
    body: &mut RequestBody,
) -> Result<Response> {
    let request = context.request;
    set.require(if id.is_some() { Permission::Update } else { Permission::Create })?;
    let is_json = is_json(context)?;
    let preconditions = preconditions(request, id.is_some())?;
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Markup).await?;
    let nesting = request.limits.nesting;
    let Save { set: saved, plan } = planning(&text, || {
        let plan = |root: Node<'_>| Save::plan(context, set, id, root, preconditions);
        if is_json {
            plan(Node::Input(Input::Json(valid_json(&text, nesting)?)))
        } else {
            plan(Node::Element(&Element::parse_strictly(&text, nesting)?))
        }
    })?;
    let encoder = if saved.offers(Permission::Read) {
        Some(read::entity_encoder(context, &plan)?)
    } else {
        None
    };
    match (context.session.run(&plan, encoder).await, id) {
        (Ok(outcome), _) => Ok(saved_entity(context, saved, id.is_none(), outcome)),
        (Err(error), Some(id)) if error.is_about_absent_entity() => {
            Err(read::not_found(context, set, id).await)
        }
        (Err(error), _) => Err(translate_error(context, saved, error)),
    }
}

pub async fn delete(context: &Context<'_>, set: &Arc<CdmSet>, id: &[String]) -> Result<Response> {
    let mut preconditions = preconditions(context.request, true)?;
    let shown = || layout::select(context.model, set, Position::Alone);
    if let Some(check) = links_check(context.request.headers, shown)? {
        preconditions.checks.push(check);
    }
    let plan = context.plan(
        Address::entity(set, id),
        Query::default(),
        Write {
            change: Change::Delete { cascades: None },
            preconditions,
            read_back: ReadBack::Nothing,
        },
    )?;
    match context.session.run(&plan, None).await {
        Ok(_) => Ok(notice::deleted(context, set, id)),
        Err(error) if error.code == Code::NotFound => Err(read::not_found(context, set, id).await),
        Err(error) => Err(error),
    }
}

fn saved_entity(context: &Context<'_>, set: &CdmSet, is_new: bool, outcome: Outcome) -> Response {
    let status = if is_new { StatusCode::CREATED } else { StatusCode::OK };
    // A policy may keep the entity from being read back.
    let mut response = match outcome.document {
        Some(document) => {
            let tag = conditional::tag(&document.version.unwrap_or_default(), &document.bytes);
            let mut response = response::whole(context.syntax.content_type(), document.bytes);
            response.headers_mut().insert(ETAG, tag);
            response::with_status(status, response)
        }
        None => response::empty(status),
    };
    if is_new
        && let Some(id) = outcome.stored.key(0, &set.id)
        && let Ok(url) =
            HeaderValue::try_from(format!("{}/{}", context.url(set), names::id_segment(&id)))
    {
        response.headers_mut().insert(LOCATION, url);
    }
    response
}

/// Requiring a Content-Type also keeps a form on another site from writing.
fn is_json(context: &Context<'_>) -> Result<bool> {
    let headers = context.request.headers;
    match negotiate::body_media(headers) {
        Some(Media::Json) => Ok(true),
        Some(Media::Xml) => Ok(false),
        _ => Err(negotiate::unsupported_body(
            headers,
            "An entity",
            "application/xml, or application/json",
        )),
    }
}
