//! Percent-escapes characters that people type raw in a request target, such as the `>` of
//! `?length=>120`. hyper would refuse such a request before any handler runs.
//!
//! To find a request line, the escaper must follow the framing of the requests before it. The
//! escaper never changes a space or a line ending, so it cannot move a boundary. If a boundary is
//! in doubt, the rest of the connection passes through unchanged, for hyper to judge.

mod framing;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod hpack;
mod http1;
mod http2;
mod percent;
mod stream;
#[cfg(test)]
mod tests;

pub use http1::Http1Escaper;
pub use http2::Http2Escaper;
pub use stream::EscapedStream;
