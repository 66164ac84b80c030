//! Keys in URLs: the parts in the order of their names, with `+` between them.

use super::java_time::from_java;
use super::unit::Unit;
use crate::catalog::EntitySet;
use crate::dialect::kit::key::MAX_PARTS;
use crate::dialect::kit::percent::{decode_segment, encode_segment};
use crate::error::{Code, Error, Result};
use crate::operation::Input;

/// The index in the set's key of each part in a URL. Java sorts by UTF-16.
pub fn order(set: &EntitySet) -> Vec<usize> {
    let mut order: Vec<usize> = (0..set.key.len()).collect();
    order.sort_by(|&one, &other| {
        set.key[one].name.encode_utf16().cmp(set.key[other].name.encode_utf16())
    });
    order
}

/// Gives the parts in the order of the set's key.
pub fn parse(unit: &Unit<'_>, raw: &str, set: &EntitySet) -> Result<Vec<String>> {
    let order = order(set);
    if order.is_empty() {
        let error = Error::new(Code::NoKey, format!("`{}` has no key.", unit.type_name(set)));
        return Err(error.hint("Read it with a query."));
    }
    let mut parts = raw.splitn(MAX_PARTS, '+').map(decode_segment).collect::<Result<Vec<_>>>()?;
    // Some clients percent-encode the separator too. If the key has several parts, that is
    // unambiguous.
    if order.len() > 1
        && let [whole] = &parts[..]
    {
        parts = whole.splitn(MAX_PARTS, '+').map(str::to_owned).collect();
    }
    if parts.len() != order.len() {
        let names: Vec<&str> = order.iter().map(|&index| set.key[index].name.as_str()).collect();
        let detail = format!(
            "The key of `{}` is `{}`, but the number of parts in the URL is {}.",
            unit.type_name(set),
            names.join("+"),
            parts.len()
        );
        return Err(Error::new(Code::InvalidKey, detail)
            .hint("If a part of the key has a plus sign in it, write the sign as %2B."));
    }
    let mut placed: Vec<(usize, String)> = order.into_iter().zip(parts).collect();
    placed.sort();
    let ours = |(index, part): (usize, String)| {
        let changed = from_java(&Input::Text((&part).into()), &set.key[index].value_type);
        changed.map_or(part, |input| input.as_written().into_owned())
    };
    Ok(placed.into_iter().map(ours).collect())
}

/// Adds one part. The parts come in the order of a URL.
pub fn write_part(index: usize, part: &str, url: &mut String) {
    if index > 0 {
        url.push('+');
    }
    url.extend(encode_segment(part));
}

/// Clients would drop an empty or dot segment, so it gets an empty list of matrix parameters.
pub fn end_segment(url: &mut String) {
    if ["/", "/.", "/.."].iter().any(|ending| url.ends_with(ending)) {
        url.push(';');
    }
}
