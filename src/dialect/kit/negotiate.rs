//! The `Accept`, `Accept-Encoding`, `Accept-Language` and `Content-Type` headers.

use std::cmp::Reverse;

use http::header::{ACCEPT, ACCEPT_ENCODING, ACCEPT_LANGUAGE, CONTENT_TYPE};
use http::{HeaderMap, HeaderName};

use super::media::{Media, MediaType, USUAL_FORMATS};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::Syntax;
use crate::format::{Format, JsonOptions};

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
pub fn format(offers: &[MediaType], named: Option<&str>, headers: &HeaderMap) -> Result<Format> {
    let short_name = |offer: &MediaType| offer.media.format(JsonOptions::default()).1;
    let choices = |name: &dyn Fn(&MediaType) -> &'static str| {
        offers.iter().take(USUAL_FORMATS.len()).map(name).collect::<Vec<_>>().join("`, `")
    };
    let Some(named) = named.map(Element) else {
        let ranges: Vec<Element<'_>> = elements(headers, ACCEPT).collect();
        let (index, options) = most_wanted(offers.iter().map(|offer| offer.name), &ranges)
            .ok_or_else(|| not_acceptable(&choices(&|offer| offer.name)))?;
        return Ok(offers[index].media.format(options).0);
    };
    let is_named = |offer: &&MediaType| {
        [short_name(offer), offer.name].iter().any(|name| name.eq_ignore_ascii_case(named.value()))
    };
    let Some(offer) = offers.iter().find(is_named) else {
        let detail = format!("The format must be one of `{}`.", choices(&short_name));
        return Err(Error::new(Code::InvalidParameter, detail));
    };
    let own = Some(named.json_options()).filter(|options| options.wide_numbers_as_strings);
    Ok(offer.media.format(own.unwrap_or_else(|| json_options(headers))).0)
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

/// How a list of entities is written in a body, and whether the body is a merge patch.
pub fn body_syntax(headers: &HeaderMap) -> Result<(Syntax, bool)> {
    Ok(match body_media(headers) {
        Some(Media::Json) => (Syntax::Json, false),
        Some(Media::MergePatch) => (Syntax::Json, true),
        Some(Media::Ndjson) => (Syntax::Ndjson, false),
        Some(Media::Csv) => (Syntax::Csv, false),
        Some(Media::Tsv) => (Syntax::Tsv, false),
        Some(Media::Xml) | None => {
            return Err(unsupported_body(
                headers,
                "A write",
                "application/json, or text/csv or application/x-ndjson",
            ));
        }
    })
}

/// `None` if the body has no type, or an unknown one. To require a type also keeps other sites from
/// writing, since a browser asks first before it sends any of the known ones.
pub fn body_media(headers: &HeaderMap) -> Option<Media> {
    Media::named(content_type(headers)?.value())
}

/// `subject` starts a sentence, and `choices` are the types that would do.
pub fn unsupported_body(headers: &HeaderMap, subject: &str, choices: &str) -> Error {
    let detail = match content_type(headers) {
        Some(it) => {
            format!("{subject} cannot be sent as {}.", excerpt(&it.value().to_ascii_lowercase()))
        }
        None => "The body has no Content-Type.".to_owned(),
    };
    Error::new(Code::UnsupportedMediaType, detail)
        .hint(format!("Add the header Content-Type: {choices}."))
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
