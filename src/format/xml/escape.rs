//! What XML cannot hold is written `_xHHHH_`, as SQL/XML does in names.

use std::borrow::Cow;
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
        if is_plain { push(character, out) } else { push_escaped(character, out) }
    }
}

/// With `is_escaped`, a literal `_x` is escaped too, so that it cannot be read as an escape.
pub fn text(text: &str, is_escaped: bool, out: &mut Vec<u8>) {
    for (index, character) in text.char_indices() {
        match character {
            '&' => out.extend_from_slice(b"&amp;"),
            '<' => out.extend_from_slice(b"&lt;"),
            '>' => out.extend_from_slice(b"&gt;"),
            // A parser would turn a raw carriage return into a line feed.
            '\r' => out.extend_from_slice(b"&#13;"),
            '_' if is_escaped && text[index..].starts_with("_x") => push_escaped(character, out),
            _ if is_allowed(character) => push(character, out),
            _ => push_escaped(character, out),
        }
    }
}

/// Writes an attribute's value, without its double quotes.
pub fn attribute(value: &str, out: &mut Vec<u8>) {
    for piece in value.split_inclusive(['"', '\t', '\n']) {
        let reference: &[u8] = match piece.as_bytes().last() {
            Some(b'"') => b"&quot;",
            Some(b'\t') => b"&#9;",
            Some(b'\n') => b"&#10;",
            _ => b"",
        };
        text(&piece[..piece.len() - usize::from(!reference.is_empty())], false, out);
        out.extend_from_slice(reference);
    }
}

/// The reverse of [`name`], and of [`text`] with `is_escaped`.
pub fn decoded(escaped: &str) -> Cow<'_, str> {
    if !escaped.contains("_x") {
        return escaped.into();
    }
    let mut plain = String::new();
    let mut rest = escaped;
    while let Some((before, after)) = rest.split_once("_x") {
        plain.push_str(before);
        if let Some((digits, next)) = after.split_once('_')
            && let Some(character) = character_of(digits)
        {
            plain.push(character);
            rest = next;
        } else {
            plain.push_str("_x");
            rest = after;
        }
    }
    (plain + rest).into()
}

fn character_of(hex: &str) -> Option<char> {
    if !(4..=8).contains(&hex.len()) || !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    char::from_u32(u32::from_str_radix(hex, 16).ok()?)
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

fn push_escaped(character: char, out: &mut Vec<u8>) {
    // Writing to a `Vec` cannot fail.
    let _ = write!(out, "_x{:04X}_", u32::from(character));
}
