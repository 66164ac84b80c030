//! Web-style full-text search.

use tokio_postgres::types::Type as Pg;

use super::{Node, Routine, Term};
use crate::catalog::EntitySet;
use crate::error::{Code, Error, Result};
use crate::value::Kind;

const MAX_BYTES: usize = 1_000;
/// PostgreSQL's functions take at most 100 arguments.
const MAX_COLUMNS_PER_CALL: usize = 99;

pub fn condition(set: &EntitySet, words: &str) -> Result<Term> {
    if words.len() > MAX_BYTES {
        return Err(Error::new(
            Code::TooComplex,
            format!("A search may be at most {MAX_BYTES} bytes long."),
        ));
    }
    let mut query = vec![Term::literal(words.to_owned(), &Pg::TEXT)];
    let document = match set.properties.iter().find(|p| p.value_type.oid == Pg::TS_VECTOR.oid()) {
        Some(property) => {
            // Words must be stemmed as the column's were.
            if let Some(oid) = property.search_language {
                query.insert(0, Term::literal(oid.to_string(), &Pg::REGCONFIG));
            }
            Term::column(0, property, false)
        }
        None => Term::call(Routine::ToTsvector, vec![all_text(set)?], &Pg::TS_VECTOR),
    };
    let query = Term::call(Routine::WebsearchToTsquery, query, &Pg::TSQUERY);
    Ok(Term::predicate(Node::Call(Routine::Matches, vec![document, query])))
}

fn all_text(set: &EntitySet) -> Result<Term> {
    let texts =
        set.properties.iter().filter(|property| matches!(property.value_type.kind, Kind::Text));
    let columns: Vec<Term> = texts.map(|property| Term::column(0, property, false)).collect();
    if columns.is_empty() {
        let detail = format!("`{}` has no text to search.", set.name);
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    let join = |parts: &[Term]| Term::call(Routine::ConcatWithSpaces, parts.to_vec(), &Pg::TEXT);
    let mut pieces: Vec<Term> = columns.chunks(MAX_COLUMNS_PER_CALL).map(join).collect();
    Ok(if pieces.len() == 1 { pieces.remove(0) } else { join(&pieces) })
}
