//! Chooses the form of an answer from `Accept`.

use std::cmp::Reverse;

use http::header::ACCEPT;

use super::context::Context;
use super::error::{JSON, Pgrst};
use crate::catalog::{EntitySet, RelationalFunction};
use crate::dialect::kit::list_header::{self, Element};
use crate::error::{Error, Result, excerpt};
use crate::operation::relational::{ExplainFlag, ExplainOptions, Rendering};

const ANY: &str = "*/*";
const PLAN: &str = "application/vnd.pgrst.plan";
const TEXT_TYPES: [&str; 6] = [
    "application/json",
    "application/geo+json",
    "application/openapi+json",
    "text/csv",
    "text/plain",
    "text/xml",
];
const EXPLAIN_FLAGS: [(&str, ExplainFlag); 5] = [
    ("analyze", ExplainFlag::Analyze),
    ("verbose", ExplainFlag::Verbose),
    ("settings", ExplainFlag::Settings),
    ("buffers", ExplainFlag::Buffers),
    ("wal", ExplainFlag::Wal),
];

pub struct Media {
    pub content_type: String,
    pub rendering: Rendering,
    /// The answer is one object, and there must be exactly one row.
    pub is_singular: bool,
    pub explain: Option<ExplainOptions>,
}

/// What an answer is made from.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub set: &'a EntitySet,
    pub function: Option<&'a RelationalFunction>,
    /// The request selects every column, and nothing else.
    pub has_whole_rows: bool,
}

/// The accepted types, the best first.
pub fn accepted<'a>(context: &Context<'a>) -> Vec<Element<'a>> {
    let mut all = Vec::from_iter(list_header::elements(context.request.headers, ACCEPT));
    all.sort_by_key(|it| (Reverse(it.quality()), it.value().matches('*').count()));
    all
}

pub fn negotiate(context: &Context<'_>, subject: Subject<'_>) -> Result<Media> {
    let accepted = accepted(context);
    let found = match accepted[..] {
        [] => offer(context, subject, ANY, false),
        _ => accepted.iter().filter(|it| it.quality() > 0).find_map(|element| {
            let name = element.value().to_ascii_lowercase();
            match name.strip_prefix(PLAN) {
                Some(format) => plan(context, subject, format, element),
                None => {
                    offer(context, subject, &name, element.parameter("nulls") == Some("stripped"))
                }
            }
        }),
    };
    found.ok_or_else(|| not_acceptable(&accepted))
}

pub fn not_acceptable(accepted: &[Element<'_>]) -> Error {
    let names = Vec::from_iter(accepted.iter().map(Element::value)).join(", ");
    Pgrst::NotAcceptable
        .error(format!("The answer is available in none of these media types: {}", excerpt(&names)))
}

fn offer(
    context: &Context<'_>,
    subject: Subject<'_>,
    name: &str,
    strips_nulls: bool,
) -> Option<Media> {
    let stripped = if strips_nulls { ";nulls=stripped" } else { "" };
    let json = Rendering::Json { strips_nulls: false };
    let (name, rendering) = match name {
        "application/vnd.pgrst.object+json" | "application/vnd.pgrst.object" => {
            let content_type =
                format!("application/vnd.pgrst.object+json{stripped}; charset=utf-8");
            return Some(Media {
                content_type,
                rendering: Rendering::Json { strips_nulls },
                is_singular: true,
                explain: None,
            });
        }
        "application/vnd.pgrst.array+json" | "application/vnd.pgrst.array" => {
            let content_type = if strips_nulls {
                format!("application/vnd.pgrst.array+json{stripped}; charset=utf-8")
            } else {
                JSON.into()
            };
            return Some(Media {
                content_type,
                rendering: Rendering::Json { strips_nulls },
                is_singular: false,
                explain: None,
            });
        }
        _ if let Some(handled) = handler(context, subject, name) => handled,
        ANY | "application/json" => ("application/json", json),
        "text/csv" => (name, Rendering::Text),
        "application/geo+json" => (name, Rendering::Feature),
        _ => return None,
    };
    let content_type = match name {
        ANY => "application/octet-stream".into(),
        _ if TEXT_TYPES.contains(&name) => format!("{name}; charset=utf-8"),
        _ => name.to_owned(),
    };
    Some(Media { content_type, rendering, is_singular: false, explain: None })
}

/// A domain that is named like a media type makes its function or its aggregate the handler of that type.
fn handler<'a>(
    context: &Context<'a>,
    Subject { set, function, has_whole_rows }: Subject<'a>,
    name: &str,
) -> Option<(&'a str, Rendering)> {
    let aggregate = |set, name: &str| {
        let found = context
            .relational
            .aggregates
            .iter()
            .find(|it| it.set == set && it.domain.eq_ignore_ascii_case(name))?;
        Some((found.domain.as_str(), Rendering::Aggregate(found.clone())))
    };
    let own = |name: &str| {
        let domain = function
            .and_then(|it| it.domain.as_deref())
            .filter(|it| it.eq_ignore_ascii_case(name) && set.is_scalar);
        domain
            .map(|domain| (domain, Rendering::Bare))
            .or_else(|| aggregate(Some(set.origin?), name))
    };
    if !name.contains('/') {
        return None;
    }
    has_whole_rows
        .then(|| own(ANY).or_else(|| own(name)))
        .flatten()
        .or_else(|| aggregate(None, name))
}

fn plan(
    context: &Context<'_>,
    subject: Subject<'_>,
    format: &str,
    element: &Element<'_>,
) -> Option<Media> {
    if !context.session.may_explain() || !["", "+text", "+json"].contains(&format) {
        return None;
    }
    let explained = element.parameter("for").unwrap_or("application/json").to_ascii_lowercase();
    let (name, parameters) = explained.split_once(';').unwrap_or((&explained, ""));
    let media = offer(context, subject, name.trim(), parameters.contains("nulls=stripped"))?;
    let given = element.parameter("options").unwrap_or_default();
    let (names, flags): (Vec<&str>, _) = EXPLAIN_FLAGS
        .into_iter()
        .filter(|(name, _)| given.split('|').any(|it| it == *name))
        .unzip();
    let options =
        if names.is_empty() { String::new() } else { format!("; options={}", names.join("|")) };
    let is_json = format == "+json";
    let of_type =
        if name == ANY { ANY } else { media.content_type.trim_end_matches("; charset=utf-8") };
    let content_type = format!(
        "{PLAN}+{}; for=\"{of_type}\"{options}; charset=utf-8",
        if is_json { "json" } else { "text" }
    );
    Some(Media {
        content_type,
        is_singular: false,
        explain: Some(ExplainOptions { is_json, flags }),
        ..media
    })
}
