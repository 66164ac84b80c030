//! POST, PUT, PATCH and DELETE. Each is one transaction.

use http::header::LOCATION;
use http::{HeaderValue, StatusCode};

use super::body;
use super::context::{Context, HAL, Subject, not_found};
use super::definition::HalMethod;
use super::model::Endpoint;
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::{links_check, preconditions};
use crate::dialect::kit::media::{JSON, Media};
use crate::dialect::kit::resource::Parameters;
use crate::dialect::kit::{RequestBody, Response, negotiate, response};
use crate::engine::{Outcome, Prepared};
use crate::error::{Code, Result};
use crate::format::read::{Undeclared, valid_json};
use crate::format::{JsonSink, write_key};
use crate::operation::{Change, Check, Intent, ReadBack, Write};
use crate::value::Sink;

pub async fn save<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    endpoint: &Endpoint,
    body: &mut RequestBody,
) -> Result<Response> {
    let request = context.request;
    let set = subject.set;
    Parameters::parse(request.query)?.finish([])?;
    let method = match endpoint {
        Endpoint::Post => HalMethod::Post,
        Endpoint::Put => HalMethod::Put,
        _ => HalMethod::Patch,
    };
    let is_merge_patch = is_merge_patch(context, method)?;
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    let outcome =
        match planning(&text, || plan_save(context, subject, method, is_merge_patch, &text)) {
            Ok(plan) => run(context, subject, &plan).await,
            Err(error) => Err(error),
        };
    match outcome.map_err(|error| context.model.translate_error(set, error, str::to_owned)) {
        Ok(written) if subject.id.is_none() => Ok(created(context, subject, &written)),
        Ok(_) => Ok(response::empty(StatusCode::NO_CONTENT)),
        Err(error) if error.faults.is_empty() => Err(error),
        Err(error) => Err(error.recoded(Code::NotFound, Code::BrokenReference)),
    }
}

pub async fn delete<'a>(context: &Context<'a>, subject: &Subject<'a>) -> Result<Response> {
    Parameters::parse(context.request.query)?.finish([])?;
    let plan = plan(context, subject, Change::Delete { cascades: None }, Vec::new())?;
    run(context, subject, &plan).await?;
    Ok(response::empty(StatusCode::NO_CONTENT))
}

pub fn plan_save<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    method: HalMethod,
    is_merge_patch: bool,
    text: &str,
) -> Result<Prepared> {
    let json = valid_json(text, context.request.limits.nesting)?;
    let (entity, checks) = body::read(context, subject, method, json)?;
    let intent = match subject.id {
        None => Intent::Create,
        Some(_) if is_merge_patch => Intent::MergePatch,
        Some(_) => Intent::Update,
    };
    plan(context, subject, entity.to_change(intent), checks)
}

fn plan<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    change: Change<'_>,
    body_checks: Vec<Check>,
) -> Result<Prepared> {
    let mut preconditions = preconditions(context.request, subject.id.is_some())?;
    if subject.id.is_none() {
        preconditions.checks = context.parent_checks(subject)?;
    }
    if let Some(check) = links_check(context.request.headers, || context.shown(subject.set).0)? {
        preconditions.checks.push(check);
    }
    preconditions.checks.extend(body_checks);
    context.plan(
        subject,
        context.within_parents(subject)?,
        Write { change, preconditions, read_back: ReadBack::Nothing },
    )
}

async fn run(context: &Context<'_>, subject: &Subject<'_>, plan: &Prepared) -> Result<Outcome> {
    match context.session.run(plan, None).await {
        Err(error) if subject.id.is_some() && error.is_about_absent_entity() => {
            Err(not_found(subject.set))
        }
        outcome => outcome,
    }
}

/// The id is null if the set has no key, or the caller may not read the new entity.
fn created(context: &Context<'_>, subject: &Subject<'_>, written: &Outcome) -> Response {
    let set = subject.set;
    let mut body = Vec::new();
    let id = written.stored.key(0, &set.id);
    let mut sink = JsonSink::new(&mut body, negotiate::json_options(context.request.headers));
    sink.begin_object();
    sink.member("id");
    write_key(id.as_deref(), &set.id, &mut sink);
    sink.end_object();

    let endpoints = [Endpoint::Get, Endpoint::Put, Endpoint::Patch, Endpoint::Delete];
    let url_template = endpoints.iter().find_map(|endpoint| context.url_template(set, endpoint));
    let url = url_template.zip(id).map(|(url_template, id)| {
        url_template.url(subject.parents.iter().chain([&context.model.own_parts(set, id)]))
    });
    let mut response = response::with_status(StatusCode::CREATED, response::whole(JSON, body));
    if let Some(url) = url
        && let Ok(url) = HeaderValue::try_from(url)
    {
        response.headers_mut().insert(LOCATION, url);
    }
    response
}

/// Requiring a Content-Type also keeps a form on another site from writing.
fn is_merge_patch(context: &Context<'_>, method: HalMethod) -> Result<bool> {
    let headers = context.request.headers;
    match negotiate::body_media(headers) {
        Some(Media::Json) => Ok(false),
        Some(Media::MergePatch) if method == HalMethod::Patch => Ok(true),
        _ if negotiate::content_type(headers)
            .is_some_and(|it| it.value().eq_ignore_ascii_case(HAL)) =>
        {
            Ok(false)
        }
        _ => Err(negotiate::unsupported_body(headers, "An entity", JSON)),
    }
}
