//! The `Accept`, `Accept-Encoding`, `Accept-Language` and `Content-Type` headers.

use std::cmp::Reverse;

use http::header::{ACCEPT, ACCEPT_ENCODING, ACCEPT_LANGUAGE, CONTENT_TYPE};
use http::{HeaderMap, HeaderName};

use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::Syntax;
use crate::format::{Format, JsonOptions};

/// A format, by its short name and its media type.
pub struct Offer(&'static str, &'static str, fn(JsonOptions) -> Format);

/// The first is the default.
pub const ALL_FORMATS: &[Offer] = &[
    Offer("json", "application/json", Format::Json),
    Offer("csv", "text/csv", |_| Format::Csv),
    Offer("ndjson", "application/x-ndjson", Format::Ndjson),
    Offer("xml", "application/xml", |_| Format::Xml),
    Offer("ndjson", "application/ndjson", Format::Ndjson),
    Offer("xml", "text/xml", |_| Format::Xml),
];
pub const ONLY_JSON: &[Offer] = ALL_FORMATS.split_at(1).0;

/// One element of a list header: a value and its parameters.
#[derive(Clone, Copy)]
pub struct Element<'a>(&'a str);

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

    /// In thousandths.
    fn quality(&self) -> u16 {
        let quality: Option<f32> = self.parameter("q").and_then(|q| q.parse().ok());
        (quality.filter(|q| (0.0..=1.0).contains(q)).unwrap_or(1.0) * 1000.0).round() as u16
    }

    /// How closely this range names a media type, if it covers it.
    fn closeness(&self, media_type: &str) -> Option<u8> {
        match (self.value().strip_suffix("/*"), media_type.split('/').next()) {
            (None, _) => self.value().eq_ignore_ascii_case(media_type).then_some(2),
            (Some("*"), _) => Some(0),
            (Some(family), own) => family.eq_ignore_ascii_case(own?).then_some(1),
        }
    }

    fn json_options(&self) -> JsonOptions {
        let flag = self.parameter("IEEE754Compatible");
        JsonOptions {
            wide_numbers_as_strings: flag.is_some_and(|value| value.eq_ignore_ascii_case("true")),
        }
    }
}

pub fn split_unquoted(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.split(move |character: char| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = is_quoted && character == '\\' && !is_escaped;
        character == separator && !is_quoted
    })
}

fn elements(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = Element<'_>> {
    (headers.get_all(name).into_iter())
        .filter_map(|value| value.to_str().ok())
        .flat_map(|list| split_unquoted(list, ','))
        .map(Element)
        .filter(|element| !element.value().is_empty())
}

/// `named` is a format that the URL asks for, which beats the header.
pub fn format(offers: &[Offer], named: Option<&str>, headers: &HeaderMap) -> Result<Format> {
    let ranges: Vec<Element<'_>> = elements(headers, ACCEPT).collect();
    let choices =
        |name: fn(&Offer) -> &str| offers.iter().take(4).map(name).collect::<Vec<_>>().join("`, `");
    let Some(named) = named.map(Element) else {
        let (index, options) = most_wanted(offers.iter().map(|offer| offer.1), &ranges)
            .ok_or_else(|| not_acceptable(&choices(|offer| offer.1)))?;
        return Ok(offers[index].2(options));
    };
    let is_named = |offer: &&Offer| {
        [offer.0, offer.1].iter().any(|name| name.eq_ignore_ascii_case(named.value()))
    };
    let Offer(_, _, build) = offers.iter().find(is_named).ok_or_else(|| {
        Error::new(
            Code::InvalidParameter,
            format!("The format must be one of `{}`.", choices(|offer| offer.0)),
        )
    })?;
    let own = Some(named.json_options()).filter(|options| options.wide_numbers_as_strings);
    Ok(build(own.unwrap_or_else(|| json_options(headers))))
}

pub fn json_options(headers: &HeaderMap) -> JsonOptions {
    let mut options = elements(headers, ACCEPT).map(|range| range.json_options());
    options.find(|options| options.wide_numbers_as_strings).unwrap_or_default()
}

