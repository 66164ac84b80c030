//! The grammar of headers that are lists, such as `Accept: text/csv;q=0.5, application/json`.

use http::{HeaderMap, HeaderName};

/// One element of a list header: a value and its parameters.
#[derive(Clone, Copy)]
pub struct Element<'a>(pub(super) &'a str);

impl<'a> Element<'a> {
    pub fn value(&self) -> &'a str {
        self.0.split(';').next().unwrap_or_default().trim()
    }

    pub fn parameter(&self, name: &str) -> Option<&'a str> {
        split_unquoted(self.0, ';').find_map(|parameter| {
            let (key, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            key.trim().eq_ignore_ascii_case(name).then(|| value.trim().trim_matches('"'))
        })
    }

    /// The `q` parameter, in thousandths. A missing or invalid value counts as 1.
    pub fn quality(&self) -> u16 {
        let quality: Option<f32> = self.parameter("q").and_then(|q| q.parse().ok());
        (quality.filter(|q| (0.0..=1.0).contains(q)).unwrap_or(1.0) * 1000.0).round() as u16
    }
}

/// The elements of all the header's lines. A line that is not ASCII is skipped.
pub fn elements(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = Element<'_>> {
    (headers.get_all(name).into_iter())
        .filter_map(|value| value.to_str().ok())
        .flat_map(|list| split_unquoted(list, ','))
        .map(Element)
        .filter(|element| !element.value().is_empty())
}

/// Splits at each `separator` that is outside double quotes.
pub fn split_unquoted(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    text.split(move |character: char| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = is_quoted && character == '\\' && !is_escaped;
        character == separator && !is_quoted
    })
}
