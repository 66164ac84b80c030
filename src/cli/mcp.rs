//! `rowgate mcp`. Each line of standard input becomes a request of the same protocol over HTTP.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};
use std::sync::Arc;

use bytes::Bytes;
use clap::Args;
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};

use super::command::{Outcome, initialize};
use super::flags::GatewayFlags;
use crate::auth::role_name;
use crate::engine::Identity;
use crate::reload::{Inputs, Loaded};
use crate::server::{Pipe, Signals};

pub const EXAMPLES: &str = "Examples:\n  rowgate mcp postgres://localhost/shop --role reader\n  ROWGATE_DIALECT_MCP_WRITES=true rowgate mcp postgres://localhost/shop --allow-writes";

const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;
const INTERNAL_ERROR: i32 = -32603;

/// No more lines are read while this many are being answered.
const MAX_IN_FLIGHT: usize = 64;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    gateway: GatewayFlags,
    /// The database role that the assistant acts as [default: auth.anonymous_role, or the login]
    #[arg(long, value_parser = role_name)]
    role: Option<String>,
    /// The claims that policies find in request.jwt.claims, as a JSON object
    #[arg(long, value_name = "JSON", requires = "role")]
    claims: Option<String>,
}

/// What decides where a message goes.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Envelope {
    id: Value,
    method: String,
    params: Option<Parameters>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameters {
    name: Value,
    uri: Value,
    #[serde(rename = "requestId")]
    request_id: Value,
    #[serde(rename = "_meta")]
    meta: Value,
}

pub async fn run(Arguments { gateway, role, claims }: Arguments) -> Outcome {
    let signals = Signals::register()?;
    let mut inputs = Inputs::from(gateway);
    inputs.sources.flags.has_no_listener = true;
    inputs.sources.flags.anonymous_role = role;
    let settings = initialize(&mut inputs)?;
    let identity = match &settings.auth.anonymous_role {
        Some(role) if settings.auth.admits_anonymous() => Some(identity(role, claims.as_deref())?),
        _ if settings.auth.has_credentials() => {
            return Err(
                "the settings give each caller a role, so name the assistant's with --role".into(),
            );
        }
        _ => None,
    };
    let loaded = Loaded::new(inputs, settings).await?;
    if let Some(identity) = &identity {
        let catalog = loaded.snapshot.engine.catalog_of(Some(identity)).await;
        catalog.map_err(|error| format!("cannot act as `{}`: {error}", identity.role))?;
    }
    Pipe::run(loaded, signals, "mcp", identity, serve_client).await
}

fn identity(role: &str, claims: Option<&str>) -> Result<Identity, String> {
    let mut claims: Map<String, Value> = serde_json::from_str(claims.unwrap_or("{}"))
        .map_err(|error| format!("--claims must be a JSON object: {error}"))?;
    claims.insert("role".into(), role.into());
    Ok(Identity::new(role, Value::from(claims).to_string()))
}

/// At the end of the input, the requests in flight are still answered.
async fn serve_client(pipe: Arc<Pipe>) -> Outcome {
    let (sender, mut lines) = mpsc::channel(1);
    let max_bytes = pipe.max_body_bytes();
    std::thread::spawn(move || read_lines(max_bytes, &sender));
    let mut answers = JoinSet::new();
    let mut running: HashMap<String, AbortHandle> = HashMap::new();
    loop {
        let line = tokio::select! {
            Some(line) = lines.recv(), if answers.len() < MAX_IN_FLIGHT => line,
            Some(answer) = answers.join_next() => {
                running.retain(|_, task| !task.is_finished());
                if let Ok(Some(answer)) = answer {
                    print(answer)?;
                }
                continue;
            }
            else => return Ok(()),
        };
        match line.and_then(parse) {
            Err(reason) => print(failure(
                &Value::Null,
                PARSE_ERROR,
                &format!("The line is not a JSON-RPC message: {reason}"),
            ))?,
            Ok((Envelope { method, params: Some(it), .. }, _))
                if method == "notifications/cancelled" =>
            {
                running.remove(&it.request_id.to_string()).inspect(|task| task.abort());
            }
            Ok((envelope, line)) => {
                running.insert(
                    envelope.id.to_string(),
                    answers.spawn(answer(pipe.clone(), envelope, line)),
                );
            }
        }
    }
}

fn parse(line: String) -> Result<(Envelope, String), String> {
    // Serde would also take the members of a struct from an array.
    if !line.trim_start().starts_with('{') {
        return Err("it is not a JSON object".into());
    }
    Ok((serde_json::from_str(&line).map_err(|error| error.to_string())?, line))
}

fn read_lines(max_bytes: usize, lines: &mpsc::Sender<Result<String, String>>) -> io::Result<()> {
    let mut input = io::stdin().lock();
    loop {
        let mut bytes = Vec::new();
        if input.by_ref().take(max_bytes as u64 + 1).read_until(b'\n', &mut bytes)? == 0 {
            return Ok(());
        }
        let line = if bytes.len() > max_bytes && !bytes.ends_with(b"\n") {
            input.skip_until(b'\n')?;
            Err(format!("it is over limits.body_bytes, which is {max_bytes}"))
        } else {
            String::from_utf8(bytes)
                .map(|line| line.trim_start_matches('\u{feff}').to_owned())
                .map_err(|error| error.to_string())
        };
        if !line.as_ref().is_ok_and(|line| line.trim().is_empty()) {
            lines.blocking_send(line).map_err(io::Error::other)?;
        }
    }
}

/// `None` for a notification. HTTP refuses some requests by their status alone, and here each needs an error with its id.
async fn answer(pipe: Arc<Pipe>, envelope: Envelope, line: String) -> Option<Bytes> {
    let (status, body) = pipe.handle(head_of(&envelope), line).await;
    if envelope.id.is_null() {
        return None;
    }
    if status == StatusCode::OK {
        return Some(body);
    }
    let mut refusal: Value = serde_json::from_slice(&body).unwrap_or_default();
    if refusal["error"].is_object() {
        refusal["id"] = envelope.id;
        return Some(refusal.to_string().into());
    }
    let text = match (refusal["detail"].as_str(), refusal["hint"].as_str()) {
        (Some(detail), hint) => format!("{detail} {}", hint.unwrap_or_default()),
        _ => String::from_utf8_lossy(&body).into_owned(),
    };
    Some(failure(
        &envelope.id,
        if status.is_server_error() { INTERNAL_ERROR } else { INVALID_REQUEST },
        text.trim_end(),
    ))
}

/// Over HTTP, headers repeat some of the message.
fn head_of(Envelope { method, params, .. }: &Envelope) -> Parts {
    let (mut head, ()) = http::Request::new(()).into_parts();
    head.method = Method::POST;
    let params = params.as_ref();
    let headers = [
        ("content-type", Some("application/json")),
        ("accept", Some("application/json, text/event-stream")),
        ("mcp-method", Some(method.as_str())),
        ("mcp-name", params.and_then(|it| it.name.as_str().or(it.uri.as_str()))),
        (
            "mcp-protocol-version",
            params.and_then(|it| it.meta["io.modelcontextprotocol/protocolVersion"].as_str()),
        ),
    ];
    for (name, value) in headers {
        if let Some(Ok(value)) = value.map(HeaderValue::try_from) {
            head.headers.insert(name, value);
        }
    }
    head
}

fn failure(id: &Value, code: i32, message: &str) -> Bytes {
    json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": message}})
        .to_string()
        .into()
}

fn print(message: Bytes) -> io::Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(&message)?;
    output.write_all(b"\n")?;
    output.flush()
}
