//! The name of a file in `Content-Disposition`, as RFC 6266 has it.

use crate::text::utf8_or_latin1;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const IN_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// The ASCII `filename` is for old clients. It has no slash, because some of them would follow a
/// path.
pub fn attachment(name: &str) -> String {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || " .-_()+,".contains(it);
    let plain: String = name.chars().map(|it| if is_plain(it) { it } else { '_' }).collect();
    if plain == name {
        return format!("attachment; filename=\"{name}\"");
    }
    let encoded = utf8_percent_encode(name, IN_NAME);
    format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{encoded}")
}

/// `None` if the header names no file.
pub fn file_name(header: &[u8]) -> Option<String> {
    let parameters = parameters(&utf8_or_latin1(header));
    let named = |name: &str| parameters.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
    let extended = named("filename*").and_then(|(_, value)| value.splitn(3, '\'').nth(2));
    let extended =
        extended.map(|encoded| utf8_or_latin1(&Vec::from_iter(percent_decode_str(encoded))));
    // Browsers and curl percent-encode a quote, CR and LF in a plain `filename`.
    let plain = |value: &str| value.replace("%22", "\"").replace("%0D", "\r").replace("%0A", "\n");
    extended.or_else(|| named("filename").map(|(_, value)| plain(value)))
}

/// A backslash escapes only a quote or another backslash, since browsers do not escape the
/// backslashes in a name.
fn parameters(header: &str) -> Vec<(String, String)> {
    let mut all = Vec::new();
    let mut rest = header;
    while let Some((before, after)) = rest.split_once('=') {
        let name = before.rsplit(';').next().unwrap_or_default().trim();
        let mut value = String::new();
        if let Some(quoted) = after.trim_start().strip_prefix('"') {
            let mut characters = quoted.chars();
            while let Some(character) = characters.next()
                && character != '"'
            {
                let left = characters.as_str();
                let escapes = character == '\\' && left.starts_with(['"', '\\']) && left != "\"";
                if escapes && let Some(escaped) = characters.next() {
                    value.push(escaped);
                } else {
                    value.push(character);
                }
            }
            rest = characters.as_str();
        } else {
            let (token, next) = after.split_once(';').unwrap_or((after, ""));
            value = token.trim().to_owned();
            rest = next;
        }
        all.push((name.to_owned(), value));
    }
    all
}
