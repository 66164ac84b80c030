//! Keys in paths. Only a raw comma or quote is syntax: percent-encoded, it is data.

use super::percent::{decode_segment, encode_segment};
use crate::catalog::EntitySet;
use crate::engine::Outcome;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::{JsonOptions, JsonSink, write_key};
use crate::value::Sink;

/// More than a table can have columns. A key in a body can be of any length, so splitting stops
/// here.
pub const MAX_PARTS: usize = 2_048;

/// `length` is the number of parts in the set's key. In a key of one part, a comma needs no escape.
pub fn parse(raw: &str, length: usize) -> Result<Vec<String>> {
    let mut parts = Vec::new();
    let mut rest = raw;
    loop {
        let (part, after) = match rest.strip_prefix('\'') {
            Some(quoted) => unquote(quoted).ok_or_else(|| bad_quotes(raw))?,
            None => {
                let comma = if length > 1 { rest.find(',') } else { None };
                let end = comma.unwrap_or(rest.len());
                (rest[..end].to_owned(), &rest[end..])
            }
        };
        parts.push(decode_segment(&part)?);
        match after.strip_prefix(',') {
            Some(_) if parts.len() == MAX_PARTS => return Ok(parts),
            Some(next) => rest = next,
            None if after.is_empty() => return Ok(parts),
            None => return Err(bad_quotes(raw)),
        }
    }
}

/// `reserved` are the words that mean something else in the key's place.
pub fn write(parts: &[String], reserved: &[impl AsRef<str>], out: &mut String) {
    for (index, part) in parts.iter().enumerate() {
        let could_be_misread = matches!(part.as_str(), "" | "." | "..")
            || reserved.iter().any(|word| word.as_ref() == part)
            || part.starts_with(['$', '\'']);
        let quote = if could_be_misread { "'" } else { "" };
        let comma = if index > 0 { "," } else { "" };
        out.extend([comma, quote].into_iter().chain(encode_segment(part)).chain([quote]));
    }
}

/// Takes the text after an opening quote. Returns the text up to the closing quote, and the rest.
fn unquote(mut rest: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (piece, after) = rest.split_once('\'')?;
        text.push_str(piece);
        match after.strip_prefix('\'') {
            Some(more) => rest = more,
            None => return Some((text, after)),
        }
        text.push('\'');
    }
}

fn bad_quotes(raw: &str) -> Error {
    Error::new(Code::InvalidKey, format!("The quotes in the key `{}` do not match.", excerpt(raw)))
        .hint("Write a quote that is part of the key as %27.")
}

/// A JSON array with the key of each entity that a write was given.
pub fn of_written(set: &EntitySet, written: &Outcome, options: JsonOptions) -> Vec<u8> {
    let mut json = Vec::new();
    let mut sink = JsonSink::new(&mut json, options);
    sink.begin_array();
    for row in 0..written.count.unwrap_or(0) as usize + written.stored.skipped {
        write_key(written.stored.key(row, &set.key).as_deref(), &set.key, &mut sink);
    }
    sink.end_array();
    json
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn splits_before_decoding() {
        assert_eq!(parse("1,a%2Cb%2Fc", 2).unwrap(), ["1", "a,b/c"]);
        assert_eq!(parse("'a,b','it''s'", 2).unwrap(), ["a,b", "it's"]);
        assert_eq!(parse("a,b", 1).unwrap(), ["a,b"]);
        assert_eq!(parse("O'Brien+", 1).unwrap(), ["O'Brien+"]);
        assert_eq!(parse("%27x%27", 1).unwrap(), ["'x'"]);
        assert!(parse("'open", 1).is_err());
        assert!(parse("'a'b", 1).is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn what_is_written_reads_back(parts in prop::collection::vec("[a-c',%/$. +é]{0,5}", 1..4)) {
            let mut written = String::new();
            write(&parts, &["a"], &mut written);
            prop_assert_eq!(parse(&written, parts.len()).unwrap(), parts);
        }
    }
}
