//! The Model Context Protocol, by which assistants use the database. It keeps no session, so each
//! request holds one message.

mod arguments;
mod call;
mod cancellation;
mod discovery;
mod handler;
mod message;
mod page;
mod read;
mod scope;
mod tools;
mod write;

use std::sync::Arc;

use http::request::Parts;
use http::{HeaderMap, Method};

use crate::catalog::Catalog;
use crate::dialect::kit::base_path::BasePath;
use crate::dialect::kit::problem::problem;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{
    Binding, Dialect, Labels, Mount, Request, RequestBody, RequestOptions, Response, Setting,
    methods,
};
use crate::engine::{Session, WriteMode};
use crate::error::{Error, Remedy, Result};
use crate::format::read::Undeclared;
use cancellation::RunningCalls;
use handler::Handler;
use message::Message;
use scope::Scope;

#[derive(Clone)]
pub struct Mcp {
    is_enabled: bool,
    path: String,
    takes_writes: bool,
    answer_bytes: usize,
    running: Arc<RunningCalls>,
}

impl Default for Mcp {
    fn default() -> Self {
        Self {
            is_enabled: false,
            path: "/mcp".into(),
            takes_writes: false,
            answer_bytes: 128 << 10,
            running: Arc::default(),
        }
    }
}

impl Dialect for Mcp {
    const NAME: &'static str = "mcp";
    const SETTINGS: &'static [Setting<Self>] = &[
        ("enabled", |mcp, value| value.boolean().map(|on| mcp.is_enabled = on)),
        ("path", |mcp, value| BasePath::parse(value.text()?).map(|path| mcp.path = path)),
        ("writes", |mcp, value| value.boolean().map(|on| mcp.takes_writes = on)),
        ("answer_bytes", |mcp, value| {
            value.number(1 << 10..=16 << 20).map(|bytes| mcp.answer_bytes = bytes)
        }),
    ];

    type Model = ();

    fn mount(&self) -> Option<Mount<'_>> {
        self.is_enabled.then(|| Mount {
            is_protected_resource: true,
            checks_every_origin: true,
            ..Mount::at(&self.path)
        })
    }

    fn bind(&self, _: &mut Binding<'_>) {}

    /// The engine itself refuses every write, whatever a tool may plan.
    fn request_options(&self, request: &Parts, _: &Catalog) -> Result<RequestOptions> {
        let options = RequestOptions::preferred_in(&request.headers)?;
        if self.takes_writes {
            return Ok(options);
        }
        Ok(RequestOptions { writes: WriteMode::Refused(scope::READ_ONLY.into()), ..options })
    }

    async fn serve(
        &self,
        (): &(),
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        if !matches!(request.path, "" | "/") {
            return Err(Error::no_route().hint(format!("Send messages to {}.", request.base_url)));
        }
        if request.method != Method::POST {
            return Err(methods::takes_only("POST"));
        }
        let text =
            body.text(request.headers, request.limits.body_bytes, Undeclared::Refused).await?;
        let message = Message::parse(text);
        let scope = Scope {
            session: session.clone(),
            takes_writes: self.takes_writes && session.require_writes().is_ok(),
            answer_bytes: self.answer_bytes,
            limits: request.limits,
        };
        *labels = scope.labels_of(&message);
        let running =
            self.running.register_or_cancel(session.identity(), request.headers, &message);
        Handler::new(scope, message, running).answer(request.headers).await
    }

    /// A tool's failure is an answer for the model to read. A 401 stays one, so that the client signs in.
    fn render(&self, error: &Error, _: &HeaderMap, request_id: &str) -> Response {
        match &error.facts.document {
            Some(answer) if error.status() != 401 => response::whole(JSON, answer.clone()),
            _ => problem(error, request_id),
        }
    }

    fn advise(remedy: &Remedy) -> Option<String> {
        tools::advise(remedy)
    }
}
