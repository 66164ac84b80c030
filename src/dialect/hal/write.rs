//! POST, PUT, PATCH and DELETE. Each is one transaction.

use http::header::LOCATION;
use http::{HeaderValue, StatusCode};

use super::{Context, HAL, Subject, absent, body};
use crate::catalog::hal::Endpoint;
use crate::definition::HalMethod;
use crate::dialect::body::planning;
use crate::dialect::conditional::conditions;
use crate::dialect::resource::Parameters;
use crate::dialect::response::{self, JSON};
use crate::dialect::{RequestBody, Response, negotiate};
use crate::engine::{Session, Written};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::{Undeclared, valid_json};
use crate::format::{JsonSink, write_key};
use crate::plan::write::WritePlan;
use crate::value::Sink;

pub async fn save<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    endpoint: &Endpoint,
    body: &mut RequestBody,
) -> Result<Response> {
    let (request, set) = (context.request, subject.set);
    Parameters::parse(request.query)?.finish([])?;
    let method = match endpoint {
        Endpoint::Post => HalMethod::Post,
        Endpoint::Put => HalMethod::Put,
        _ => HalMethod::Patch,
    };
    check_type(context)?;
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    let plan = planning(&text, || {
        let entity =
            body::read(context, subject, method, valid_json(&text, request.limits.nesting)?)?;
        entity.plan(
            context.model.planner(context.engine),
            set,
            subject.id.as_deref(),
            &context.within_parents(subject)?,
        )
    });
    let outcome = async { perform(context, subject, &plan?).await };
    match outcome.await.map_err(|error| context.model.in_own_terms(set, error, str::to_owned)) {
        Ok(written) if subject.id.is_none() => Ok(created(context, subject, &written)),
        Ok(_) => Ok(response::empty(StatusCode::NO_CONTENT)),
        Err(error) if error.faults.is_empty() => Err(error),
        Err(error) => Err(error.recoded(Code::NotFound, Code::BrokenReference)),
    }
}

pub async fn delete(context: &Context<'_>, subject: &Subject<'_>) -> Result<Response> {
    Parameters::parse(context.request.query)?.finish([])?;
    let (query, cascades) =
        (context.within_parents(subject)?, context.engine.write_options.cascades);
    let plan = context.model.planner(context.engine).delete(
        &subject.set.name,
        subject.id.as_deref(),
        &query,
        cascades,
    )?;
    // The core's hint is about a parameter of /api.
    perform(context, subject, &plan)
        .await
        .map_err(|error| error.without_hint_on(Code::BrokenReference))?;
    Ok(response::empty(StatusCode::NO_CONTENT))
}

async fn perform(
    context: &Context<'_>,
    subject: &Subject<'_>,
    plan: &WritePlan,
) -> Result<Written> {
    let conditions = conditions(context.request, subject.id.is_some())?;
    let mut session = Session::atomic(context.engine);
    loop {
        let outcome = async {
            if subject.id.is_none() {
                context.check_parents(&mut session, subject).await?;
            }
            session.write(plan, &conditions, None).await.map_err(|error| match error.code {
                Code::NotFound if error.faults.is_empty() => absent(subject.set),
                _ => error,
            })
        };
        let outcome = outcome.await;
        if let Some(outcome) = session.conclude(outcome).await {
            return outcome;
        }
    }
}

/// The id is null if the set has no key, or the caller may not read the new entity.
fn created(context: &Context<'_>, subject: &Subject<'_>, written: &Written) -> Response {
    let (set, mut body) = (subject.set, Vec::new());
    let id = written.stored.key(0, &set.hal.key);
    let mut sink = JsonSink::new(&mut body, negotiate::json_options(context.request.headers));
    sink.begin_object();
    sink.member("id");
    write_key(id.as_deref(), &set.hal.key, &mut sink);
    sink.end_object();

    let endpoints = [Endpoint::Get, Endpoint::Put, Endpoint::Patch, Endpoint::Delete];
    let locator = endpoints.iter().find_map(|endpoint| context.locator(set, endpoint));
    let url = locator.zip(id).map(|(locator, id)| locator.url(subject.parents.iter().chain([&id])));
    let mut response = response::with_status(StatusCode::CREATED, response::whole(JSON, body));
    response
        .headers_mut()
        .extend(url.and_then(|url| Some((LOCATION, HeaderValue::try_from(url).ok()?))));
    response
}

/// Requiring a type also keeps other sites from writing.
fn check_type(context: &Context<'_>) -> Result<()> {
    let declared =
        negotiate::content_type(context.request.headers).map(|it| it.value().to_ascii_lowercase());
    let detail = match declared.as_deref() {
        Some(JSON | HAL | "text/json") => return Ok(()),
        Some(other) => format!("An entity cannot be sent as {}.", excerpt(other)),
        None => "The body has no Content-Type.".into(),
    };
    Err(Error::new(Code::UnsupportedMediaType, detail)
        .hint("Add the header Content-Type: application/json."))
}
