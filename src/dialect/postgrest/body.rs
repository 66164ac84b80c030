//! Reads the body of a write or a call as JSON, whatever form it came in.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::Value;

use super::error::Pgrst;
use super::parse::pairs;
use crate::dialect::kit::{Request, RequestBody, negotiate};
use crate::error::{Error, Result, excerpt};
use crate::format::read::{Records, Undeclared};
use crate::value::json_text;

pub const FORM: &str = "application/x-www-form-urlencoded";
const JSON_TYPES: [&str; 3] =
    ["application/json", "application/vnd.pgrst.array+json", "application/vnd.pgrst.array"];

pub struct Payload {
    text: Arc<String>,
    /// The members that count.
    pub columns: Vec<String>,
    pub was_json: bool,
}

pub fn media_type(request: &Request<'_>) -> String {
    negotiate::content_type(request.headers)
        .map_or(JSON_TYPES[0].into(), |it| it.value().to_ascii_lowercase())
}

pub fn is_json(media_type: &str) -> bool {
    JSON_TYPES.contains(&media_type)
}

pub async fn text(request: &Request<'_>, body: &mut RequestBody) -> Result<Arc<String>> {
    body.text(request.headers, request.limits.body_bytes, Undeclared::Refused).await
}

impl Payload {
    /// `columns` is the parameter of that name.
    pub fn new(
        text: Arc<String>,
        media_type: &str,
        columns: Option<Vec<String>>,
        max_nesting: usize,
    ) -> Result<Self> {
        match media_type {
            "text/csv" => Self::of_csv(&text),
            FORM => {
                let members = pairs(&text)?
                    .into_iter()
                    .map(|(name, value)| (name, Value::from(value.unwrap_or_default())));
                let members = serde_json::Map::from_iter(members);
                Ok(Self {
                    columns: members.keys().cloned().collect(),
                    text: Arc::new(Value::from(members).to_string()),
                    was_json: false,
                })
            }
            _ if is_json(media_type) => {
                check_json(&text, max_nesting)?;
                let columns = columns.map_or_else(|| common_members(text.trim_ascii()), Ok)?;
                Ok(Self { text, columns, was_json: true })
            }
            _ => Err(bad_body(format!(
                "A body cannot have the type '{}' here.",
                excerpt(media_type)
            ))),
        }
    }

    pub fn json(&self) -> &str {
        self.text.trim_ascii()
    }

    /// The JSON, if it is an object or an array.
    pub fn rows(&self) -> Result<&str> {
        if self.json().starts_with(['{', '[']) {
            Ok(self.json())
        } else {
            Err(bad_body("The body must be a JSON object, or an array of objects."))
        }
    }

    /// The word NULL stands for null, and an empty field for empty text.
    fn of_csv(text: &str) -> Result<Self> {
        let mut records = Records::new(text, b',');
        records.keeps_formula_guards = true;
        let mut records = records
            .filter(|it| !it.as_ref().is_ok_and(|record| matches!(record.fields[..], [None])));
        let header = records.next().ok_or_else(|| bad_body("The CSV has no header."))??;
        let columns = Vec::from_iter(
            header.fields.into_iter().map(|name| name.unwrap_or_default().into_owned()),
        );
        if BTreeSet::from_iter(&columns).len() < columns.len() {
            return Err(bad_body("The header of the CSV has a name twice."));
        }
        let names =
            Vec::from_iter(columns.iter().map(|name| Value::from(name.as_str()).to_string()));
        let mut json = String::from("[");
        for record in records {
            let record = record?;
            if record.fields.len() != columns.len() {
                return Err(bad_body(format!(
                    "Line {} does not have as many fields as the header.",
                    record.line
                )));
            }
            json += if json.len() == 1 { "{" } else { ",{" };
            for (index, (name, field)) in names.iter().zip(record.fields).enumerate() {
                let value = Value::from(Some(field.unwrap_or_default()).filter(|it| it != "NULL"));
                json += &format!("{}{name}:{value}", if index == 0 { "" } else { "," });
            }
            json.push('}');
            if json.len() > text.len().saturating_mul(MAX_GROWTH).max(MAX_GROWN_BYTES) {
                return Err(bad_body(
                    "The CSV has too many short fields under long names. Send it in parts.",
                ));
            }
        }
        Ok(Self { text: Arc::new(json + "]"), columns, was_json: false })
    }
}

/// JSON repeats the names in each row, so the JSON of a CSV may be this many times as long, or else this long.
const MAX_GROWTH: usize = 8;
const MAX_GROWN_BYTES: usize = 64 << 20;

pub fn check_json(text: &str, max_nesting: usize) -> Result<()> {
    if json_text::nests_over(text, max_nesting) {
        return Err(bad_body(format!("The JSON is nested over {max_nesting} deep.")));
    }
    let parsed = serde_json::from_str::<serde::de::IgnoredAny>(text);
    parsed.map(drop).map_err(|error| bad_body(format!("The body is not valid JSON: {error}.")))
}

/// A member that only some rows had would be lost or made null, so all rows must have the same.
fn common_members(json: &str) -> Result<Vec<String>> {
    let names = |row| {
        json_text::members(row).map(|members| BTreeSet::from_iter(members.map(|(name, _)| name)))
    };
    let mut rows = json_text::items(json)
        .into_iter()
        .flatten()
        .chain(json.starts_with('{').then_some(json))
        .map(names);
    match rows.next() {
        None => Ok(Vec::new()),
        Some(Some(first)) if rows.all(|other| other.as_ref() == Some(&first)) => {
            Ok(first.into_iter().map(Into::into).collect())
        }
        Some(_) => Err(bad_body("The items of the array must be objects with the same keys.")
            .hint("Or name the keys to store in the parameter 'columns'.")),
    }
}

fn bad_body(message: impl Into<String>) -> Error {
    Pgrst::BadBody.error(message)
}
