//! Text files as people save them.

use std::path::Path;

use crate::text::{self, Charset, line_at};

/// UTF-8, or UTF-16 with a byte-order mark, with any kind of line ending.
pub fn read(path: &Path) -> Result<String, String> {
    let (text, encoding) = match text::decode(bytes(path)?, Charset::Utf8) {
        Ok(text) if !text.contains('\0') => return Ok(with_unix_line_ends(&text)),
        Ok(text) => (text, "UTF-8"),
        Err(malformed) => (malformed.lossy(), malformed.encoding.name()),
    };
    let text = with_unix_line_ends(&text);
    let line = line_at(&text, text.find(['\u{FFFD}', '\0']).unwrap_or(0));
    Err(format!("{}, line {line}: this is not {encoding}; save the file as UTF-8", path.display()))
}

/// Replaces bytes that cannot be decoded, which suits a file whose lines each stand alone.
pub fn read_lossy(path: &Path) -> Result<String, String> {
    let text =
        text::decode(bytes(path)?, Charset::Utf8).unwrap_or_else(|malformed| malformed.lossy());
    Ok(with_unix_line_ends(&text))
}

pub fn bytes(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}

fn with_unix_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// A file of only comments counts as empty, since a file that was cut off after its heading looks like
/// that.
pub fn is_empty_toml(text: &str) -> bool {
    text.lines().map(str::trim).all(|line| line.is_empty() || line.starts_with('#'))
}
