//! Names in the SQL that a review prints.

use sqlparser::keywords::ALL_KEYWORDS;

/// The name, in quotes if it needs them.
pub fn identifier(name: &str) -> String {
    let is_plain = name.starts_with(|it: char| it.is_ascii_lowercase())
        && name.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || it == b'_')
        && (name == "public"
            || name == "id"
            || ALL_KEYWORDS.binary_search(&name.to_uppercase().as_str()).is_err());
    if is_plain { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}
