//! What XML cannot hold is written `_xHHHH_`, as SQL/XML does in names.

use std::io::Write;

/// Letters are limited to those that every edition of XML 1.0 allows.
pub fn name(name: &str, out: &mut Vec<u8>) {
    for (index, character) in name.char_indices() {
        let is_plain = match character {
            '_' => !name[index..].starts_with("_x"),
            '0'..='9' | '-' | '.' => index > 0,
            'A'..='Z'
            | 'a'..='z'
            | 'À'..='Ö'
            | 'Ø'..='ö'
            | 'ø'..='ı'
            | 'Ĵ'..='ľ'
            | 'Ł'..='ň'
            | 'Ŋ'..='ž' => true,
            'Α'..='Ρ'
            | 'Σ'..='ώ'
            | 'А'..='я'
            | 'ぁ'..='ゔ'
            | 'ァ'..='ヺ'
            | '一'..='龥'
            | '가'..='힣' => true,
            _ => false,
        };
        if is_plain { push(character, out) } else { coded(character, out) }
    }
}

/// With `is_escaped`, text that looks like an escape gets one itself.
pub fn text(text: &str, is_escaped: bool, out: &mut Vec<u8>) {
    for (index, character) in text.char_indices() {
        match character {
            '&' => out.extend_from_slice(b"&amp;"),
            '<' => out.extend_from_slice(b"&lt;"),
            '>' => out.extend_from_slice(b"&gt;"),
            // A parser would turn a raw one into a line feed.
            '\r' => out.extend_from_slice(b"&#13;"),
            '_' if is_escaped && text[index..].starts_with("_x") => coded(character, out),
            _ if is_allowed(character) => push(character, out),
            _ => coded(character, out),
        }
    }
}

pub fn is_allowed(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

fn push(character: char, out: &mut Vec<u8>) {
    match u8::try_from(character) {
        Ok(byte) if byte.is_ascii() => out.push(byte),
        _ => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
    }
}

fn coded(character: char, out: &mut Vec<u8>) {
    // Writing to a `Vec` cannot fail.
    let _ = write!(out, "_x{:04X}_", u32::from(character));
}
