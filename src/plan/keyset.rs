//! Paging by position: a token holds the sort values of the last row that was given.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sha2::{Digest, Sha256};

use super::expression::parse_for;
use super::{Node, OrderKey, Selection, Term};
use crate::error::{Code, Error, Result};
use crate::operation::{Comparator, Direction};
use crate::operation::{Nulls, Query, Transformation};
use crate::value::{Comparison, Kind, Operators};

const CHECKSUM_BYTES: usize = 12;
const MAX_POSITION_BYTES: usize = 4_000;

/// The bare text of each sort value; `None` is null.
type Position = Vec<Option<String>>;

#[derive(Debug)]
pub struct Keyset {
    /// The rows after the position, as disjoint ranges that each take one index scan. A single
    /// condition with OR would read all the earlier rows. The first page has no ranges.
    pub ranges: Vec<Vec<Term>>,
    /// Names the set and its order.
    signature: String,
}

impl Keyset {
    pub(super) fn new(selection: &Selection, query: &Query, token: &str) -> Result<Self> {
        let (set, order) = (selection.set(), &selection.order);
        if set.is_derived && set.key.is_empty() {
            return Err(Error::new(
                Code::InvalidParameter,
                "An aggregate with no grouping is a single row, so it cannot be paged by position.",
            ));
        }
        if !set.has_unique_key() {
            let detail =
                format!("`{}` has no unique key, so it cannot be paged by position.", set.name);
            return Err(Error::new(Code::NoKey, detail).hint("Page it by offset instead."));
        }
        if selection.offset > 0 {
            return Err(Error::new(
                Code::InvalidParameter,
                "A request cannot page by position and by offset at once. Leave out the offset.",
            ));
        }
        if let Some(key) = order.iter().find(|key| !can_be_in_token(&key.term)) {
            return Err(key.term.error(
                Code::UnsupportedComparison,
                "cannot be a sort key when paging by position",
            ));
        }
        if let Some(key) = order.iter().find(|key| key.term.reads_clock()) {
            return Err(key.term.error(
                Code::UnsupportedComparison,
                "changes with the time, so it cannot be a sort key when paging by position",
            ));
        }
        let mut keyset = Self { ranges: Vec::new(), signature: signature(selection, query) };
        if !token.is_empty() {
            let position = keyset.position(token).filter(|position| position.len() == order.len());
            let position = position.ok_or_else(|| {
                Error::new(
                    Code::InvalidToken,
                    "The paging token was altered, or made for another set or sort.",
                )
                .hint(
                    "Follow the next link without changing it, or start again with an empty token.",
                )
            })?;
            keyset.ranges = ranges(order, &position)?;
        }
        Ok(keyset)
    }

    pub fn token(&self, position: &Position) -> Result<String> {
        let mut bytes = serde_json::json!(position).to_string().into_bytes();
        if bytes.len() > MAX_POSITION_BYTES {
            let detail = format!(
                "The sort values of a row are over {MAX_POSITION_BYTES} bytes, too long for a link to the next page."
            );
            return Err(Error::new(Code::TooComplex, detail)
                .hint("Page by offset, or sort by something shorter."));
        }
        bytes.extend(self.checksum(&bytes));
        Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
    }

    fn position(&self, token: &str) -> Option<Position> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(token).ok()?;
        let (payload, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>()?;
        if self.checksum(payload) != checksum {
            return None;
        }
        serde_json::from_slice(payload).ok()
    }

    /// The checksum has no secret, so that every copy of the gateway reads every token. A forged
    /// token can ask for nothing that a filter could not.
    fn checksum(&self, payload: &[u8]) -> Vec<u8> {
        Sha256::new().chain_update(&self.signature).chain_update(payload).finalize()
            [..CHECKSUM_BYTES]
            .to_vec()
    }
}

fn signature(selection: &Selection, query: &Query) -> String {
    let order = &selection.order;
    let keys =
        Vec::from_iter(order.iter().map(|key| (&key.path, key.direction == Direction::Ascending)));
    let mut signature = serde_json::json!([selection.set().name, keys]).to_string();
    let computes = Vec::from_iter(
        query.apply.iter().filter(|step| matches!(step, Transformation::Compute(_))),
    );
    let is_plain =
        |key: &OrderKey| !key.path.is_empty() && key.nulls == key.direction.default_nulls();
    if !(computes.is_empty() && order.iter().all(is_plain)) {
        signature += &format!("{:?}", (&query.search, computes, &query.sort));
    }
    signature
}

/// Arrays cannot be in a token, because they also sort by their bounds, which their text leaves
/// out.
fn can_be_in_token(term: &Term) -> bool {
    term.value_type.comparison() == Comparison::Native
        && !matches!(term.kind(), Kind::Array(_) | Kind::Composite(_))
}

fn ranges(order: &[OrderKey], position: &Position) -> Result<Vec<Vec<Term>>> {
    let parse = |(key, text): (&OrderKey, &Option<String>)| -> Result<Option<Term>> {
        text.as_ref().map(|text| parse_for(&key.term, text, Code::InvalidToken)).transpose()
    };
    let values: Vec<Option<Term>> = order.iter().zip(position).map(parse).collect::<Result<_>>()?;
    let mut ranges = Vec::new();
    let mut tied = Vec::new();
    for (index, (key, value)) in order.iter().zip(&values).enumerate() {
        let mut add = |range: Term| ranges.push([tied.clone(), vec![range]].concat());
        let term = &key.term;
        let is_ascending = key.direction == Direction::Ascending;
        let onward = if is_ascending { Comparator::Greater } else { Comparator::Less };
        if let Some(pairs) = as_one_row(&order[index..], &values[index..]) {
            add(Term::predicate(Node::CompareRows(pairs, onward)));
            break;
        }
        match value {
            Some(value) => add(term.clone().compare(onward, value.clone())),
            None if key.nulls == Nulls::Last => {}
            None => add(term.clone().null_test().not_true()),
        }
        if value.is_some() && key.nulls == Nulls::Last && term.is_nullable {
            add(term.clone().null_test());
        }
        tied.push(match value {
            Some(value) => term.clone().compare(Comparator::Equal, value.clone()),
            None => term.clone().null_test(),
        });
    }
    if ranges.is_empty() {
        ranges.push(vec![Term::predicate(Node::Or(Vec::new()))]);
    }
    Ok(ranges)
}

/// Several keys are one range if they run the same way and none can be null.
fn as_one_row(keys: &[OrderKey], values: &[Option<Term>]) -> Option<Vec<[Term; 2]>> {
    let pair = |(key, value): (&OrderKey, &Option<Term>)| -> Option<[Term; 2]> {
        let is_plain =
            key.term.value_type.operators == Some(Operators::BuiltIn) && !key.term.is_nullable;
        if !is_plain || key.direction != keys[0].direction {
            return None;
        }
        Some([key.term.clone(), value.clone()?])
    };
    keys.iter().zip(values).map(pair).collect::<Option<Vec<_>>>().filter(|pairs| pairs.len() > 1)
}
