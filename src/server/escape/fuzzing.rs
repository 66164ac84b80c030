//! Properties that the HTTP/1 escaper must have for any input. `fuzz/` looks for input that breaks
//! them.

#![allow(clippy::unwrap_used)]

use std::convert::Infallible;

use http_body_util::{BodyExt, Empty};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;

use super::Http1Escaper;

pub(super) fn escape(input: &[u8], step: usize) -> Vec<u8> {
    let mut escaper = Http1Escaper::new(100);
    let mut output = Vec::new();
    for piece in input.chunks(step) {
        escaper.escape(piece, &mut output);
    }
    output
}

/// The target and the body of each request that hyper reads from a stream.
pub(super) fn read_by_hyper(stream: &[u8]) -> Vec<(String, Option<Vec<u8>>)> {
    let requests = std::cell::RefCell::new(Vec::new());
    let service = hyper::service::service_fn(async |request: http::Request<Incoming>| {
        let target = request.uri().to_string();
        let body = request.into_body().collect().await.ok().map(|body| body.to_bytes().to_vec());
        requests.borrow_mut().push((target, body));
        Ok::<_, Infallible>(http::Response::new(Empty::<&[u8]>::new()))
    });
    let io = TokioIo::new(tokio::io::join(stream, tokio::io::sink()));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let _ = runtime.block_on(http1::Builder::new().half_close(true).serve_connection(io, service));
    requests.take()
}

/// Asserts that the output does not depend on how the input is split, that no boundary moves, and
/// that no body changes.
pub fn request_lines(stream: &[u8]) {
    let escaped = escape(stream, usize::MAX);
    assert_eq!(escape(stream, 1), escaped);
    let boundaries = |bytes: &[u8]| -> Vec<u8> {
        bytes.iter().copied().filter(u8::is_ascii_whitespace).collect()
    };
    assert_eq!(boundaries(stream), boundaries(&escaped));
    for ((_, before), (_, after)) in read_by_hyper(stream).into_iter().zip(read_by_hyper(&escaped))
    {
        assert_eq!(before, after);
    }
}
