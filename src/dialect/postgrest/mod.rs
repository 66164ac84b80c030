//! PostgREST's protocol. Each request becomes one relational operation.

mod answer;
mod body;
mod context;
mod error;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod media;
mod model;
mod openapi;
mod parse;
mod prefer;
mod range;
mod relationship;
mod resolve;
mod route;
mod rpc;
mod settings;
mod table;
mod write;

use std::time::Instant;

use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};

pub use settings::Postgrest;

use crate::catalog::Catalog;
use crate::dialect::kit::{
    Binding, Dialect, Labels, Mount, Request, RequestBody, RequestOptions, Response, Setting,
};
use crate::engine::{RequestSettings, Session};
use crate::error::{Error, Result};
use model::Model;
use prefer::Prefer;

impl Dialect for Postgrest {
    const NAME: &'static str = "postgrest";
    const SETTINGS: &'static [Setting<Self>] = settings::ALL;
    const EXPOSED_HEADERS: &'static [&'static str] = &[
        "Content-Encoding",
        "Content-Location",
        "Content-Profile",
        "Date",
        "Range-Unit",
        "Server",
        "Transfer-Encoding",
    ];
    const IS_RELATIONAL: bool = true;

    type Model = Model;

    fn mount(&self) -> Option<Mount<'_>> {
        let token_header = self.takes_apikey.then_some("apikey");
        self.is_enabled.then(|| Mount {
            may_nest: true,
            token_header,
            preflight_status: StatusCode::OK,
            ..Mount::at(&self.path)
        })
    }

    fn bind(&self, binding: &mut Binding<'_>) -> Model {
        Model::new(binding.catalog)
    }

    fn request_options(&self, request: &Parts, whole: &Catalog) -> Result<RequestOptions> {
        let prefer = Prefer::of(&request.headers, self.transaction_end);
        let schema =
            route::schema(&request.method, &request.headers, whole).ok().map(str::to_owned);
        Ok(RequestOptions {
            reads_primary: prefer.reads_primary,
            writes: prefer.write_mode(self.transaction_end),
            settings: RequestSettings { schema, time_zone: prefer.time_zone },
            applied: Vec::new(),
        })
    }

    async fn serve(
        &self,
        model: &Model,
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        let started = Instant::now();
        let mut response = route::answer(self, model, session, request, body, labels).await?;
        if self.reports_timing
            && let Ok(timing) = HeaderValue::try_from(format!(
                "transaction;dur={:.1}",
                started.elapsed().as_secs_f64() * 1e3
            ))
        {
            response.headers_mut().insert("server-timing", timing);
        }
        Ok(self.traced(response, request.headers))
    }

    fn render(&self, error: &Error, request_headers: &HeaderMap, _: &str) -> Response {
        self.traced(error::render(error, self.has_minimal_errors), request_headers)
    }
}

impl Postgrest {
    fn traced(&self, mut response: Response, request_headers: &HeaderMap) -> Response {
        if let Some(name) = &self.trace_header
            && let Some(value) = request_headers.get(name)
        {
            response.headers_mut().insert(name, value.clone());
        }
        response
    }
}
