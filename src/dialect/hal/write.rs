//! POST, PUT, PATCH and DELETE. Each is one transaction.

use http::header::LOCATION;
use http::{HeaderValue, StatusCode};

use super::body::Expected;
use super::{Context, HAL, Subject, absent, body};
use crate::catalog::hal::Endpoint;
use crate::definition::HalMethod;
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::conditions;
use crate::dialect::kit::resource::{OneEntity, Parameters, guard_links};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{RequestBody, Response, negotiate};
use crate::engine::{Session, Written};
use crate::error::{Code, Error, Fault, Place, Result, excerpt};
use crate::format::read::{Undeclared, valid_json};
use crate::format::{JsonSink, write_key};
use crate::operation::Expression;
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
    let is_merge_patch = is_merge_patch(context, method)?;
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    let planned = planning(&text, || -> Result<_> {
        let (entity, expected) =
            body::read(context, subject, method, valid_json(&text, request.limits.nesting)?)?;
        let (planner, query) =
            (context.model.planner(context.engine), context.within_parents(subject)?);
        Ok((
            OneEntity { is_merge_patch, ..entity }.plan(
                planner,
                set,
                subject.id.as_deref(),
                &query,
            )?,
            expected,
        ))
    });
    let outcome = match planned {
        Ok((plan, expected)) => perform(context, subject, &plan, &expected).await,
        Err(error) => Err(error),
    };
    match outcome.map_err(|error| context.model.in_own_terms(set, error, str::to_owned)) {
        Ok(written) if subject.id.is_none() => Ok(created(context, subject, &written)),
        Ok(_) => Ok(response::empty(StatusCode::NO_CONTENT)),
        Err(error) if error.faults.is_empty() => Err(error),
        Err(error) => Err(error.recoded(Code::NotFound, Code::BrokenReference)),
    }
}

pub async fn delete<'a>(context: &Context<'a>, subject: &Subject<'a>) -> Result<Response> {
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
    perform(context, subject, &plan, &[])
        .await
        .map_err(|error| error.without_hint_on(Code::BrokenReference))?;
    Ok(response::empty(StatusCode::NO_CONTENT))
}

async fn perform<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    plan: &WritePlan,
    expected: &[Expected],
) -> Result<Written> {
    let (headers, conditions) =
        (context.request.headers, conditions(context.request, subject.id.is_some())?);
    let mut session = Session::atomic(context.engine);
    loop {
        if subject.id.is_none() {
            context.check_parents(&mut session, subject).await?;
        }
        let attempt = async {
            let shown = || Ok(context.plan(subject, context.within_parents(subject)?)?.0);
            guard_links(&mut session, headers, plan, &conditions, shown).await?;
            check_unchanged(context, &mut session, subject, expected).await?;
            session.write(plan, &conditions, None).await
        };
        let outcome = match attempt.await {
            Err(error) if error.code == Code::NotFound && error.faults.is_empty() => {
                Err(absent(subject.set))
            }
            outcome => outcome,
        };
        if let Some(outcome) = session.conclude(outcome).await {
            return outcome;
        }
    }
}

async fn check_unchanged(
    context: &Context<'_>,
    session: &mut Session<'_>,
    subject: &Subject<'_>,
    expected: &[Expected],
) -> Result<()> {
    for Expected { field, condition } in expected {
        let mut query = context.within_parents(subject)?;
        query.filters.push(Expression::Not(condition.clone().into()));
        let differing =
            context.model.planner(context.engine).read(context.source(subject)?, &query)?;
        if session.count(&differing).await? > Some(0) {
            let detail = format!(
                "`{field}` differs from what is stored, and this request cannot change it."
            );
            return Err(Fault::new(Code::UnwritableProperty, Place::Whole, detail)
                .of(field)
                .into());
        }
    }
    Ok(())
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
    let url = locator.zip(id).map(|(locator, id)| {
        locator.url(subject.parents.iter().chain([&context.model.own_parts(set, id)]))
    });
    let mut response = response::with_status(StatusCode::CREATED, response::whole(JSON, body));
    response
        .headers_mut()
        .extend(url.and_then(|url| Some((LOCATION, HeaderValue::try_from(url).ok()?))));
    response
}

/// Requiring a type also keeps other sites from writing.
fn is_merge_patch(context: &Context<'_>, method: HalMethod) -> Result<bool> {
    let declared =
        negotiate::content_type(context.request.headers).map(|it| it.value().to_ascii_lowercase());
    let detail = match declared.as_deref() {
        Some(JSON | HAL | "text/json") => return Ok(false),
        Some("application/merge-patch+json") if method == HalMethod::Patch => return Ok(true),
        Some(other) => format!("An entity cannot be sent as {}.", excerpt(other)),
        None => "The body has no Content-Type.".into(),
    };
    Err(Error::new(Code::UnsupportedMediaType, detail)
        .hint("Add the header Content-Type: application/json."))
}
