//! `$batch`: several requests in order, in one transaction.

mod envelope;

use std::collections::HashMap;

use http::header::LOCATION;
use http::{Method, StatusCode};

use super::call::Call;
use super::links::entity_url;
use super::read::read;
use super::route::{Aspect, Entities, PREFIX, Route, callable_kind};
use super::write::PlannedWrite;
use crate::catalog::Catalog;

use crate::dialect::kit::query::query_string;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Labels, Preferences, Request, Response};
use crate::engine::{Session, WriteMode};
use crate::error::{Code, Error, Fault, Place, Result, excerpt};
use crate::operation::Address;
use envelope::{Answers, Part};

/// The path of the entity that each earlier request was about, by its id.
type Subjects<'a> = HashMap<&'a str, String>;

pub async fn run(session: &Session, request: &Request<'_>, body: &str) -> Result<Response> {
    query_string::only_format(request.query)?;
    let parts = envelope::read(request, body)?;
    let of_batch = Preferences::of(request.headers);
    let (is_strict, is_dry_run) =
        (of_batch.is_strict(), of_batch.writes() == WriteMode::RolledBack);
    for part in &parts {
        check_preferences(part, is_strict, is_dry_run)
            .map_err(|error| of_request(error, &part.id))?;
    }
    let writes = !only_reads(session, request, &parts).unwrap_or(false);
    session.transaction(writes, |session| attempt(session, request, &parts)).await
}

/// The transaction is that of the whole batch, so one request cannot ask to have it undone.
fn check_preferences(part: &Part<'_>, is_strict: bool, is_dry_run: bool) -> Result<()> {
    let preferences = Preferences::of(&part.headers);
    if is_strict || preferences.is_strict() {
        preferences.check()?;
    }
    match preferences.writes() {
        WriteMode::Refused(reason) if !part.method.is_safe() => {
            Err(Error::new(Code::InvalidParameter, reason))
        }
        WriteMode::RolledBack if !is_dry_run => Err(Error::new(
            Code::InvalidParameter,
            "`tx=rollback` goes in the headers of the batch itself.",
        )),
        _ => Ok(()),
    }
}

/// An error here is left for the request that has it to report, in its turn.
fn only_reads(session: &Session, outer: &Request<'_>, parts: &[Part<'_>]) -> Result<bool> {
    if parts.iter().all(|part| part.method.is_safe()) {
        return Ok(true);
    }
    let mut subjects = Subjects::new();
    for part in parts {
        let path = path_of(part, outer, &subjects)?;
        let route = Route::parse(&path, session.catalog(), &mut Labels::default())?;
        subjects
            .extend(addressed_entity(&route, session.catalog()).map(|it| (part.id.as_str(), it)));
        let writes = match &route {
            Route::Call(route) => {
                Call::parse(session, &request_of(part, outer, &path), route, &part.body)?.writes()
            }
            _ => route.check_method(&part.method, session)?,
        };
        if writes {
            return Ok(false);
        }
    }
    Ok(true)
}

fn path_of(part: &Part<'_>, outer: &Request<'_>, subjects: &Subjects<'_>) -> Result<String> {
    resolve(part.url.split('?').next().unwrap_or_default(), &outer.base_url, subjects)
}

fn request_of<'a>(part: &'a Part<'_>, outer: &Request<'_>, path: &'a str) -> Request<'a> {
    Request {
        method: &part.method,
        prefix: PREFIX,
        path,
        query: part.url.split_once('?').map_or("", |(_, query)| query),
        headers: &part.headers,
        base_url: outer.base_url.clone(),
        limits: outer.limits,
    }
}

