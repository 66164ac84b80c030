//! The `Accept` and `Prefer` headers.

use http::header::ACCEPT;
use http::{HeaderMap, HeaderName};

use crate::error::{Code, Error, Result};
use crate::format::JsonOptions;

/// One element of a list header: a value and its parameters.
struct Element<'a>(&'a str);

impl<'a> Element<'a> {
    fn value(&self) -> &'a str {
        self.0.split(';').next().unwrap_or_default().trim()
    }

    fn parameter(&self, name: &str) -> Option<&'a str> {
        self.0.split(';').find_map(|parameter| {
            let (key, value) = parameter.split_once('=')?;
            key.trim().eq_ignore_ascii_case(name).then(|| value.trim().trim_matches('"'))
        })
    }

    fn quality(&self) -> f32 {
        self.parameter("q").and_then(|q| q.parse().ok()).unwrap_or(1.0)
    }
}

fn elements(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = Element<'_>> {
    (headers.get_all(name).into_iter())
        .filter_map(|value| value.to_str().ok())
        .flat_map(|list| list.split(','))
        .map(Element)
        .filter(|element| !element.value().is_empty())
}

pub fn accepted_json(headers: &HeaderMap) -> Result<JsonOptions> {
    if elements(headers, ACCEPT).next().is_none() {
        return Ok(JsonOptions::default());
    }
    let most_specific =
        ["application/json", "application/*", "*/*"].into_iter().find_map(|range| {
            elements(headers, ACCEPT).find(|element| element.value().eq_ignore_ascii_case(range))
        });
    match most_specific.filter(|element| element.quality() > 0.0) {
        Some(element) => Ok(JsonOptions {
            wide_numbers_as_strings: element
                .parameter("IEEE754Compatible")
                .is_some_and(|value| value.eq_ignore_ascii_case("true")),
        }),
        None => {
            Err(Error::new(Code::NotAcceptable, "The Accept header rules out application/json."))
        }
    }
}

/// RFC 7240: the first mention counts, and what is not understood is ignored.
pub fn preference<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    elements(headers, HeaderName::from_static("prefer")).find_map(|element| element.parameter(name))
}
