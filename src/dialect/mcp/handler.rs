//! Has the SDK check and answer one message, and runs the tool that it asks for.

use std::sync::Arc;

use bytes::Bytes;
use http::header::HOST;
use http::{HeaderMap, HeaderValue};
use http_body_util::{BodyExt, Full};
use parking_lot::Mutex;
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation,
    ListToolsResult, PaginatedRequestParams, ServerCapabilities, ServerConfig,
};
use rmcp::service::RequestContext;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{ErrorData, RoleServer, ServerHandler};

use super::arguments::Arguments;
use super::cancellation::RunningCall;
use super::message::{Message, with_structured_content};
use super::scope::{READ_ONLY, Scope};
use super::tools::{self, Tool};
use super::{call, discovery, read, write};
use crate::dialect::kit::Response;
use crate::dialect::kit::response::HasOwnStatuses;
use crate::engine::Content;
use crate::error::{Code, Error, Result, excerpt};

const INSTRUCTIONS: &str = include_str!("descriptions/instructions.md");

pub struct Handler {
    scope: Scope,
    message: Message,
    running: Option<RunningCall>,
    /// The tool's result as JSON, if a tool has run.
    outcome: Mutex<Option<Result<String>>>,
}

impl Handler {
    pub fn new(scope: Scope, message: Message, running: Option<RunningCall>) -> Arc<Self> {
        Arc::new(Self { scope, message, running, outcome: Mutex::default() })
    }

    /// A tool's error goes to the engine, which may try again, with the answer to send if it does not.
    pub async fn answer(self: Arc<Self>, headers: &HeaderMap) -> Result<Response> {
        let (head, text) = self.clone().ask_sdk(headers).await?;
        let text = match self.outcome.lock().take() {
            Some(Err(error)) => return Err(error.with(|it| it.facts.document = Some(text))),
            Some(Ok(json)) => with_structured_content(&text, &json).unwrap_or(text),
            None => text,
        };
        let mut response = Response::from_parts(head, Content::Whole(text.into()));
        response.extensions_mut().insert(HasOwnStatuses);
        Ok(response)
    }

    async fn ask_sdk(
        self: Arc<Self>,
        headers: &HeaderMap,
    ) -> Result<(http::response::Parts, String)> {
        let mut request =
            http::Request::new(Full::new(Bytes::from(self.message.without_arguments())));
        *request.method_mut() = http::Method::POST;
        request.headers_mut().clone_from(headers);
        // The gateway has checked the host and the origin, by its own settings.
        request.headers_mut().insert(HOST, HeaderValue::from_static("localhost"));
        let mut config = StreamableHttpServerConfig::default();
        config.legacy_session_mode = false;
        config.json_response = true;
        config.max_request_body_bytes = self.scope.limits.query_bytes;
        let service = StreamableHttpService::new(
            move || Ok(self.clone()),
            Arc::new(NeverSessionManager::default()),
            config,
        );
        let (head, body) = service.handle(request).await.into_parts();
        let Ok(body) = body.collect().await;
        let text = String::from_utf8(body.to_bytes().into())
            .map_err(|error| Error::new(Code::Internal, "The answer is not text.").cause(error))?;
        Ok((head, text))
    }

    async fn run(&self, tool: Tool) -> Result<String> {
        let scope = &self.scope;
        let arguments = Arguments::new(tool, self.message.arguments(), scope.limits.nesting)?;
        match tool {
            Tool::ListSets => discovery::list(scope, &arguments),
            Tool::DescribeSet => discovery::describe(scope, &arguments),
            Tool::Read => read::run(scope, &arguments).await,
            Tool::Call => call::run(scope, &arguments).await,
            Tool::Create => write::create(scope, &arguments).await,
            Tool::Update => write::update(scope, &arguments).await,
            Tool::Delete => write::delete(scope, &arguments).await,
        }
    }

    async fn cancelled_by_notification(&self) {
        match &self.running {
            Some(running) => running.cancelled.cancelled().await,
            None => std::future::pending().await,
        }
    }
}

impl ServerHandler for Handler {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("rowgate", env!("CARGO_PKG_VERSION")))
            .with_instructions(INSTRUCTIONS.trim_end())
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> std::result::Result<ListToolsResult, ErrorData> {
        let offered = Tool::ALL.into_iter().filter(|tool| self.scope.offers(*tool));
        Ok(ListToolsResult::with_all_items(
            offered.map(|tool| tool.describe(self.scope.may_write_by(tool))).collect(),
        ))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> std::result::Result<CallToolResponse, ErrorData> {
        let tool = match Tool::named(&request.name) {
            Some(tool) if self.scope.offers(tool) && request.name == self.message.tool => tool,
            known => {
                let reason = if known.is_some() { READ_ONLY } else { "" };
                let detail = format!("There is no tool `{}`. {reason}", excerpt(&request.name));
                return Err(ErrorData::invalid_params(detail.trim_end().to_owned(), None));
            }
        };
        // To drop the tool's future cancels its statement.
        let cancelled = || ErrorData::invalid_request("The call was cancelled.", None);
        let outcome = tokio::select! {
            outcome = self.run(tool) => outcome,
            () = context.ct.cancelled() => return Err(cancelled()),
            () = self.cancelled_by_notification() => return Err(cancelled()),
        };
        let result = match &outcome {
            Ok(json) => {
                let mut result = CallToolResult::success(vec![ContentBlock::text(json)]);
                result.structured_content = Some(serde_json::json!({}));
                result
            }
            Err(error) => {
                let mut text = explanation(error.clone());
                text.truncate(text.floor_char_boundary(self.scope.answer_bytes));
                CallToolResult::error(vec![ContentBlock::text(text)])
            }
        };
        *self.outcome.lock() = Some(outcome);
        Ok(result.into())
    }
}

/// The error's own detail has the first fault.
fn explanation(error: Error) -> String {
    let error = error.worded(tools::advise);
    let others = error.faults.iter().skip(1).map(ToString::to_string);
    Vec::from_iter([error.in_full()].into_iter().chain(others)).join("\n")
}
