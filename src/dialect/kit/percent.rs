//! Percent-encoding. Decoding is strict, since a guess could select the wrong row.

use percent_encoding::{
    AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode_str, utf8_percent_encode,
};

use crate::error::{Code, Error, Result, excerpt};

const IN_SEGMENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b':').remove(b'@');

/// For query text that is already encoded. Commas and semicolons would be legal, but
/// many clients split a `Link` header at them.
const IN_LINK: &AsciiSet = &IN_SEGMENT
    .remove(b'%')
    .remove(b'+')
    .remove(b'=')
    .remove(b'$')
    .remove(b'/')
    .remove(b'!')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');

pub fn decode_segment(raw: &str) -> Result<String> {
    if !raw.bytes().any(|byte| matches!(byte, b'%' | 0)) {
        return Ok(raw.to_owned());
    }
    let refuse = |fault: &str| -> Error {
        Error::new(Code::BadEncoding, format!("`{}` {fault}.", excerpt(raw)))
    };
    let has_two_digits =
        |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !raw.split('%').skip(1).all(has_two_digits) {
        return Err(refuse("has a `%` without two hex digits").hint("Write a percent sign as %25."));
    }
    let text = percent_decode_str(raw).decode_utf8().map_err(|_| refuse("is not UTF-8"))?;
    if text.contains('\0') {
        return Err(refuse("has a NUL character, which PostgreSQL cannot hold"));
    }
    Ok(text.into_owned())
}

pub fn decode_query(raw: &str) -> Result<String> {
    if raw.contains('+') { decode_segment(&raw.replace('+', " ")) } else { decode_segment(raw) }
}

pub fn encode_segment(text: &str) -> PercentEncode<'_> {
    utf8_percent_encode(text, IN_SEGMENT)
}

pub fn encode_for_link(raw_pair: &str) -> PercentEncode<'_> {
    utf8_percent_encode(raw_pair, IN_LINK)
}