/// The first is the default.
pub fn media_type(offers: &[&'static str], headers: &HeaderMap) -> Result<&'static str> {
    let ranges: Vec<Element<'_>> = elements(headers, ACCEPT).collect();
    let best = most_wanted(offers.iter().copied(), &ranges);
    best.map(|(index, _)| offers[index]).ok_or_else(|| not_acceptable(&offers.join("`, `")))
}

/// The most wanted language that `find` has, in small letters: `de-ch`, or else `de`.
pub fn language<T>(headers: &HeaderMap, find: impl Fn(&str) -> Option<T>) -> Option<T> {
    let mut ranges: Vec<_> =
        elements(headers, ACCEPT_LANGUAGE).filter(|it| it.quality() > 0).collect();
    ranges.sort_by_key(|range| Reverse(range.quality()));
    ranges.iter().find_map(|range| {
        let tag = range.value().to_ascii_lowercase();
        std::iter::successors(Some(&*tag), |tag| Some(tag.rsplit_once('-')?.0)).find_map(&find)
    })
}

fn not_acceptable(choices: &str) -> Error {
    Error::new(Code::NotAcceptable, format!("The Accept header allows none of `{choices}`."))
}

/// Gives the index of a media type.
fn most_wanted<'a>(
    offers: impl Iterator<Item = &'a str>,
    ranges: &[Element<'_>],
) -> Option<(usize, JsonOptions)> {
    let has = |range: &str| {
        ranges.iter().any(|element| element.value() == range && element.quality() > 0)
    };
    // A browser ranks XML above `*/*`, but whoever typed the URL expects what curl gets.
    if matches!(ranges, [] | [Element("*/*")])
        || ["text/html", "application/xhtml+xml", "*/*"].into_iter().all(has)
    {
        return Some((0, JsonOptions::default()));
    }
    let ranked = offers.enumerate().filter_map(|(index, media_type)| {
        let covering = ranges
            .iter()
            .enumerate()
            .filter_map(|(place, range)| Some((Reverse(range.closeness(media_type)?), place)));
        let (closeness, place) = covering.min()?;
        let quality = Some(ranges[place].quality()).filter(|&quality| quality > 0)?;
        Some(((Reverse(quality), closeness, place), (index, ranges[place].json_options())))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, best)| best)
}

/// How a body is written, and whether it is a merge patch. Requiring a type also keeps other
/// sites from writing, since a browser asks first before it sends any of these.
pub fn body_syntax(headers: &HeaderMap) -> Result<(Syntax, bool)> {
    let declared = content_type(headers).map(|element| element.value().to_ascii_lowercase());
    Ok(match declared.as_deref().unwrap_or_default() {
        "application/json" | "text/json" => (Syntax::Json, false),
        "application/merge-patch+json" => (Syntax::Json, true),
        "application/x-ndjson" | "application/ndjson" | "application/jsonl" => {
            (Syntax::Ndjson, false)
        }
        "text/csv" | "application/csv" => (Syntax::Csv, false),
        "text/tab-separated-values" => (Syntax::Tsv, false),
        other => {
            let detail = match other {
                "" => "The body has no Content-Type.".to_owned(),
                _ => format!("A write cannot be sent as {}.", excerpt(other)),
            };
            return Err(Error::new(Code::UnsupportedMediaType, detail)
                .hint("Add the header Content-Type: application/json, or text/csv or application/x-ndjson."));
        }
    })
}

pub fn content_type(headers: &HeaderMap) -> Option<Element<'_>> {
    elements(headers, CONTENT_TYPE).next()
}

pub fn accepts_coding(headers: &HeaderMap, coding: &str) -> bool {
    let quality = |name: &str| {
        elements(headers, ACCEPT_ENCODING)
            .find(|it| it.value().eq_ignore_ascii_case(name))
            .map(|it| it.quality())
    };
    quality(coding).or_else(|| quality("*")).is_some_and(|quality| quality > 0)
}
