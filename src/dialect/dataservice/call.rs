//! Calls of named queries and functions. Their rows are read as those of a set are.

use std::sync::Arc;

use http::header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, LINK};
use http::{HeaderValue, Method, StatusCode};

use super::read::read_at;
use super::request::ApiRequest;
use super::route::{Aspect, CallRoute};
use crate::catalog::{Body, Callable, Outcome};
use crate::dialect::kit::conditional::preconditions;
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::query::query_string;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Preferences, RequestBody, Response, methods, negotiate};
use crate::engine::{Session, Token};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::{Syntax, Undeclared, valid_json};
use crate::operation::{Address, Input, Invocation, Members, Operation, Query, Verb};

pub struct Call {
    invocation: Arc<Invocation>,
    aspect: Aspect,
    /// The pairs of the query string that are arguments, as they came.
    arguments: Vec<String>,
    /// The rest of the query string.
    options: String,
}

pub async fn handle(
    session: &Session,
    request: &ApiRequest<'_>,
    route: &CallRoute,
    body: &mut RequestBody,
) -> Result<Response> {
    let text = match *request.method {
        Method::POST => {
            body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?
        }
        _ => Arc::default(),
    };
    let call = Call::parse(session, request, route, &text)?;
    if !call.invocation.callable.issues_token {
        return call.run(session, request).await;
    }
    let Token { text, lifetime } = session.sign_in(&call.invocation).await?;
    let mut response = response::json(
        JSON,
        &serde_json::json!({"access_token": text, "token_type": "Bearer", "expires_in": lifetime.as_secs()}),
    );
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}

impl Call {
    pub fn parse(
        session: &Session,
        request: &ApiRequest<'_>,
        route: &CallRoute,
        body: &str,
    ) -> Result<Self> {
        if route.overloads.iter().all(|overload| overload.issues_token) {
            check_may_sign_in(request)?;
        }
        if route.overloads.iter().all(|overload| overload.writes) {
            check_may_write(session, request)?;
        }
        let mut given = arguments_in_body(request, body)?;
        let mut arguments = Vec::new();
        let mut options = Vec::new();
        for raw in query_string::pairs(request.query) {
            let pair = decode_query(raw)?;
            if let Some((name, value)) = pair.split_once('=')
                && route.overloads.iter().any(|overload| overload.input(name).is_some())
            {
                let input = if value == "$null" {
                    Input::Null
                } else {
                    Input::Text(value.to_owned().into())
                };
                given.push((name.to_owned().into(), input));
                arguments.push(raw.to_owned());
            } else {
                options.push(raw);
            }
        }
        let mut invocation = Invocation::choose(&route.overloads, &given)?;
        if invocation.callable.issues_token {
            check_may_sign_in(request)?;
        }
        if invocation.callable.writes {
            check_may_write(session, request)?;
            invocation.max_affected = preconditions(request, false)?.max_affected;
        }
        if let Some(returning) = &invocation.callable.returning
            && Preferences::of(request.headers).is("return", "representation")
        {
            invocation.callable = returning.clone();
        }
        let call = Self {
            invocation: Arc::new(invocation),
            aspect: route.aspect.clone(),
            arguments,
            options: options.join("&"),
        };
        call.check_options()?;
        Ok(call)
    }

    pub fn writes(&self) -> bool {
        self.invocation.callable.writes
    }

