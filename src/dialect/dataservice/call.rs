//! Calls of named queries and functions. Their rows are read as those of a set are.

use std::sync::Arc;

use http::header::{CONTENT_TYPE, ETAG, LINK};
use http::{Method, StatusCode};

use super::read::read_from;
use super::route::{Aspect, Called};
use crate::catalog::{Callable, Outcome};
use crate::dialect::kit::conditional::conditions;
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::query::query_string::{self, Parameters};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Request, RequestBody, Response, negotiate};
use crate::engine::{Conditions, Engine, Session};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::{Syntax, Undeclared, valid_json};
use crate::operation::{Input, Members};
use crate::plan::{self, Invocation, Source};

/// It can be performed again, if an attempt is undone.
pub struct Call {
    invocation: Arc<Invocation>,
    aspect: Aspect,
    /// The pairs of the query string that are arguments, as they came.
    arguments: Vec<String>,
    /// The rest of the query string.
    operators: String,
    conditions: Conditions,
}

pub async fn handle(
    engine: &Engine,
    request: &Request<'_>,
    route: &Called,
    body: &mut RequestBody,
) -> Result<Response> {
    let text = match *request.method {
        Method::POST => {
            body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?
        }
        _ => Arc::default(),
    };
    let call = Call::prepare(engine, request, route, &text)?;
    if !call.writes() {
        return call.perform(&mut Session::reading(engine), request).await;
    }
    let mut session = Session::atomic(engine);
    loop {
        let outcome = call.perform(&mut session, request).await;
        if let Some(outcome) = session.conclude(outcome).await {
            return outcome;
        }
    }
}

impl Call {
    pub fn prepare(
        engine: &Engine,
        request: &Request<'_>,
        route: &Called,
        body: &str,
    ) -> Result<Self> {
        if route.overloads.iter().all(|overload| overload.writes) {
            check_may_write(engine, request)?;
        }
        let (mut given, mut arguments, mut operators) =
            (in_body(request, body)?, Vec::new(), Vec::new());
        for raw in query_string::pairs(request.query) {
            let pair = decode_query(raw)?;
            match pair
                .split_once('=')
                .filter(|(name, _)| route.overloads.iter().any(|each| each.input(name).is_some()))
            {
                Some((name, value)) => {
                    let input = if value == "$null" {
                        Input::Null
                    } else {
                        Input::Text(value.to_owned().into())
                    };
                    given.push((name.to_owned().into(), input));
                    arguments.push(raw.to_owned());
                }
                None => operators.push(raw),
            }
        }
        let invocation = Arc::new(Invocation::choose(&route.overloads, &given)?);
        let mut call = Self {
            invocation,
            aspect: route.aspect.clone(),
            arguments,
            operators: operators.join("&"),
            conditions: Conditions::default(),
        };
        if call.writes() {
            check_may_write(engine, request)?;
            call.conditions = conditions(request, false)?;
        }
        call.check_operators(engine, request).map(|()| call)
    }

    pub fn writes(&self) -> bool {
        self.invocation.callable.writes
    }

    pub async fn perform(
        &self,
        session: &mut Session<'_>,
        request: &Request<'_>,
    ) -> Result<Response> {
        let callable = &self.invocation.callable;
        if let Some(source) = self.source(None).filter(|_| !callable.writes) {
            let parameters = self.parameters(request, &source)?;
            return read_from(session, request, source, &self.aspect, parameters).await;
        }
        let called = session.call(&self.invocation, &self.conditions).await?;
        let Some(source) = self.source(called.returned) else {
            return Ok(match callable.outcome {
                Outcome::Count => {
                    response::json(JSON, &serde_json::json!({ "count": called.count }))
                }
                _ => response::empty(StatusCode::NO_CONTENT),
            });
        };
        let parameters = self.parameters(request, &source)?;
        let mut response = read_from(session, request, source, &self.aspect, parameters).await?;
        // Following a link would write again, and a 404 would say that nothing was written.
        response.headers_mut().remove(LINK);
        response.headers_mut().remove(ETAG);
        if response.status() == StatusCode::NOT_FOUND {
            *response.status_mut() = StatusCode::NO_CONTENT;
        }
        Ok(response)
    }

    /// Before the call is made, as not all that it does can be undone.
    fn check_operators(&self, engine: &Engine, request: &Request<'_>) -> Result<()> {
        let callable = &self.invocation.callable;
        if self.conditions.max_affected.is_some() && !matches!(callable.outcome, Outcome::Count) {
            return Err(Error::new(
                Code::InvalidParameter,
                "A function does not tell how many rows it changes, so it takes no `max-affected`.",
            ));
        }
        match (
            self.source(None),
            self.operators.split(['&', '=']).next().filter(|name| !name.is_empty()),
        ) {
            (Some(source), _) if callable.writes => {
                let parameters = self.parameters(request, &source)?;
                engine.planner(parameters.links).read(source, &parameters.query).map(drop)
            }
            (None, Some(name)) => {
                let detail = format!(
                    "`{}` has no parameter `{}`, and gives no rows to apply it to.",
                    callable.name,
                    excerpt(name)
                );
                Err(suggest_input(Error::new(Code::UnknownParameter, detail), name, callable))
            }
            (None, None) if self.aspect != Aspect::Entities => Err(Error::new(
                Code::UnknownRoute,
                format!("`{}` gives no rows to count.", callable.name),
            )),
            _ => Ok(()),
        }
    }

    fn source(&self, returned: Option<plan::Returned>) -> Option<Source> {
        Source::called(plan::Call { invocation: self.invocation.clone(), returned })
    }

    fn parameters(&self, request: &Request<'_>, source: &Source) -> Result<Parameters<'_>> {
        let mut parameters = query_string::parse(&self.operators, "", &source.set, request.limits)
            .map_err(|error| {
                let name = error
                    .detail
                    .split('`')
                    .nth(1)
                    .filter(|_| error.code == Code::UnknownParameter)
                    .map(str::to_owned);
                match name {
                    Some(name) => suggest_input(error, &name, &self.invocation.callable),
                    None => error,
                }
            })?;
        parameters.unpaged.splice(0..0, self.arguments.iter().map(String::as_str));
        Ok(parameters)
    }
}

fn suggest_input(error: Error, misspelt: &str, callable: &Callable) -> Error {
    error.suggest(misspelt, callable.inputs().map(|parameter| parameter.name.as_str()))
}

fn check_may_write(engine: &Engine, request: &Request<'_>) -> Result<()> {
    match (request.method == Method::POST, engine.write_options.is_enabled) {
        (true, true) => Ok(()),
        (true, false) => Err(Error::read_only("")),
        (false, is_enabled) => Err(Error::wrong_method(
            if is_enabled { "POST" } else { "" },
            "This call may write, so it takes only POST.",
        )
        .hint("A function that only reads can be marked STABLE, and then takes GET.")),
    }
}

fn in_body<'b>(request: &Request<'_>, body: &'b str) -> Result<Members<'b>> {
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

fn check_is_json(request: &Request<'_>) -> Result<()> {
    match negotiate::body_syntax(request.headers) {
        Ok((Syntax::Json, false)) => Ok(()),
        _ => Err(Error::new(Code::UnsupportedMediaType, "The arguments of a call must be JSON.")
            .hint(format!("Add the header {CONTENT_TYPE}: {JSON}."))),
    }
}
