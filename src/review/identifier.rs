//! Names in the SQL and the definitions that a review prints.

use crate::catalog::EntitySet;
use crate::text::quote_identifier;
use sqlparser::keywords::ALL_KEYWORDS;
use toml_writer::ToTomlKey;

/// The name, in quotes if it needs them.
pub fn identifier(name: &str) -> String {
    let is_plain = name.starts_with(|it: char| it.is_ascii_lowercase())
        && name.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || it == b'_')
        && (name == "public"
            || name == "id"
            || ALL_KEYWORDS.binary_search(&name.to_uppercase().as_str()).is_err());
    if is_plain { name.to_owned() } else { quote_identifier(name) }
}

/// The start of a line of a definition file about the set.
pub fn entry_of(set: &EntitySet) -> String {
    format!("set.{}", set.written_key().to_toml_key())
}
