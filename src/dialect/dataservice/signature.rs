//! The lists of named queries and of functions.

use serde::Serialize;

use super::metadata::{self, Link};
use super::request::ApiRequest;
use super::route::prefix_of;
use crate::catalog::{Callable, CallableKind};
use crate::dialect::kit::Response;
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::shape::{ParameterDescription, Shape, parameter, shape};
use crate::engine::Session;
use crate::error::Result;

#[derive(Serialize)]
struct Signature<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    method: &'static str,
    parameters: Vec<ParameterDescription<'a>>,
    returns: &'static str,
    #[serde(flatten)]
    shape: Option<Shape<'a>>,
    links: [Link; 1],
}

/// Each overload has an entry of its own.
pub fn describe(
    session: &Session,
    kind: CallableKind,
    name: Option<&str>,
    request: &ApiRequest<'_>,
) -> Result<Response> {
    let wanted = session
        .catalog()
        .callables(kind)
        .all()
        .filter(|callable| name.is_none_or(|name| callable.name == name));
    let url = format!("{}/{}", request.base_url, prefix_of(kind));
    metadata::answer(
        request,
        &wanted.map(|callable| signature(callable, session, &url)).collect::<Vec<_>>(),
    )
}

fn signature<'a>(callable: &'a Callable, session: &'a Session, url: &str) -> Signature<'a> {
    Signature {
        name: &callable.name,
        description: callable.description.as_deref(),
        method: if callable.takes_get() { "GET" } else { "POST" },
        parameters: callable.inputs().map(parameter).collect(),
        returns: callable.result_name(),
        shape: callable
            .rows()
            .filter(|_| !callable.issues_token)
            .map(|rows| shape(&rows.set, session)),
        links: [Link { rel: "self", href: format!("{url}/{}", encode_segment(&callable.name)) }],
    }
}
