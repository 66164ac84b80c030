//! Sends spans to an OpenTelemetry collector, by OTLP over HTTP. The SDK reads most of the `OTEL_*` variables itself.

use std::time::Duration;

use bytes::Bytes;
use opentelemetry_http::{HttpClient, HttpError};
use opentelemetry_otlp::{Protocol, SpanExporter, WithExportConfig, WithHttpConfig};
use ureq::Agent;

use crate::config::variable;
use crate::tls::client_settings;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// `None` if the variables ask for no traces.
pub fn exporter() -> Option<Result<SpanExporter, String>> {
    let is_disabled =
        variable("OTEL_SDK_DISABLED").is_some_and(|it| it.eq_ignore_ascii_case("true"));
    let is_wanted = match variable("OTEL_TRACES_EXPORTER") {
        Some(names) => names.split(',').any(|name| name.trim().eq_ignore_ascii_case("otlp")),
        None => exporter_variable("ENDPOINT").is_some(),
    };
    (is_wanted && !is_disabled).then(build)
}

fn build() -> Result<SpanExporter, String> {
    let protocol = match exporter_variable("PROTOCOL").map(|it| it.to_ascii_lowercase()).as_deref()
    {
        None | Some("http/protobuf") => Protocol::HttpBinary,
        Some("http/json") => Protocol::HttpJson,
        Some(other) => {
            return Err(format!(
                "the protocol {other} is not supported; use http/protobuf, which collectors take on port 4318"
            ));
        }
    };
    let milliseconds = exporter_variable("TIMEOUT").and_then(|it| it.parse().ok());
    let agent = Agent::config_builder()
        .tls_config(client_settings(true))
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(milliseconds.map_or(DEFAULT_TIMEOUT, Duration::from_millis)))
        .build();
    SpanExporter::builder()
        .with_http()
        .with_protocol(protocol)
        .with_http_client(Client(agent.into()))
        .build()
        .map_err(|error| error.to_string())
}

fn exporter_variable(name: &str) -> Option<String> {
    variable(&format!("OTEL_EXPORTER_OTLP_TRACES_{name}"))
        .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

/// It blocks, which holds up only the thread that the SDK exports on.
#[derive(Debug)]
struct Client(Agent);

#[async_trait::async_trait]
impl HttpClient for Client {
    async fn send_bytes(
        &self,
        request: http::Request<Bytes>,
    ) -> Result<http::Response<Bytes>, HttpError> {
        let (head, mut body) = self.0.run(request.map(Vec::from))?.into_parts();
        Ok(http::Response::from_parts(head, body.read_to_vec()?.into()))
    }
}
