//! The HTTP DataService protocol, at `/api`.

mod answer;
mod batch;
mod call;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod key;
mod links;
mod metadata;
mod openapi;
mod paging;
mod read;
mod route;
mod signature;
#[cfg(test)]
mod sql_snapshots;
mod write;

use std::io;
use std::sync::Arc;

use http::{Method, StatusCode};

use crate::catalog::Catalog;
use crate::dialect::kit::openapi::{Access, Packed, Scope};
use crate::dialect::kit::{
    Binding, Dialect, DocumentPath, Labels, Mount, Request, RequestBody, Response, negotiate,
    query, response,
};
use crate::engine::Session;
use crate::error::{Code, Error, Remedy, Result};
use crate::format::read::Undeclared;
use route::{PREFIX, Route};
use write::PlannedWrite;

#[derive(Clone, Default)]
pub struct DataService;

impl Dialect for DataService {
    const NAME: &'static str = "dataservice";
    const EXPOSED_HEADERS: &'static [&'static str] =
        &["X-dservice-list-count", "X-dservice-list-count-estimated"];

    /// This dialect serves the catalog as it is.
    type Model = ();

    fn mount(&self) -> Option<Mount<'_>> {
        Some(Mount { has_sets_by_name: true, ..Mount::at(PREFIX) })
    }

    fn bind(&self, _: &mut Binding<'_>) {}

    async fn serve(
        &self,
        (): &(),
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        let route = Route::parse(request.path, session.catalog(), labels)?;
        if request.method == Method::OPTIONS {
            return Ok(response::options(&route.allowed(session)?));
        }
        let is_write = route.check_method(request.method, session)?;
        // Calls and writes are boxed, so that they do not make the future of a read larger.
        match route {
            Route::Call(route) => Box::pin(call::handle(session, request, &route, body)).await,
            route if is_write => Box::pin(write(session, request, route, body)).await,
            route => {
                let posted = match &route {
                    Route::Entities(route) if route.is_posted => {
                        posted_query(request, body).await?
                    }
                    _ => Arc::default(),
                };
                read::read(session, request, route, &posted).await
            }
        }
    }

    fn advise(remedy: &Remedy) -> Option<String> {
        Some(match remedy {
            Remedy::SendBytes => "Expected base64, as only HAL copies an upload into it.".into(),
            other => query::advise(other),
        })
    }

    fn documents(&self, (): &()) -> Vec<DocumentPath> {
        vec![DocumentPath { name: String::new(), base_path: String::new(), is_shadowed: false }]
    }

    fn describe(
        &self,
        (): &(),
        catalog: &Catalog,
        _: &str,
        access: Access,
        scope: &Scope,
    ) -> io::Result<Packed> {
        openapi::describe(catalog, access, scope)
    }
}

async fn write(
    session: &Session,
    request: &Request<'_>,
    route: Route,
    body: &mut RequestBody,
) -> Result<Response> {
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    if let Route::Batch = route {
        return Box::pin(batch::run(session, request, &text)).await;
    }
    let write = PlannedWrite::new(session, request, route, &text)?;
    drop(text);
    match write.run(session, request).await {
        Err(error) if error.is_about_absent_entity() => Ok(response::empty(StatusCode::NOT_FOUND)),
        outcome => outcome,
    }
}

async fn posted_query(request: &Request<'_>, body: &mut RequestBody) -> Result<Arc<String>> {
    // curl and browsers send a query string as `application/x-www-form-urlencoded`.
    let known = ["text/plain", "application/x-www-form-urlencoded"];
    let declared = negotiate::content_type(request.headers);
    if declared.is_some_and(|declared| {
        !known.iter().any(|name| declared.value().eq_ignore_ascii_case(name))
    }) {
        let detail = "The body must be a query string, sent with Content-Type: text/plain.";
        return Err(Error::new(Code::UnsupportedMediaType, detail));
    }
    let text = body.text(request.headers, request.limits.query_bytes, Undeclared::Refused).await?;
    body.charge_for_query(&text)?;
    Ok(text)
}
