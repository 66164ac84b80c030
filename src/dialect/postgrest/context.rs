//! One request as its route sees it.

use super::error::Pgrst;
use super::model::Schema;
use super::prefer::Prefer;
use super::settings::Postgrest;
use crate::catalog::{Catalog, RelationalCatalog};
use crate::dialect::kit::{Request, Response, response};
use crate::engine::Session;
use crate::error::Error;
use http::header::{ACCESS_CONTROL_ALLOW_ORIGIN, ALLOW};
use http::{HeaderValue, Method, StatusCode};

/// One request, with the schema that it has chosen.
pub struct Context<'a> {
    pub settings: &'a Postgrest,
    pub session: &'a Session,
    pub catalog: &'a Catalog,
    pub relational: &'a RelationalCatalog,
    pub request: &'a Request<'a>,
    pub prefer: Prefer,
    pub schema_name: &'a str,
    pub schema: &'a Schema,
}

pub fn options(allowed: &str) -> Response {
    let mut response = response::empty(StatusCode::OK);
    response.headers_mut().extend(HeaderValue::try_from(allowed).ok().map(|value| (ALLOW, value)));
    response.headers_mut().insert(ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    response
}

pub fn bad_method(method: &Method) -> Error {
    Pgrst::BadMethod.error(format!("The route does not take the method {method}."))
}
