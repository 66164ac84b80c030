//! Where a request ends, by the strictest reading of RFC 9112. `None` means not sure.

use super::{After, Line, State};

/// What the head of a request has said of its body so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Unstated { may_be_chunked: bool },
    Length(u64),
    Chunked,
}

/// `line` has its line ending, unless it was too long to keep whole.
pub fn after_line(kind: Line, line: &[u8]) -> Option<State> {
    let content = line.strip_suffix(b"\r\n");
    let next = match kind {
        Line::Version => match in_head(line)? {
            b"HTTP/1.1" => Line::Header(Framing::Unstated { may_be_chunked: true }),
            b"HTTP/1.0" => Line::Header(Framing::Unstated { may_be_chunked: false }),
            _ => return None,
        },
        Line::Header(framing) if in_head(line) == Some(b"") => return Some(body(framing)),
        Line::Header(framing) => Line::Header(after_header(framing, line)?),
        Line::ChunkSize => match chunk_size(content?)? {
            0 => Line::Trailer,
            remaining => return Some(State::Data { remaining, then: After::ChunkEnd }),
        },
        Line::ChunkEnd => content?.is_empty().then_some(Line::ChunkSize)?,
        Line::Trailer if content?.is_empty() => return Some(State::Method),
        Line::Trailer => (!content?.contains(&b'\r')).then_some(Line::Trailer)?,
    };
    Some(State::Line(next))
}

/// In the head, unlike in a chunked body, hyper takes a bare line feed for a line ending.
fn in_head(line: &[u8]) -> Option<&[u8]> {
    line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n"))
}

fn body(framing: Framing) -> State {
    match framing {
        Framing::Unstated { .. } | Framing::Length(0) => State::Method,
        Framing::Length(remaining) => State::Data { remaining, then: After::NextRequest },
        Framing::Chunked => State::Line(Line::ChunkSize),
    }
}

fn after_header(framing: Framing, line: &[u8]) -> Option<Framing> {
    let name = &line[..memchr::memchr(b':', line)?];
    let value = || Some(in_head(line)?[name.len() + 1..].trim_ascii());
    if !name.iter().all(u8::is_ascii_graphic) {
        None
    } else if name.eq_ignore_ascii_case(b"content-length") {
        matches!(framing, Framing::Unstated { .. })
            .then_some(Framing::Length(number(value()?, 10)?))
    } else if name.eq_ignore_ascii_case(b"transfer-encoding") {
        let is_chunked = value()?.eq_ignore_ascii_case(b"chunked");
        (is_chunked && framing == Framing::Unstated { may_be_chunked: true })
            .then_some(Framing::Chunked)
    } else {
        Some(framing)
    }
}

fn chunk_size(line: &[u8]) -> Option<u64> {
    let digits = line.split(|&byte| byte == b';').next()?;
    if line.contains(&b'\r') { None } else { number(digits, 16) }
}

fn number(digits: &[u8], radix: u32) -> Option<u64> {
    let digits = str::from_utf8(digits).ok().filter(|digits| !digits.starts_with('+'))?;
    u64::from_str_radix(digits, radix).ok()
}
