//! Finds where an HTTP/1 request ends, by the strictest reading of RFC 9112. The functions here
//! return `None` when the framing is in doubt.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Method,
    Target {
        length: usize,
    },
    Line(Line),
    Data {
        remaining: u64,
        then: AfterData,
    },
    /// The framing is in doubt, so the rest of the connection is left unchanged.
    PassThrough,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Version,
    Header(Framing),
    ChunkSize,
    ChunkEnd,
    Trailer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AfterData {
    NextRequest,
    ChunkEnd,
}

/// What the head of a request has said of its body so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Unstated { may_be_chunked: bool },
    Length(u64),
    Chunked,
}

/// The state that follows `line`. `line` includes its line ending, unless it was truncated.
pub fn after_line(kind: Line, line: &[u8]) -> Option<State> {
    let content = line.strip_suffix(b"\r\n");
    let next = match kind {
        Line::Version => match strip_head_line_ending(line)? {
            b"HTTP/1.1" => Line::Header(Framing::Unstated { may_be_chunked: true }),
            b"HTTP/1.0" => Line::Header(Framing::Unstated { may_be_chunked: false }),
            _ => return None,
        },
        Line::Header(framing) if strip_head_line_ending(line) == Some(b"") => {
            return Some(after_head(framing));
        }
        Line::Header(framing) => Line::Header(after_header(framing, line)?),
        Line::ChunkSize => match chunk_size(content?)? {
            0 => Line::Trailer,
            remaining => return Some(State::Data { remaining, then: AfterData::ChunkEnd }),
        },
        Line::ChunkEnd if content?.is_empty() => Line::ChunkSize,
        Line::ChunkEnd => return None,
        Line::Trailer if content?.is_empty() => return Some(State::Method),
        Line::Trailer if content?.contains(&b'\r') => return None,
        Line::Trailer => Line::Trailer,
    };
    Some(State::Line(next))
}

/// In the head, unlike in a chunked body, hyper takes a bare line feed for a line ending.
fn strip_head_line_ending(line: &[u8]) -> Option<&[u8]> {
    line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n"))
}

fn after_head(framing: Framing) -> State {
    match framing {
        Framing::Unstated { .. } | Framing::Length(0) => State::Method,
        Framing::Length(remaining) => State::Data { remaining, then: AfterData::NextRequest },
        Framing::Chunked => State::Line(Line::ChunkSize),
    }
}

fn after_header(framing: Framing, line: &[u8]) -> Option<Framing> {
    let name = &line[..memchr::memchr(b':', line)?];
    let value = || Some(strip_head_line_ending(line)?[name.len() + 1..].trim_ascii());
    if !name.iter().all(u8::is_ascii_graphic) {
        return None;
    }
    if name.eq_ignore_ascii_case(b"content-length") {
        let Framing::Unstated { .. } = framing else { return None };
        return Some(Framing::Length(number(value()?, 10)?));
    }
    if name.eq_ignore_ascii_case(b"transfer-encoding") {
        let Framing::Unstated { may_be_chunked: true } = framing else { return None };
        return if value()?.eq_ignore_ascii_case(b"chunked") {
            Some(Framing::Chunked)
        } else {
            None
        };
    }
    Some(framing)
}

fn chunk_size(line: &[u8]) -> Option<u64> {
    let digits = line.split(|&byte| byte == b';').next()?;
    if line.contains(&b'\r') { None } else { number(digits, 16) }
}

fn number(digits: &[u8], radix: u32) -> Option<u64> {
    let digits = str::from_utf8(digits).ok().filter(|digits| !digits.starts_with('+'))?;
    u64::from_str_radix(digits, radix).ok()
}
