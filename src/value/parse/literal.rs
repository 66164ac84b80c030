//! What the parsers return, and the quoting of PostgreSQL's array and record literals.

/// The literal, or what was expected instead, to follow the word "Expected".
pub type Parsed = Result<String, String>;

/// An array of values that are already literals.
pub fn array_literal(items: impl IntoIterator<Item = impl AsRef<str>>, delimiter: char) -> String {
    nullable_array_literal(items.into_iter().map(Some), delimiter)
}

pub fn nullable_array_literal(
    items: impl IntoIterator<Item = Option<impl AsRef<str>>>,
    delimiter: char,
) -> String {
    let mut literal = String::from("{");
    for item in items {
        if literal.len() > 1 {
            literal.push(delimiter);
        }
        match item {
            Some(item) => push_quoted(item.as_ref(), &mut literal),
            None => literal.push_str("NULL"),
        }
    }
    literal + "}"
}

/// One item of an array, record, range or hstore literal.
pub fn quoted(item: &str) -> String {
    let mut literal = String::new();
    push_quoted(item, &mut literal);
    literal
}

pub fn push_quoted(item: &str, out: &mut String) {
    out.push('"');
    let mut start = 0;
    for special in memchr::memchr2_iter(b'"', b'\\', item.as_bytes()) {
        out.extend([&item[start..special], "\\"]);
        start = special;
    }
    out.extend([&item[start..], "\""]);
}
