//! The HTTP DataService protocol, at `/api`.

mod cursor;
mod key;
mod links;
mod metadata;
mod options;
mod paging;
mod property_filter;
mod query_string;
mod read;
mod route;
#[cfg(test)]
mod sql_snapshots;

use http::Method;

use super::{Labels, Request, Response};
use crate::engine::Engine;
use crate::error::{Code, Error, Result};
use route::Route;

pub const NAME: &str = "dataservice";
pub const PREFIX: &str = "/api";

pub async fn handle(
    engine: &Engine,
    request: Request<'_>,
    labels: &mut Labels,
) -> Result<Response> {
    let catalog = engine.catalog();
    let route = Route::parse(request.path, &catalog, labels)?;
    if ![Method::GET, Method::HEAD].contains(request.method) {
        return Err(Error::new(Code::MethodNotAllowed, "This gateway is read-only."));
    }
    match route {
        Route::Index => metadata::index(&catalog, &request),
        Route::Metadata(set) => metadata::describe(&set, &catalog, &request),
        Route::Read(address, aspect) => {
            read::read(engine, &catalog, &request, &address, aspect).await
        }
    }
}
