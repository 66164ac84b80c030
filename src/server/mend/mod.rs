//! Percent-encodes what people type raw in a request target, such as `?length=>120`,
//! which hyper would refuse before any handler runs.
//!
//! To find request lines it must follow the framing of the requests before them. It never
//! changes a space or a line ending, so it cannot move a boundary. Where it is not sure of
//! a boundary, it passes the rest of the connection through untouched, for hyper to judge.

mod framing;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod hpack;
mod http2;
mod stream;
#[cfg(test)]
mod tests;

use framing::Framing;
pub use http2::FrameMender;
pub use stream::Mended;

/// Only this much of a line is kept. Those that bear on framing are far shorter.
const LONGEST_LINE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Method,
    Target { length: usize },
    Line(Line),
    Data { remaining: u64, then: After },
    Untouched,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Line {
    Version,
    Header(Framing),
    ChunkSize,
    ChunkEnd,
    Trailer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum After {
    NextRequest,
    ChunkEnd,
}

pub struct Mender {
    state: State,
    line: Vec<u8>,
    max_target: usize,
}

impl Mender {
    /// A target is cut just past `max_target` bytes. The handler refuses it by its length,
    /// with a better message than hyper's.
    pub fn new(max_target: usize) -> Self {
        Self { state: State::Method, line: Vec::new(), max_target }
    }

    pub fn mend(&mut self, mut input: &[u8], output: &mut Vec<u8>) {
        while !input.is_empty() {
            let used = match self.state {
                State::Target { length } => self.target(input, length, output),
                _ => {
                    let used = self.observe(input);
                    output.extend_from_slice(&input[..used]);
                    used
                }
            };
            input = &input[used..];
        }
    }

    fn target(&mut self, input: &[u8], mut length: usize, output: &mut Vec<u8>) -> usize {
        for (index, &byte) in input.iter().enumerate() {
            if byte == b' ' || byte.is_ascii_control() {
                output.push(byte);
                self.state =
                    if byte == b' ' { State::Line(Line::Version) } else { State::Untouched };
                return index + 1;
            }
            if length <= self.max_target {
                length += push_mended(byte, output);
            }
        }
        self.state = State::Target { length };
        input.len()
    }

    /// Follows input that passes unchanged, and says how much of it belongs to this state.
    fn observe(&mut self, input: &[u8]) -> usize {
        match self.state {
            State::Method => self.method(input),
            State::Line(kind) => {
                let end = memchr::memchr(b'\n', input);
                let used = end.map_or(input.len(), |end| end + 1);
                let room = LONGEST_LINE - self.line.len();
                self.line.extend_from_slice(&input[..used.min(room)]);
                if end.is_some() {
                    self.state = framing::after_line(kind, &self.line).unwrap_or(State::Untouched);
                    self.line.clear();
                }
                used
            }
            State::Data { remaining, then } => {
                let used = usize::try_from(remaining).map_or(input.len(), |n| n.min(input.len()));
                self.state = match (remaining - used as u64, then) {
                    (0, After::NextRequest) => State::Method,
                    (0, After::ChunkEnd) => State::Line(Line::ChunkEnd),
                    (remaining, then) => State::Data { remaining, then },
                };
                used
            }
            State::Target { .. } | State::Untouched => input.len(),
        }
    }

    /// Empty lines may precede a request. Anywhere else in a method hyper refuses them.
    fn method(&mut self, input: &[u8]) -> usize {
        let Some(space) = memchr::memchr(b' ', input) else { return input.len() };
        self.state = State::Target { length: 0 };
        space + 1
    }
}

/// Says how many bytes it has become.
fn push_mended(byte: u8, output: &mut Vec<u8>) -> usize {
    if byte.is_ascii() && !b"\"#<>\\^`{|}".contains(&byte) {
        output.push(byte);
        return 1;
    }
    output.extend_from_slice(percent_encoding::percent_encode_byte(byte).as_bytes());
    3
}
