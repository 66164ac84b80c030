//! The `Accept`, `Accept-Encoding`, `Accept-Language` and `Content-Type` headers.

use std::cmp::Reverse;

use http::HeaderMap;
use http::header::{ACCEPT, ACCEPT_ENCODING, ACCEPT_LANGUAGE, CONTENT_TYPE};

use super::list_header::{Element, elements};
use super::media::{Media, MediaType, USUAL_FORMATS};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::Syntax;
use crate::format::{Format, JsonOptions};

/// `named` is a format that the URL asks for, which beats the header.
pub fn format(offers: &[MediaType], named: Option<&str>, headers: &HeaderMap) -> Result<Format> {
    let short_name = |offer: &MediaType| offer.media.format(JsonOptions::default()).name();
    let choices = |name: &dyn Fn(&MediaType) -> &'static str| {
        offers.iter().take(USUAL_FORMATS.len()).map(name).collect::<Vec<_>>().join("`, `")
    };
    let Some(named) = named.map(Element) else {
        let ranges: Vec<Element<'_>> = elements(headers, ACCEPT).collect();
        let (index, options) = best_match(offers.iter().map(|offer| offer.name), &ranges)
            .ok_or_else(|| not_acceptable(&choices(&|offer| offer.name)))?;
        return Ok(offers[index].media.format(options));
    };
    let is_named = |offer: &&MediaType| {
        [short_name(offer), offer.name].iter().any(|name| name.eq_ignore_ascii_case(named.value()))
    };
    let Some(offer) = offers.iter().find(is_named) else {
        let detail = format!("The format must be one of `{}`.", choices(&short_name));
        return Err(Error::new(Code::InvalidParameter, detail));
    };
    let own = json_options_of(named);
    let options = if own.wide_numbers_as_strings { own } else { json_options(headers) };
    Ok(offer.media.format(options))
}

/// Whether `Accept` ranks `media_type` above all the other offers.
pub fn prefers(media_type: &str, others: &[MediaType], headers: &HeaderMap) -> bool {
    let ranges: Vec<Element<'_>> = elements(headers, ACCEPT).collect();
    let best = best_match(others.iter().map(|offer| offer.name).chain([media_type]), &ranges);
    best.is_some_and(|(index, _)| index == others.len())
}

pub fn json_options(headers: &HeaderMap) -> JsonOptions {
    let mut options = elements(headers, ACCEPT).map(json_options_of);
    options.find(|options| options.wide_numbers_as_strings).unwrap_or_default()
}

/// Chooses one of `offers` by `Accept`. The first offer is the default.
pub fn media_type(offers: &[&'static str], headers: &HeaderMap) -> Result<&'static str> {
    let ranges: Vec<Element<'_>> = elements(headers, ACCEPT).collect();
    let best = best_match(offers.iter().copied(), &ranges);
    best.map(|(index, _)| offers[index]).ok_or_else(|| not_acceptable(&offers.join("`, `")))
}

/// The most preferred language that `find` has. `find` gets tags in lower case: first `de-ch`, and
/// then `de`.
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

/// Returns the index of the offer that the ranges prefer, and the JSON options of its range.
fn best_match<'a>(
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
            .filter_map(|(place, range)| Some((Reverse(specificity(*range, media_type)?), place)));
        let (specificity, place) = covering.min()?;
        let quality = ranges[place].quality();
        if quality == 0 {
            return None;
        }
        Some(((Reverse(quality), specificity, place), (index, json_options_of(ranges[place]))))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, best)| best)
}

/// How specifically a media range names a media type. `None` if the range does not cover the type.
fn specificity(range: Element<'_>, media_type: &str) -> Option<u8> {
    match (range.value().strip_suffix("/*"), media_type.split('/').next()) {
        (None, _) => range.value().eq_ignore_ascii_case(media_type).then_some(2),
        (Some("*"), _) => Some(0),
        (Some(family), own) => family.eq_ignore_ascii_case(own?).then_some(1),
    }
}

fn json_options_of(range: Element<'_>) -> JsonOptions {
    let flag = range.parameter("IEEE754Compatible");
    JsonOptions {
        wide_numbers_as_strings: flag.is_some_and(|value| value.eq_ignore_ascii_case("true")),
        ..JsonOptions::default()
    }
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

/// `None` if the body has no type, or an unknown type. Requiring a type also keeps other sites from
/// writing, because a browser sends a CORS preflight for each of the known types.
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
