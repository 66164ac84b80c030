//! Text files as people save them.

use std::path::Path;

/// UTF-8, or UTF-16 with a byte-order mark, with any kind of line ending.
pub fn read(path: &Path) -> Result<String, String> {
    let name = path.display();
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read {name}: {error}"))?;
    let (encoding, mark) =
        encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if is_malformed || text.contains('\0') {
        let line = line_at(&text, text.find(['\u{FFFD}', '\0']).unwrap_or(0));
        return Err(format!(
            "{name}, line {line}: this is not {}; save the file as UTF-8",
            encoding.name()
        ));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The line of a byte, counting from 1.
pub fn line_at(text: &str, at: usize) -> usize {
    1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count()
}
