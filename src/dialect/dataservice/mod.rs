//! The HTTP DataService protocol, at `/api`.

mod apply;
mod cursor;
mod expand;
mod expression;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod key;
mod links;
mod metadata;
mod options;
mod paging;
mod property_filter;
mod query_string;
mod read;
mod route;
mod search;
mod sort;
#[cfg(test)]
mod sql_snapshots;

use http::Method;

use super::{Labels, Request, RequestBody, Response, negotiate};
use crate::engine::Engine;
use crate::error::{Code, Error, Result};
use route::Route;

pub const NAME: &str = "dataservice";
pub const PREFIX: &str = "/api";

pub async fn handle(
    engine: &Engine,
    request: Request<'_>,
    body: RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let catalog = engine.catalog();
    match Route::parse(request.path, &catalog, labels)? {
        Route::Read(route) if route.is_posted => {
            let posted = posted_query(&request, body).await?;
            read::read(engine, &catalog, &request, route, &posted).await
        }
        _ if ![Method::GET, Method::HEAD].contains(request.method) => {
            Err(Error::wrong_method("GET, HEAD", "This gateway is read-only."))
        }
        Route::Index => metadata::index(&catalog, &request),
        Route::Metadata(set) => metadata::describe(&set, &catalog, &request),
        Route::Read(route) => read::read(engine, &catalog, &request, route, "").await,
    }
}

async fn posted_query(request: &Request<'_>, body: RequestBody) -> Result<String> {
    if request.method != Method::POST {
        return Err(Error::wrong_method(
            "POST",
            "`$query` takes a POST, with the query string as its body.",
        ));
    }
    // The second is what curl and browsers call a query string.
    let known = ["text/plain", "application/x-www-form-urlencoded"];
    let declared = negotiate::content_type(request.headers);
    if declared.is_some_and(|declared| {
        !known.iter().any(|name| declared.value().eq_ignore_ascii_case(name))
    }) {
        let detail = "The body must be a query string, sent with Content-Type: text/plain.";
        return Err(Error::new(Code::UnsupportedMediaType, detail));
    }
    body.text(request.headers, request.limits.bytes).await
}
