//! `$batch`: several requests in order, in one transaction.

mod envelope;

use std::collections::HashMap;

use http::header::LOCATION;
use http::{Method, StatusCode};

use super::call::Call;
use super::links::Urls;
use super::read::read;
use super::request::ApiRequest;
use super::route::{Aspect, Entities, Route, callable_kind};
use super::write::PlannedWrite;
use crate::catalog::Catalog;
use crate::dialect::kit::query::query_string;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{IDEMPOTENCY_KEY, Labels, Preferences, Request, Response};
use crate::engine::{Session, WriteMode};
use crate::error::{Code, Error, Fault, Place, Result, excerpt};
use crate::operation::Address;
use envelope::{Answers, Part};

/// The path of the entity that each earlier request was about, by its id.
type EntityPaths<'a> = HashMap<&'a str, String>;

pub async fn run(session: &Session, request: &ApiRequest<'_>, body: &str) -> Result<Response> {
    query_string::only_format(request.query)?;
    let parts = envelope::read(request, body)?;
    let preferences = Preferences::of(request.headers);
    let is_strict = preferences.is_strict();
    let is_dry_run = preferences.writes() == WriteMode::RolledBack;
    for part in &parts {
        if session.takes_idempotency_keys() && part.headers.contains_key(IDEMPOTENCY_KEY) {
            let detail = "An Idempotency-Key goes in the headers of the batch itself.";
            return Err(error_in_request(Error::new(Code::InvalidParameter, detail), &part.id));
        }
        check_preferences(part, is_strict, is_dry_run)
            .map_err(|error| error_in_request(error, &part.id))?;
    }
    let writes = !only_reads(session, request, &parts).unwrap_or(false);
    session.transaction(writes, |session| run_all(session, request, &parts)).await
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

/// The caller ignores an error from here. The faulty request reports the error when its turn comes.
fn only_reads(session: &Session, outer: &ApiRequest<'_>, parts: &[Part<'_>]) -> Result<bool> {
    if parts.iter().all(|part| part.method.is_safe()) {
        return Ok(true);
    }
    let mut entity_paths = EntityPaths::new();
    for part in parts {
        let path = path_of(part, outer, &entity_paths)?;
        let route = Route::parse(&path, outer.suffix, session.catalog(), &mut Labels::default())?;
        if let Some(path) = addressed_entity(&route, outer.suffix, session.catalog()) {
            entity_paths.insert(&part.id, path);
        }
        let writes = match &route {
            Route::Call(route) => {
                let request = ApiRequest { http: &request_of(part, outer, &path), ..*outer };
                Call::parse(session, &request, route, &part.body)?.writes()
            }
            _ => route.check_method(&part.method, session)?,
        };
        if writes {
            return Ok(false);
        }
    }
    Ok(true)
}

fn path_of(
    part: &Part<'_>,
    outer: &ApiRequest<'_>,
    entity_paths: &EntityPaths<'_>,
) -> Result<String> {
    resolve(part.url.split('?').next().unwrap_or_default(), outer, entity_paths)
}

fn request_of<'a>(part: &'a Part<'_>, outer: &Request<'a>, path: &'a str) -> Request<'a> {
    Request {
        method: &part.method,
        prefix: outer.prefix,
        path,
        query: part.url.split_once('?').map_or("", |(_, query)| query),
        headers: &part.headers,
        base_url: outer.base_url.clone(),
        limits: outer.limits,
    }
}

