//! `/$caller`: who the gateway takes the caller to be.

use serde::Serialize;

use super::metadata;
use super::request::ApiRequest;
use crate::dialect::kit::Response;
use crate::engine::Session;
use crate::error::Result;

#[derive(Serialize)]
struct Caller<'a> {
    /// `None` for the gateway's own login.
    role: Option<&'a str>,
    subject: Option<String>,
    may_explain: bool,
}

pub fn describe(session: &Session, request: &ApiRequest<'_>) -> Result<Response> {
    let identity = session.identity();
    let caller = Caller {
        role: identity.map(|it| it.role.as_str()),
        subject: identity.and_then(|it| it.subject()),
        may_explain: session.may_explain(),
    };
    metadata::answer(request, &caller)
}
