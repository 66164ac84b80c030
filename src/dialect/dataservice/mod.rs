//! The HTTP DataService protocol, by default at `/api`.

mod answer;
mod batch;
mod call;
mod caller;
mod dirigible;
mod file;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod key;
mod links;
mod metadata;
mod openapi;
mod paging;
mod preview;
mod read;
mod request;
mod route;
mod signature;
#[cfg(test)]
mod sql_snapshots;
mod write;

use std::io;
use std::sync::Arc;

use http::{HeaderMap, Method, StatusCode};

use crate::catalog::Catalog;
use crate::dialect::kit::base_path::BasePath;
use crate::dialect::kit::openapi::{Access, Packed, Scope};
use crate::dialect::kit::problem::problem;
use crate::dialect::kit::{
    Binding, Dialect, DocumentPath, Labels, Mount, Preferences, Request, RequestBody, Response,
    Setting, negotiate, query, response,
};
use crate::engine::Session;
use crate::error::{Code, Error, Remedy, Result};
use crate::format::read::Undeclared;
use crate::future::boxed;
use links::Urls;
use request::ApiRequest;
use route::Route;
use write::PlannedWrite;

#[derive(Clone)]
pub struct DataService {
    is_enabled: bool,
    path: String,
    suffix: String,
    imitates_dirigible: bool,
}

impl Default for DataService {
    fn default() -> Self {
        Self {
            is_enabled: true,
            path: "/api".into(),
            suffix: String::new(),
            imitates_dirigible: false,
        }
    }
}

impl DataService {
    fn is_dirigible(&self, headers: &HeaderMap) -> bool {
        self.imitates_dirigible && !Preferences::of(headers).is("compatibility", "none")
    }
}

impl Dialect for DataService {
    const NAME: &'static str = "dataservice";
    const SETTINGS: &'static [Setting<Self>] = &[
        ("enabled", |api, value| value.boolean().map(|on| api.is_enabled = on)),
        ("path", |api, value| {
            api.path = BasePath::parse(value.text()?)?;
            Ok(())
        }),
        ("suffix", |api, value| {
            api.suffix = value.text()?.to_owned();
            let is_plain =
                api.suffix.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._~".contains(&it));
            if is_plain {
                Ok(())
            } else {
                Err("must be a suffix such as \".js\", made of letters, digits and -._~".into())
            }
        }),
        ("compatibility", |api, value| {
            api.imitates_dirigible = match value.text()? {
                "dirigible" => true,
                "none" => false,
                _ => return Err("must be \"dirigible\" or \"none\"".into()),
            };
            Ok(())
        }),
    ];
    const EXPOSED_HEADERS: &'static [&'static str] =
        &["X-dservice-list-count", "X-dservice-list-count-estimated"];

    /// This dialect serves the catalog as it is.
    type Model = ();

    fn mount(&self) -> Option<Mount<'_>> {
        self.is_enabled.then(|| Mount {
            has_sets_by_name: self.suffix.is_empty(),
            suffix: &self.suffix,
            ..Mount::at(&self.path)
        })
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
        let is_dirigible = self.is_dirigible(request.headers);
        let request = &ApiRequest { http: request, suffix: &self.suffix, is_dirigible };
        let route = Route::parse(request.path, request.suffix, session.catalog(), labels)?;
        if request.method == Method::OPTIONS {
            return Ok(response::options(&route.allowed(session)?));
        }
        let is_write = route.check_method(request.method, session)?;
        // Calls and writes are boxed, so that they do not make the future of a read larger.
        let response = match route {
            Route::Call(route) => boxed(|| call::handle(session, request, &route, body)).await,
            Route::File(route) => {
                match boxed(|| file::handle(session, request, &route, body)).await {
                    Err(error) if error.is_about_absent_entity() && is_write => {
                        Ok(response::empty(StatusCode::NOT_FOUND))
                    }
                    outcome => outcome,
                }
            }
            Route::Upload(set, property) => {
                boxed(|| file::store(session, request, &set, &property, body)).await
            }
            Route::Preview(set) => boxed(|| preview::handle(session, request, &set, body)).await,
            route if is_write => boxed(|| write(session, request, route, body)).await,
            route => {
                let posted = match &route {
                    Route::Entities(route) if route.is_posted => {
                        posted_query(request, body).await?
                    }
                    _ => Arc::default(),
                };
                read::read(session, request, route, &posted).await
            }
        }?;
        if is_dirigible && response.status() == StatusCode::NOT_FOUND {
            return Err(Error::no_entity());
        }
        Ok(response)
    }

    fn render(&self, error: &Error, headers: &HeaderMap, request_id: &str) -> Response {
        if self.is_dirigible(headers) {
            dirigible::failure(error)
        } else {
            problem(error, request_id)
        }
    }

    fn advise(remedy: &Remedy) -> Option<String> {
        Some(match remedy {
            Remedy::SendBytes => {
                "Expected base64, because only HAL accepts the id of an upload for this property."
                    .into()
            }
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
        openapi::describe(
            catalog,
            Urls { base: &self.path, suffix: &self.suffix },
            self.imitates_dirigible,
            access,
            scope,
        )
    }
}

async fn write(
    session: &Session,
    request: &ApiRequest<'_>,
    route: Route,
    body: &mut RequestBody,
) -> Result<Response> {
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    if let Route::Batch = route {
        return boxed(|| batch::run(session, request, &text)).await;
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
