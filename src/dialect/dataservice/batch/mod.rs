//! `$batch`: several requests in order, in one transaction.

mod envelope;

use std::collections::HashMap;

use http::header::LOCATION;
use http::{Method, StatusCode};

use super::call::Call;
use super::links::entity_url;
use super::route::{Aspect, Entities, Route, callable_kind};
use super::write::Write;
use super::{PREFIX, query_string};
use crate::catalog::Catalog;
use crate::dialect::response::{self, JSON};
use crate::dialect::{Labels, Request, Response};
use crate::engine::Session;
use crate::error::{Code, Error, Fault, Place, Result, excerpt};
use crate::operation::Address;
use envelope::{Answers, Part};

/// The path of the entity that each earlier request was about, by its id.
type Subjects<'a> = HashMap<&'a str, String>;

pub async fn run(session: &mut Session<'_>, request: &Request<'_>, body: &str) -> Result<Response> {
    query_string::only_format(request.query)?;
    let parts = envelope::read(request, body)?;
    loop {
        let outcome = attempt(session, request, &parts).await;
        if let Some(outcome) = session.conclude(outcome).await {
            return outcome;
        }
    }
}

async fn attempt(
    session: &mut Session<'_>,
    outer: &Request<'_>,
    parts: &[Part<'_>],
) -> Result<Response> {
    let (mut subjects, mut answers) =
        (Subjects::new(), Answers::new(session.engine.write_options.max_answer_bytes));
    for part in parts {
        let (response, subject) = perform(session, outer, part, &subjects)
            .await
            .map_err(|error| blamed(error, &part.id))?;
        subjects.extend(subject.map(|path| (part.id.as_str(), path)));
        answers.add(&part.id, &response)?;
    }
    Ok(response::whole(JSON, answers.finish()))
}

async fn perform(
    session: &mut Session<'_>,
    outer: &Request<'_>,
    part: &Part<'_>,
    subjects: &Subjects<'_>,
) -> Result<(Response, Option<String>)> {
    let (path, query) = part.url.split_once('?').unwrap_or((&part.url, ""));
    let path = resolve(path, &outer.base_url, subjects)?;
    let (base_url, limits) = (outer.base_url.clone(), outer.limits);
    let request = Request {
        method: &part.method,
        prefix: super::PREFIX,
        path: &path,
        query,
        headers: &part.headers,
        base_url,
        limits,
    };
    let route = Route::parse(&path, session.catalog, &mut Labels::default())?;
    let addressed = addressed_entity(&route, session.catalog);
    let is_write = route.check_method(&part.method, session.catalog, true);
    let response = match route {
        Route::Batch => return Err(Error::new(Code::BadBody, "A batch cannot hold another.")),
        Route::Call(route) => {
            is_write?;
            Call::prepare(session.engine, &request, &route, &part.body)?
                .perform(session, &request)
                .await?
        }
        _ if is_write? => {
            Write::prepare(session, &request, route, &part.body)?.perform(session, &request).await?
        }
        _ => {
            super::read(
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

fn blamed(error: Error, id: &str) -> Error {
    let mut faults = error.faults.to_vec();
    if faults.is_empty() {
        faults.push(Fault::new(error.code, Place::Whole, &error.detail));
    }
    faults.iter_mut().for_each(|fault| fault.request = Some(id.to_owned()));
    let detail = format!("Request `{}` failed, so none took effect. {}", excerpt(id), error.detail);
    error.with(|it| {
        (it.detail, it.faults) = (detail, faults.into());
        it.allowed = it.allowed.as_ref().map(|_| "POST".into());
    })
}
