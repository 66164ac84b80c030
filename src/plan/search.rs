//! Web-style full-text search.

use tokio_postgres::types::Type as Pg;

use super::Tables;
use super::{Node, Routine, Term};
use crate::catalog::EntitySet;
use crate::error::{Code, Error, Result};
use crate::value::Kind;

const MAX_BYTES: usize = 1_000;
/// PostgreSQL's functions take at most 100 arguments.
const MAX_COLUMNS_PER_CALL: usize = 99;

/// Stands in the query for the last word, until that is put back as a prefix.
const PLACEHOLDER: &str = "rowgatelastword";

/// Also notes the search in `tables`, for its score.
pub fn condition(tables: &mut Tables, words: &str, is_by_prefix: bool) -> Result<Term> {
    if words.len() > MAX_BYTES {
        return Err(Error::new(
            Code::TooComplex,
            format!("A search may be at most {MAX_BYTES} bytes long."),
        ));
    }
    let (document, language) = document(tables.root())?;
    let parse = |routine: Routine, text: String| {
        // Words must be stemmed as the column's were.
        let language = language.map(|oid| Term::literal(oid.to_string(), &Pg::REGCONFIG));
        Term::call(
            routine,
            language.into_iter().chain([Term::literal(text, &Pg::TEXT)]).collect(),
            &Pg::TSQUERY,
        )
    };
    let query = match split_last_word(words) {
        Some((before, last)) if is_by_prefix => {
            let prefix = format!("'{}':*", last.replace('\\', "\\\\").replace('\'', "''"));
            let arguments = vec![
                parse(Routine::WebsearchToTsquery, format!("{before}{PLACEHOLDER}")),
                parse(Routine::WebsearchToTsquery, PLACEHOLDER.into()),
                parse(Routine::ToTsquery, prefix),
            ];
            Term::call(Routine::TsRewrite, arguments, &Pg::TSQUERY)
        }
        _ => parse(Routine::WebsearchToTsquery, words.to_owned()),
    };
    let search = tables.search.insert(Box::new([document, query]));
    Ok(Term::predicate(Node::Call(Routine::Matches, search.to_vec())))
}

pub fn note_empty(tables: &mut Tables) {
    tables.search =
        Some(Box::new([Pg::TS_VECTOR, Pg::TSQUERY].map(|it| Term::literal(String::new(), &it))));
}

/// `None` if the search ends with a closing quote, which says that its last word is complete.
fn split_last_word(words: &str) -> Option<(&str, &str)> {
    let words = words.trim_end();
    let last =
        words.rsplit(|it: char| it.is_whitespace() || it == '"').next()?.trim_start_matches('-');
    if last.is_empty() { None } else { Some(words.split_at(words.len() - last.len())) }
}

/// The `tsvector` to search, with its text search configuration if that is known.
fn document(set: &EntitySet) -> Result<(Term, Option<u32>)> {
    let text = match set.searched_property() {
        Some(property) if property.value_type.is_tsvector() => {
            return Ok((Term::column(0, property, false), property.search_language));
        }
        Some(property) => Term::column(0, property, false).cast(&Pg::TEXT),
        None => all_text(set)?,
    };
    Ok((Term::call(Routine::ToTsvector, vec![text], &Pg::TS_VECTOR), None))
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