async fn attempt(
    mut session: Session,
    outer: &Request<'_>,
    parts: &[Part<'_>],
) -> Result<Response> {
    let (limit, charge) = session.room_for_answer();
    let (mut subjects, mut answers) = (Subjects::new(), Answers::new(limit, charge));
    for (number, part) in (1..).zip(parts) {
        if number == parts.len() {
            session.expect_last_operation();
        }
        let (response, subject) = perform(&session, outer, part, &subjects)
            .await
            .map_err(|error| of_request(error, &part.id))?;
        subjects.extend(subject.map(|path| (part.id.as_str(), path)));
        answers.add(&part.id, &response)?;
    }
    Ok(response::whole(JSON, answers.finish()))
}

async fn perform(
    session: &Session,
    outer: &Request<'_>,
    part: &Part<'_>,
    subjects: &Subjects<'_>,
) -> Result<(Response, Option<String>)> {
    let path = path_of(part, outer, subjects)?;
    let request = request_of(part, outer, &path);
    let route = Route::parse(&path, session.catalog(), &mut Labels::default())?;
    let addressed = addressed_entity(&route, session.catalog());
    let is_write = route.check_method(&part.method, session);
    let response = match route {
        Route::Batch => return Err(Error::new(Code::BadBody, "A batch cannot hold another.")),
        Route::Call(route) => {
            is_write?;
            Call::parse(session, &request, &route, &part.body)?.run(session, &request).await?
        }
        _ if is_write? => {
            PlannedWrite::new(session, &request, route, &part.body)?.run(session, &request).await?
        }
        _ if part.method == Method::POST && part.body.len() > outer.limits.query_bytes => {
            let detail = format!("The body is over {} bytes.", outer.limits.query_bytes);
            return Err(Error::new(Code::BodyTooLarge, detail));
        }
        _ => {
            read(
                session,
                &request,
                route,
                if part.method == Method::POST { &part.body } else { "" },
            )
            .await?
        }
    };
    if response.status() == StatusCode::NOT_FOUND {
        return Err(Error::no_entity());
    }
    let location = response
        .headers()
        .get(LOCATION)
        .and_then(|url| url.to_str().ok()?.strip_prefix(&outer.base_url));
    let subject = location.map(str::to_owned).or(addressed);
    Ok((response, subject))
}

/// The path below the dialect's prefix, from a URL that may be absolute or start with `$id`.
fn resolve(url: &str, base_url: &str, subjects: &Subjects<'_>) -> Result<String> {
    // Behind a proxy, the path that clients know has more before it.
    let base_path = base_url.match_indices('/').nth(2).map_or(PREFIX, |(at, _)| &base_url[at..]);
    let below_prefix = [base_url, base_path, PREFIX]
        .into_iter()
        .find_map(|start| url.strip_prefix(start)?.strip_prefix('/'));
    let relative = below_prefix.unwrap_or(url.strip_prefix('/').unwrap_or(url));
    let (first, rest) = relative.split_at(relative.find('/').unwrap_or(relative.len()));
    match first.strip_prefix('$').filter(|&id| {
        id != "batch" && (subjects.contains_key(id) || callable_kind(first).is_none())
    }) {
        None => Ok(format!("/{relative}")),
        Some(id) => subjects.get(id).map(|path| format!("{path}{rest}")).ok_or_else(|| {
            Error::new(
                Code::BadBody,
                format!(
                    "`{}` is not the id of an earlier request about one entity with a key.",
                    excerpt(id)
                ),
            )
        }),
    }
}

fn addressed_entity(route: &Route, catalog: &Catalog) -> Option<String> {
    let Route::Entities(Entities {
        address: Address::Entity { set, key },
        aspect: Aspect::Entities,
        ..
    }) = route
    else {
        return None;
    };
    Some(entity_url("", catalog.set(set).ok()?, key))
}

fn of_request(error: Error, id: &str) -> Error {
    let mut faults = error.faults.to_vec();
    if faults.is_empty() {
        faults.push(Fault::new(error.code, Place::Whole, &error.detail));
    }
    faults.iter_mut().for_each(|fault| fault.request = Some(id.to_owned()));
    let detail = format!("Request `{}` failed, so none took effect. {}", excerpt(id), error.detail);
    error.with(|it| {
        (it.detail, it.faults) = (detail, faults.into());
        if let Some(allowed) = &mut it.facts.allowed_methods {
            *allowed = "POST".into();
        }
    })
}
