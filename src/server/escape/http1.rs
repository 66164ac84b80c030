//! Escapes the request targets of an HTTP/1 connection.

use super::framing::{self, AfterData, Line, State};
use super::percent::push_escaped;

/// Only this much of a line is kept. The lines that determine framing are far shorter.
const MAX_LINE_BYTES: usize = 256;

pub struct Http1Escaper {
    state: State,
    line: Vec<u8>,
    max_target: usize,
}

impl Http1Escaper {
    /// A target is truncated just past `max_target` bytes. The router then refuses it as too long,
    /// with a better message than hyper's.
    pub fn new(max_target: usize) -> Self {
        Self { state: State::Method, line: Vec::new(), max_target }
    }

    pub fn escape(&mut self, mut input: &[u8], output: &mut Vec<u8>) {
        while !input.is_empty() {
            let used = match self.state {
                State::Target { length } => self.escape_target(input, length, output),
                _ => {
                    let used = self.track_framing(input);
                    output.extend_from_slice(&input[..used]);
                    used
                }
            };
            input = &input[used..];
        }
    }

    fn escape_target(&mut self, input: &[u8], mut length: usize, output: &mut Vec<u8>) -> usize {
        for (index, &byte) in input.iter().enumerate() {
            if byte == b' ' || byte.is_ascii_control() {
                output.push(byte);
                self.state =
                    if byte == b' ' { State::Line(Line::Version) } else { State::PassThrough };
                return index + 1;
            }
            if length <= self.max_target {
                length += push_escaped(byte, output);
            }
        }
        self.state = State::Target { length };
        input.len()
    }

    /// Tracks input that passes unchanged, and returns how many bytes belong to the current state.
    fn track_framing(&mut self, input: &[u8]) -> usize {
        match self.state {
            State::Method => self.skip_method(input),
            State::Line(kind) => {
                let end = memchr::memchr(b'\n', input);
                let used = end.map_or(input.len(), |end| end + 1);
                let room = MAX_LINE_BYTES - self.line.len();
                self.line.extend_from_slice(&input[..used.min(room)]);
                if end.is_some() {
                    self.state =
                        framing::after_line(kind, &self.line).unwrap_or(State::PassThrough);
                    self.line.clear();
                }
                used
            }
            State::Data { remaining, then } => {
                let used = usize::try_from(remaining).map_or(input.len(), |n| n.min(input.len()));
                self.state = match (remaining - used as u64, then) {
                    (0, AfterData::NextRequest) => State::Method,
                    (0, AfterData::ChunkEnd) => State::Line(Line::ChunkEnd),
                    (remaining, then) => State::Data { remaining, then },
                };
                used
            }
            State::Target { .. } | State::PassThrough => input.len(),
        }
    }

    /// Line endings are skipped along with the method. Empty lines may precede a request, and hyper
    /// refuses a line ending inside a method.
    fn skip_method(&mut self, input: &[u8]) -> usize {
        let Some(space) = memchr::memchr(b' ', input) else { return input.len() };
        self.state = State::Target { length: 0 };
        space + 1
    }
}