async fn run_all(
    mut session: Session,
    outer: &ApiRequest<'_>,
    parts: &[Part<'_>],
) -> Result<Response> {
    let (limit, charge) = session.room_for_answer();
    let mut entity_paths = EntityPaths::new();
    let mut answers = Answers::new(limit, charge);
    for (number, part) in (1..).zip(parts) {
        if number == parts.len() {
            session.expect_last_operation();
        }
        let (response, entity_path) = run_request(&session, outer, part, &entity_paths)
            .await
            .map_err(|error| error_in_request(error, &part.id))?;
        if let Some(path) = entity_path {
            entity_paths.insert(&part.id, path);
        }
        answers.add(&part.id, &response)?;
    }
    let mut response = response::whole(JSON, answers.finish());
    response.extensions_mut().insert(response::HasOwnStatuses);
    Ok(response)
}

async fn run_request(
    session: &Session,
    outer: &ApiRequest<'_>,
    part: &Part<'_>,
    entity_paths: &EntityPaths<'_>,
) -> Result<(Response, Option<String>)> {
    let path = path_of(part, outer, entity_paths)?;
    let request = ApiRequest { http: &request_of(part, outer, &path), ..*outer };
    let route = Route::parse(&path, outer.suffix, session.catalog(), &mut Labels::default())?;
    let addressed = addressed_entity(&route, outer.suffix, session.catalog());
    if let Route::Batch = route {
        return Err(Error::new(Code::BadBody, "A batch cannot hold another batch."));
    }
    if let Route::File(_) | Route::Upload(..) | Route::Preview(_) = route {
        return Err(Error::new(
            Code::BadBody,
            "A batch cannot hold a request for a `$file`, an `$upload` or a `$preview`, because each takes a file of its own.",
        ));
    }
    let is_write = route.check_method(&part.method, session)?;
    let response = match route {
        Route::Call(route) => {
            Call::parse(session, &request, &route, &part.body)?.run(session, &request).await?
        }
        _ if is_write => {
            PlannedWrite::new(session, &request, route, &part.body)?.run(session, &request).await?
        }
        _ => {
            let posted: &str = if part.method == Method::POST { &part.body } else { "" };
            if posted.len() > outer.limits.query_bytes {
                let detail = format!("The body is over {} bytes.", outer.limits.query_bytes);
                return Err(Error::new(Code::BodyTooLarge, detail));
            }
            read(session, &request, route, posted).await?
        }
    };
    if response.status() == StatusCode::NOT_FOUND {
        return Err(Error::no_entity());
    }
    let location = response
        .headers()
        .get(LOCATION)
        .and_then(|url| url.to_str().ok()?.strip_prefix(&outer.base_url));
    let entity_path = location.map(str::to_owned).or(addressed);
    Ok((response, entity_path))
}

/// The path below the dialect's prefix, from a URL that may be absolute or start with `$id`.
fn resolve(url: &str, outer: &Request<'_>, entity_paths: &EntityPaths<'_>) -> Result<String> {
    let (base_url, prefix) = (&*outer.base_url, outer.prefix);
    // Behind a proxy, the path that clients know may have a further prefix.
    let base_path = base_url.match_indices('/').nth(2).map_or(prefix, |(at, _)| &base_url[at..]);
    let below_prefix = [base_url, base_path, prefix]
        .into_iter()
        .find_map(|start| url.strip_prefix(start)?.strip_prefix('/'));
    let relative = below_prefix.unwrap_or(url.strip_prefix('/').unwrap_or(url));
    let (first, rest) = relative.split_at(relative.find('/').unwrap_or(relative.len()));
    let Some(id) = first.strip_prefix('$') else { return Ok(format!("/{relative}")) };
    if id != "batch"
        && let Some(path) = entity_paths.get(id)
    {
        return Ok(format!("{path}{rest}"));
    }
    if id == "batch" || callable_kind(first).is_some() {
        return Ok(format!("/{relative}"));
    }
    if ["caller", "preview", "upload"].contains(&id) {
        return Err(Error::new(Code::BadBody, format!("`{first}` cannot be part of a batch.")));
    }
    let detail = format!(
        "`{}` is not the id of an earlier request about one entity with a key.",
        excerpt(id)
    );
    Err(Error::new(Code::BadBody, detail))
}

fn addressed_entity(route: &Route, suffix: &str, catalog: &Catalog) -> Option<String> {
    let Route::Entities(Entities {
        address: Address::Entity { set, key },
        aspect: Aspect::Entities,
        ..
    }) = route
    else {
        return None;
    };
    Some(Urls { base: "", suffix }.of_entity(catalog.set(set).ok()?, key))
}

fn error_in_request(error: Error, id: &str) -> Error {
    let mut faults = error.faults.to_vec();
    if faults.is_empty() {
        faults.push(Fault::new(error.code, Place::Whole, &error.detail));
    }
    for fault in &mut faults {
        fault.request = Some(id.to_owned());
    }
    let detail = format!(
        "Request `{}` failed, so no request of the batch took effect. {}",
        excerpt(id),
        error.detail
    );
    error.with(|it| {
        it.detail = detail;
        it.faults = faults.into();
        if let Some(allowed) = &mut it.facts.allowed_methods {
            *allowed = "POST".into();
        }
    })
}
