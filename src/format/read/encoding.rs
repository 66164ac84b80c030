//! Finds a body's character encoding, and decodes it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::line_at;
use crate::error::{Code, Error, Result, excerpt};

/// What to make of bytes that are not UTF-8 and do not say what they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Undeclared {
    Refused,
    /// As Excel saves in western Europe and the Americas, unless they look like something else.
    Western,
    /// XML says for itself, and is UTF-8 if it does not. Anything else is as for `Western`.
    Markup,
}

/// A byte-order mark beats the declaration. No text starts with NUL, so one shows UTF-16.
pub fn decode(
    mut bytes: Vec<u8>,
    declared: Option<&'static Encoding>,
    undeclared: Undeclared,
) -> Result<String> {
    let is_xml = undeclared == Undeclared::Markup && bytes.trim_ascii_start().starts_with(b"<");
    let declared =
        if is_xml && declared.is_none() { Some(in_declaration(&bytes)?) } else { declared };
    let (encoding, mark_length) =
        Encoding::for_bom(&bytes).unwrap_or_else(|| match (&bytes[..], declared) {
            ([0, 1..=127, ..], _) => (UTF_16BE, 0),
            ([1..=127, 0, ..], _) => (UTF_16LE, 0),
            (_, None) if undeclared != Undeclared::Refused && looks_western(&bytes) => {
                (WINDOWS_1252, 0)
            }
            _ => (declared.unwrap_or(UTF_8), 0),
        });
    bytes.drain(..mark_length);
    let refuse = |place: String| -> Error {
        Error::new(Code::BadEncoding, format!("The body is not valid {}{place}.", encoding.name()))
            .hint("Save it as UTF-8, or name its encoding in Content-Type, as with charset=windows-1250.")
    };
    if encoding == UTF_8 {
        return String::from_utf8(bytes).map_err(|error| {
            refuse(format!(
                " on line {}",
                line_at(error.as_bytes(), error.utf8_error().valid_up_to())
            ))
        });
    }
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes);
    text.map(Into::into).ok_or_else(|| refuse(String::new()))
}

pub fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::new(
            Code::UnsupportedMediaType,
            format!("The charset `{}` is not known.", excerpt(label)),
        )
    })
}

/// One that can be read as ASCII is not in UTF-16, whatever a writer of strings has put there.
fn in_declaration(xml: &[u8]) -> Result<&'static Encoding> {
    let start = xml.trim_ascii_start().split(|&byte| byte == b'>').next().unwrap_or_default();
    let declaration = str::from_utf8(start).ok().and_then(|start| start.strip_prefix("<?xml"));
    let label = declaration.and_then(|it| it.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    label.map_or(Ok(UTF_8), encoding_named).map(Encoding::output_encoding)
}

/// Its accents stand among plain letters, where other scripts have runs of high bytes, and
/// damaged UTF-8 has sound characters too.
fn looks_western(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err()
        && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && !bytes.iter().any(|byte| matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D))
        && bytes.split(u8::is_ascii).all(|run| run.len() < 4)
}
