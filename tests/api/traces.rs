//! OpenTelemetry, against a receiver of OTLP over HTTP.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::SHOP;
use crate::support::{Gateway, parse, rowgate};

const TRACE: &str = "0af7651916cd43dd8448eb211c80319c";
const PARENT: &str = "b7ad6b7169203331";

/// Takes one export, and gives its head and its body.
fn receive(listener: TcpListener) -> Receiver<(String, Vec<u8>)> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut stream = BufReader::new(listener.accept().unwrap().0);
        let head = String::from_iter(
            (&mut stream)
                .lines()
                .map(|line| line.unwrap().to_lowercase() + "\n")
                .take_while(|line| line != "\n"),
        );
        let mut body = vec![
            0;
            head.split("content-length: ")
                .nth(1)
                .unwrap()
                .lines()
                .next()
                .unwrap()
                .parse()
                .unwrap()
        ];
        stream.read_exact(&mut body).unwrap();
        stream.get_mut().write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n").unwrap();
        sender.send((head, body)).unwrap();
    });
    receiver
}

fn traced(collector: &TcpListener, variables: &[(&str, &str)]) -> Gateway {
    let endpoint = format!("http://{}", collector.local_addr().unwrap());
    Gateway::launch(
        rowgate()
            .env("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint)
            .envs(variables.iter().copied())
            .args(["serve", &SHOP.url()]),
        "",
    )
}

/// Makes two requests, of which the caller samples one, and stops the gateway, which then exports.
fn export(variables: &[(&str, &str)]) -> (String, Vec<u8>) {
    let collector = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut gateway = traced(&collector, variables);
    let exports = receive(collector);
    for flags in ["01", "00"] {
        let headers = [&*format!("traceparent: 00-{TRACE}-{PARENT}-{flags}"), "Cookie: id=hush"];
        gateway.request("GET", "/api/tag?name=!=hush&$limit=1", &headers).ok();
    }
    gateway.signal(Signal::SIGTERM);
    assert!(gateway.wait().success());
    exports.recv_timeout(Duration::from_secs(20)).unwrap()
}

#[test]
fn a_request_is_a_span_with_a_child_for_each_statement_and_no_value() {
    let (head, body) = export(&[
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/json"),
        ("OTEL_EXPORTER_OTLP_HEADERS", "x-key=k"),
    ]);
    assert!(head.starts_with("post /v1/traces ") && head.contains("x-key: k"), "{head}");
    let text = String::from_utf8(body).unwrap();
    assert!(!text.contains("hush"), "{text}");
    let resource = &parse(&text)["resourceSpans"][0];
    let attribute = |of: &Value, key: &str| {
        of["attributes"].as_array().unwrap().iter().find(|it| it["key"] == key).unwrap()["value"]
            .clone()
    };
    assert_eq!(attribute(&resource["resource"], "service.name")["stringValue"], "rowgate");
    let spans = resource["scopeSpans"][0]["spans"].as_array().unwrap();
    let (requests, statements): (Vec<_>, Vec<_>) =
        spans.iter().partition(|span| span["parentSpanId"] == PARENT);
    let [request] = requests[..] else { panic!("{text}") };
    assert_eq!(request["name"], "GET tag");
    // One statement reads the page, and one counts.
    assert_eq!(statements.len(), 2, "{text}");
    for statement in statements {
        assert_eq!(
            (&statement["traceId"], &statement["parentSpanId"]),
            (&Value::from(TRACE), &request["spanId"])
        );
        assert!(
            attribute(statement, "db.query.text")["stringValue"]
                .as_str()
                .unwrap()
                .contains(r#""tag""#)
        );
    }
}

#[test]
fn the_default_protocol_is_protobuf() {
    let (head, body) = export(&[("OTEL_SERVICE_NAME", "shop-api")]);
    let body = String::from_utf8_lossy(&body);
    assert!(
        head.contains("application/x-protobuf")
            && body.contains("shop-api")
            && body.contains("GET tag"),
        "{head}{body}"
    );
}

#[test]
fn a_collector_that_never_answers_holds_up_no_request_and_no_exit() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let variables = [
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "3600000"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "4"),
        ("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "2"),
    ];
    let mut gateway = traced(&silent, &variables);
    for _ in 0..30 {
        gateway.get("/api/tag").ok();
    }
    gateway.signal(Signal::SIGTERM);
    assert!(gateway.wait().success());
}
