//! The character encoding of a body, from its header or its XML declaration.

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Code, Error, Result, excerpt};
use crate::text::{self, Charset};

/// What to make of bytes that are not UTF-8 and do not say what they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Undeclared {
    Refused,
    /// The Western encoding in which Excel saves, unless the bytes look like another encoding.
    Western,
    /// XML is read in the encoding of its declaration, or else as UTF-8. Any other body is read as
    /// for `Western`.
    Markup,
}

pub fn decode(
    bytes: Vec<u8>,
    declared: Option<&'static Encoding>,
    undeclared: Undeclared,
) -> Result<String> {
    let charset = match (declared, undeclared) {
        (Some(encoding), _) => Charset::Declared(encoding),
        (None, Undeclared::Refused) => Charset::Declared(UTF_8),
        (None, Undeclared::Markup) if bytes.trim_ascii_start().starts_with(b"<") => {
            Charset::Declared(in_declaration(&bytes)?)
        }
        (None, _) => Charset::Utf8OrWestern,
    };
    text::decode(bytes, charset).map_err(|malformed| {
        let place = malformed.line().map(|line| format!(" on line {line}")).unwrap_or_default();
        let detail = format!("The body is not valid {}{place}.", malformed.encoding.name());
        Error::new(Code::BadEncoding, detail).hint(
            "Save it as UTF-8, or name its encoding in Content-Type, as with charset=windows-1250.",
        )
    })
}

pub fn encoding_named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::new(
            Code::UnsupportedMediaType,
            format!("The charset `{}` is not known.", excerpt(label)),
        )
    })
}

/// The encoding that the XML declaration names. A declaration that can be read as ASCII is not in
/// UTF-16, so that label is taken as UTF-8.
fn in_declaration(xml: &[u8]) -> Result<&'static Encoding> {
    let start = xml.trim_ascii_start().split(|&byte| byte == b'>').next().unwrap_or_default();
    let declaration = str::from_utf8(start).ok().and_then(|start| start.strip_prefix("<?xml"));
    let label = declaration.and_then(|it| it.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(UTF_8) };
    Ok(encoding_named(label)?.output_encoding())
}
