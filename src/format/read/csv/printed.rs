//! Arrays, records, `hstore` and `bytea` as PostgreSQL prints them, turned into the forms of the API.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::currency;
use super::number::{self, Reading};
use crate::value::json_text::is_valid;
use crate::value::{Field, Kind, Type};

/// PostgreSQL's own limit.
const MAX_DIMENSIONS: usize = 6;

/// `None` if the text is not in PostgreSQL's form.
pub fn convert(text: &str, value_type: &Type) -> Option<String> {
    let mut printed = Printed(text.trim_ascii());
    let mut json = String::new();
    match &value_type.kind {
        Kind::Bytes => return base64(text),
        Kind::Array(element) => printed.array(element, 1, &mut json)?,
        Kind::Composite(fields) => printed.record(fields, &mut json)?,
        Kind::Hstore => printed.hstore(&mut json)?,
        _ => return None,
    }
    printed.0.is_empty().then_some(json)
}

/// What is left to read.
struct Printed<'a>(&'a str);

impl Printed<'_> {
    fn array(&mut self, element: &Type, dimension: usize, json: &mut String) -> Option<()> {
        self.eat("{")?;
        json.push('[');
        let mut is_last = self.eat("}").is_some();
        while !is_last {
            if self.0.trim_ascii_start().starts_with('{') {
                // JSON could not tell a further dimension from an element that is an array.
                let is_like_array = matches!(
                    element.kind,
                    Kind::Json | Kind::Jsonb | Kind::Vector | Kind::Array(_)
                );
                if is_like_array || dimension == MAX_DIMENSIONS {
                    return None;
                }
                self.array(element, dimension + 1, json)?;
            } else {
                json.push_str(&to_json(self.element(&[element.delimiter, '}'])?, element)?);
            }
            is_last = self.eat("}").is_some();
            if !is_last {
                self.eat(element.delimiter.encode_utf8(&mut [0; 4]))?;
                json.push(',');
            }
        }
        json.push(']');
        Some(())
    }

    fn record(&mut self, fields: &[Field], json: &mut String) -> Option<()> {
        let mut members = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            self.eat(if index == 0 { "(" } else { "," })?;
            let text = if self.0.starts_with('"') {
                self.eat("\"")?;
                Some(self.quoted()?)
            } else {
                Some(self.until(&[',', ')'])?.to_owned()).filter(|text| !text.is_empty())
            };
            members.push(format!(
                "{}:{}",
                Value::from(&*field.name),
                to_json(text, &field.value_type)?
            ));
        }
        *json = format!("{{{}}}", members.join(","));
        self.eat(")")
    }

    fn hstore(&mut self, json: &mut String) -> Option<()> {
        json.push('{');
        while !self.0.is_empty() {
            if json.len() > 1 {
                self.eat(",")?;
                json.push(',');
            }
            self.eat("\"")?;
            let key = self.quoted()?;
            self.eat("=>")?;
            let value = match self.eat("NULL") {
                Some(()) => None,
                None => Some(self.eat("\"").and_then(|()| self.quoted())?),
            };
            json.push_str(&format!("{}:{}", Value::from(key), Value::from(value)));
        }
        json.push('}');
        Some(())
    }

    /// An element of an array, which is null if it is a bare NULL.
    fn element(&mut self, ends: &[char]) -> Option<Option<String>> {
        if self.eat("\"").is_some() {
            return self.quoted().map(Some);
        }
        match self.until(ends)?.trim_ascii() {
            "" => None,
            bare if bare.eq_ignore_ascii_case("NULL") => Some(None),
            bare => Some(Some(bare.to_owned())),
        }
    }

    /// Reads what follows an opening quote. Arrays escape a quote with a backslash, and records double it.
    fn quoted(&mut self) -> Option<String> {
        let (mut text, mut characters) = (String::new(), self.0.chars());
        loop {
            match characters.next()? {
                '"' if !characters.as_str().starts_with('"') => break,
                '"' | '\\' => text.push(characters.next()?),
                other => text.push(other),
            }
        }
        self.0 = characters.as_str();
        Some(text)
    }

    fn until(&mut self, ends: &[char]) -> Option<&str> {
        let (bare, rest) = self.0.split_at(self.0.find(ends)?);
        self.0 = rest;
        (!bare.contains(['"', '\\'])).then_some(bare)
    }

    fn eat(&mut self, token: &str) -> Option<()> {
        self.0 = self.0.trim_ascii_start().strip_prefix(token)?;
        Some(())
    }
}

fn to_json(text: Option<String>, value_type: &Type) -> Option<String> {
    let Some(text) = text else { return Some("null".into()) };
    let scalar = match &value_type.kind {
        Kind::Array(_) | Kind::Composite(_) | Kind::Hstore => return convert(&text, value_type),
        // JSON's null would turn into SQL's.
        kind if kind.is_structured() => {
            return (is_valid(&text) && text.trim_ascii() != "null").then_some(text);
        }
        Kind::Bytes => base64(&text)?,
        _ if value_type.label == "money" => {
            match currency::split(&text).map(|(_, amount)| number::read(&amount)) {
                Some(Reading::WithPoint(plain) | Reading::WithComma(plain)) => plain,
                _ => text,
            }
        }
        _ => text,
    };
    Some(Value::from(scalar).to_string())
}

fn base64(text: &str) -> Option<String> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8);
    let bytes: Vec<u8> =
        text.strip_prefix("\\x")?.as_bytes().chunks(2).map(byte).collect::<Option<_>>()?;
    Some(BASE64_STANDARD.encode(bytes))
}
