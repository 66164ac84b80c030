//! Text files as people save them.

use std::path::Path;

use encoding_rs::Encoding;

/// UTF-8, or UTF-16 with a byte-order mark, with any kind of line ending.
pub fn read(path: &Path) -> Result<String, String> {
    let (text, encoding, is_malformed) = decode(path)?;
    if is_malformed || text.contains('\0') {
        let line = line_at(&text, text.find(['\u{FFFD}', '\0']).unwrap_or(0));
        return Err(format!(
            "{}, line {line}: this is not {}; save the file as UTF-8",
            path.display(),
            encoding.name()
        ));
    }
    Ok(text)
}

/// For a file whose lines each stand alone.
pub fn read_lossy(path: &Path) -> Result<String, String> {
    decode(path).map(|(text, ..)| text)
}

pub fn bytes(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}

/// The line of a byte, counting from 1.
pub fn line_at(text: &str, at: usize) -> usize {
    1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count()
}

fn decode(path: &Path) -> Result<(String, &'static Encoding, bool), String> {
    let bytes = bytes(path)?;
    let (text, encoding, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    Ok((text.replace("\r\n", "\n").replace('\r', "\n"), encoding, is_malformed))
}

/// Comments say nothing, and are what is left of a file that has been cut off after its heading.
pub fn is_empty_toml(text: &str) -> bool {
    text.lines().map(str::trim).all(|line| line.is_empty() || line.starts_with('#'))
}
