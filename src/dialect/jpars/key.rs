//! Keys in URLs: the parts in the order of their names, with `+` between them.

use std::fmt::Write;

use crate::catalog::EntitySet;
use crate::dialect::percent::{decode_segment, encode_segment};
use crate::error::{Code, Error, Result};

/// The index in the set's key of each part in a URL. Java sorts by UTF-16.
pub fn order(set: &EntitySet) -> Vec<usize> {
    let mut order: Vec<usize> = (0..set.key.len()).collect();
    order.sort_by(|&one, &other| {
        set.key[one].name.encode_utf16().cmp(set.key[other].name.encode_utf16())
    });
    order
}

/// Gives the parts in the order of the set's key.
pub fn parse(raw: &str, set: &EntitySet) -> Result<Vec<String>> {
    let order = order(set);
    if order.is_empty() {
        let error = Error::new(Code::NoKey, format!("`{}` has no key.", set.entity_type));
        return Err(error.hint("Read it with a query."));
    }
    let mut parts = raw.split('+').map(decode_segment).collect::<Result<Vec<_>>>()?;
    // Clients that encode the separator too cannot mean one part where several are needed.
    if let ([whole], [_, _, ..]) = (&parts[..], &order[..]) {
        parts = whole.split('+').map(str::to_owned).collect();
    }
    if parts.len() != order.len() {
        let names: Vec<&str> = order.iter().map(|&index| set.key[index].name.as_str()).collect();
        let detail = format!(
            "The key of `{}` is `{}`, but the URL has {} parts.",
            set.entity_type,
            names.join("+"),
            parts.len()
        );
        return Err(
            Error::new(Code::InvalidKey, detail).hint("Write a plus that is in a part as %2B.")
        );
    }
    let mut placed: Vec<(usize, String)> = order.into_iter().zip(parts).collect();
    placed.sort();
    Ok(placed.into_iter().map(|(_, part)| part).collect())
}

/// `parts` are in the order of a URL.
pub fn write(parts: &[String], url: &mut String) {
    let start = url.len();
    for (index, part) in parts.iter().enumerate() {
        let _ = write!(url, "{}{}", if index > 0 { "+" } else { "" }, encode_segment(part));
    }
    // Clients would drop such a segment. This adds an empty list of matrix parameters.
    if matches!(&url[start..], "" | "." | "..") {
        url.push(';');
    }
}