    pub async fn run(&self, session: &Session, request: &ApiRequest<'_>) -> Result<Response> {
        let callable = &self.invocation.callable;
        let address = Address::Call { invocation: self.invocation.clone(), as_entities: None };
        let Some(rows) = callable.rows() else {
            let plan = session.plan(Operation::new(address, Query::default(), Verb::Call))?;
            let count = session.run(&plan, None).await?.count;
            return Ok(match callable.outcome {
                Outcome::Count => response::json(JSON, &serde_json::json!({ "count": count })),
                _ => response::empty(StatusCode::NO_CONTENT),
            });
        };
        let mut parameters =
            query_string::parse(&self.options, "", session.catalog(), &rows.set, request.limits)
                .map_err(|error| match (error.code, error.facts.unknown_name.clone()) {
                    (Code::UnknownParameter, Some(name)) => suggest_input(error, &name, callable),
                    _ => error,
                })?;
        parameters.unpaged.splice(0..0, self.arguments.iter().map(String::as_str));
        let mut response = read_at(session, request, address, &self.aspect, parameters).await?;
        if callable.writes {
            // To follow a link would write again, and a 404 would say that nothing was written.
            response.headers_mut().remove(LINK);
            response.headers_mut().remove(ETAG);
            if response.status() == StatusCode::NOT_FOUND {
                *response.status_mut() = StatusCode::NO_CONTENT;
            }
            if let Body::Query(_) = callable.body {
                response::add_applied(response.headers_mut(), vec!["return=representation".into()]);
            }
        }
        Ok(response)
    }

    fn check_options(&self) -> Result<()> {
        let callable = &self.invocation.callable;
        if callable.issues_token && !(self.options.is_empty() && self.aspect == Aspect::Entities) {
            let detail = format!(
                "`{}` signs a caller in, so it takes only its own arguments: no filter, count or `$` parameter.",
                callable.name
            );
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        if self.invocation.max_affected.is_some() && !matches!(callable.body, Body::Query(_)) {
            return Err(Error::new(
                Code::InvalidParameter,
                "A function does not report how many rows it changes, so `max-affected` cannot be used with it.",
            ));
        }
        if callable.rows().is_some() {
            return Ok(());
        }
        if let Some(name) = self.options.split(['&', '=']).next().filter(|name| !name.is_empty()) {
            let detail = format!(
                "`{}` has no parameter `{}`, and returns no rows that a filter or an option could apply to.",
                callable.name,
                excerpt(name)
            );
            return Err(suggest_input(Error::new(Code::UnknownParameter, detail), name, callable));
        }
        if self.aspect != Aspect::Entities {
            return Err(Error::new(
                Code::UnknownRoute,
                format!("`{}` gives no rows to count.", callable.name),
            ));
        }
        Ok(())
    }
}

fn suggest_input(error: Error, misspelt: &str, callable: &Callable) -> Error {
    error.suggest(misspelt, callable.inputs().map(|parameter| parameter.name.as_str()))
}

fn check_may_sign_in(request: &ApiRequest<'_>) -> Result<()> {
    if request.method == Method::POST {
        return Ok(());
    }
    Err(methods::not_allowed("POST", "This function signs a caller in, so it takes only POST."))
}

fn check_may_write(session: &Session, request: &ApiRequest<'_>) -> Result<()> {
    if request.method == Method::POST {
        return methods::require_writes(session, "");
    }
    let allowed = if session.require_writes().is_ok() { "POST" } else { "" };
    Err(methods::not_allowed(allowed, "This call may write, so it takes only POST.")
        .hint("A function that only reads can be marked STABLE, and then takes GET."))
}

fn arguments_in_body<'b>(request: &ApiRequest<'_>, body: &'b str) -> Result<Members<'b>> {
    if body.trim_ascii().is_empty() {
        return Ok(Members::new());
    }
    check_is_json(request)?;
    let members = Input::Json(valid_json(body, request.limits.nesting)?).into_members();
    members.ok_or_else(|| {
        Error::new(
            Code::BadBody,
            "The body must be one JSON object, with a member for each argument.",
        )
    })
}

fn check_is_json(request: &ApiRequest<'_>) -> Result<()> {
    match negotiate::body_syntax(request.headers) {
        Ok((Syntax::Json, false)) => Ok(()),
        _ => Err(Error::new(Code::UnsupportedMediaType, "The arguments of a call must be JSON.")
            .hint(format!("Add the header {CONTENT_TYPE}: {JSON}."))),
    }
}
