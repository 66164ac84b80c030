//! The HTTP DataService protocol, at `/api`.

mod answer;

mod batch;
mod call;

#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod key;
mod links;
mod metadata;
pub mod openapi;

mod paging;

mod read;
mod route;

mod signature;

#[cfg(test)]
mod sql_snapshots;
mod write;

use std::sync::Arc;

use http::{Method, StatusCode};

use crate::dialect::kit::{Labels, Request, RequestBody, Response, negotiate, response};
use crate::engine::{Engine, Session};
use crate::error::{Code, Error, Result};
use crate::format::read::Undeclared;
use route::Route;
use write::Write;

pub const PREFIX: &str = "/api";

pub async fn handle(
    engine: &Engine,
    request: &Request<'_>,
    body: &mut RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let route = Route::parse(request.path, &engine.catalog, labels)?;
    if request.method == Method::OPTIONS {
        return Ok(response::options(
            &route.allowed(&engine.catalog, engine.write_options.is_enabled)?,
        ));
    }
    let is_write =
        route.check_method(request.method, &engine.catalog, engine.write_options.is_enabled)?;
    // What is boxed does not make the future of a read larger, which every stage would have to move.
    if let Route::Call(route) = route {
        return Box::pin(call::handle(engine, request, &route, body)).await;
    }
    if !is_write {
        let posted = match &route {
            Route::Entities(route) if route.is_posted => posted_query(request, body).await?,
            _ => Arc::default(),
        };
        return read(&mut Session::reading(engine), request, route, &posted).await;
    }
    Box::pin(write(engine, request, route, body)).await
}

async fn write(
    engine: &Engine,
    request: &Request<'_>,
    route: Route,
    body: &mut RequestBody,
) -> Result<Response> {
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    if let Route::Batch = route {
        return Box::pin(batch::run(engine, request, &text)).await;
    }
    let mut session = Session::atomic(engine);
    let write = Write::prepare(&session, request, route, &text)?;
    drop(text);
    loop {
        let outcome = write.perform(&mut session, request).await;
        match session.conclude(outcome).await {
            Some(Err(error)) if error.code == Code::NotFound && error.faults.is_empty() => {
                return Ok(response::empty(StatusCode::NOT_FOUND));
            }
            Some(outcome) => return outcome,
            None => {}
        }
    }
}

async fn read(
    session: &mut Session<'_>,
    request: &Request<'_>,
    route: Route,
    posted: &str,
) -> Result<Response> {
    match route {
        Route::Metadata(set) => metadata::describe(&set, session.catalog, request),
        Route::Entities(route) => read::read(session, request, route, posted).await,
        Route::Index => metadata::index(session.catalog, request),
        Route::Signatures(kind, name) => {
            signature::describe(session.catalog, kind, name.as_deref(), request)
        }
        Route::Member { .. } | Route::Batch | Route::Call(_) => {
            Err(Error::new(Code::Internal, "This route has no reads."))
        }
    }
}

async fn posted_query(request: &Request<'_>, body: &mut RequestBody) -> Result<Arc<String>> {
    // The second is what curl and browsers call a query string.
    let known = ["text/plain", "application/x-www-form-urlencoded"];
    let declared = negotiate::content_type(request.headers);
    if declared.is_some_and(|declared| {
        !known.iter().any(|name| declared.value().eq_ignore_ascii_case(name))
    }) {
        let detail = "The body must be a query string, sent with Content-Type: text/plain.";
        return Err(Error::new(Code::UnsupportedMediaType, detail));
    }
    let text = body.text(request.headers, request.limits.query_bytes, Undeclared::Refused).await?;
    body.charge_for_query(&text).map(|()| text)
}
