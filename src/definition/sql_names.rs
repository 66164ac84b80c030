//! Finds and replaces the names of one table and of its columns in an expression over its rows.

use std::ops::Range;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::sql::{Lexeme, keyword, lexemes};
use crate::text::quote_identifier;

/// Words that are values of their own unless they are quoted.
const VALUE_WORDS: [&str; 8] =
    ["true", "false", "null", "user", "session_user", "system_user", "localtime", "localtimestamp"];

/// An expression over the rows of one table.
pub struct RowNames<'a> {
    text: &'a str,
    tables: Vec<Range<usize>>,
    columns: Vec<(String, Range<usize>)>,
    /// The bare names in subqueries.
    unattributed: Vec<String>,
}

impl<'a> RowNames<'a> {
    /// `tables` are the names by which the expression may call its table. Inside a subquery, a bare name may
    /// be another table's, so only a name after one of `tables` counts as a column there.
    pub fn new(text: &'a str, tables: &[&str]) -> Self {
        Self::find(text, tables, true)
    }

    /// The same for an expression over the rows of another table, which can reach this one only by a subquery.
    pub fn in_subqueries(text: &'a str, tables: &[&str]) -> Self {
        Self::find(text, tables, false)
    }

    fn find(text: &'a str, tables: &[&str], is_own: bool) -> Self {
        let lexemes = lexemes(text).unwrap_or_default();
        let mut found =
            Self { text, tables: Vec::new(), columns: Vec::new(), unattributed: Vec::new() };
        let is_table =
            |lexeme: &Lexeme| identifier(lexeme).is_some_and(|it| tables.contains(&&*it));
        let is_listed = |index: usize| is_table(&lexemes[index]) && follows_from(&lexemes[..index]);
        let alias_after = |index: usize| {
            identifier(lexemes[index + 1..].iter().find(|it| keyword(it) != Keyword::AS)?)
        };
        let aliases =
            Vec::from_iter((0..lexemes.len()).filter(|&it| is_listed(it)).filter_map(alias_after));
        // For each open bracket, whether a subquery starts at it.
        let mut brackets: Vec<bool> = Vec::new();
        for (index, lexeme @ (token, start, end)) in lexemes.iter().enumerate() {
            let next = lexemes.get(index + 1);
            match token {
                Token::LParen => brackets.push(next.is_some_and(starts_query)),
                Token::RParen => _ = brackets.pop(),
                _ => {}
            }
            let Some(name) = identifier(lexeme) else { continue };
            let is_in_subquery = brackets.contains(&true);
            let is_column = match (&lexemes[..index], next.map(|it| &it.0)) {
                (_, Some(Token::Period)) => {
                    found.tables.extend(is_table(lexeme).then_some(*start..*end));
                    false
                }
                _ if is_in_subquery && is_listed(index) => {
                    found.tables.push(*start..*end);
                    false
                }
                // A function, the type of a constant, or the name of an argument.
                (_, Some(Token::LParen | Token::SingleQuotedString(_) | Token::RArrow)) => false,
                ([.., table, (Token::Period, ..)], _) => {
                    is_table(table) || identifier(table).is_some_and(|it| aliases.contains(&it))
                }
                ([.., before], _)
                    if before.0 == Token::DoubleColon || keyword(before) == Keyword::AS =>
                {
                    false
                }
                _ if is_in_subquery => {
                    found.unattributed.push(name.clone());
                    false
                }
                _ => is_own,
            };
            found.columns.extend(is_column.then_some((name, *start..*end)));
        }
        found
    }

    /// The words that may be columns of the table. Keywords are among them.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// Whether the expression reads the table in a subquery, and has a name there that could be its column.
    pub fn may_hide(&self, column: &str) -> bool {
        !self.tables.is_empty() && self.unattributed.iter().any(|it| it == column)
    }

    pub fn names_table(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The expression with `table` for the table, and with each column for which `column` has another name.
    pub fn replace<'n>(&self, table: &'n str, column: impl Fn(&str) -> Option<&'n str>) -> String {
        let of_columns = self.columns.iter().filter_map(|(name, span)| Some((span, column(name)?)));
        let mut edits =
            Vec::from_iter(self.tables.iter().map(|span| (span, table)).chain(of_columns));
        edits.sort_by_key(|(span, _)| span.start);
        let (mut text, mut taken) = (String::new(), 0);
        for (span, name) in edits {
            text += &self.text[taken..span.start];
            text += &quote_identifier(name);
            taken = span.end;
        }
        text + &self.text[taken..]
    }
}

/// The name as PostgreSQL folds it.
fn identifier((token, ..): &Lexeme) -> Option<String> {
    let Token::Word(word) = token else { return None };
    if word.quote_style.is_some() {
        return Some(word.value.clone());
    }
    let name = word.value.to_ascii_lowercase();
    let is_session_value = name.starts_with("current_") && word.keyword != Keyword::NoKeyword;
    (!is_session_value && !VALUE_WORDS.contains(&name.as_str())).then_some(name)
}

/// Whether a table's name comes next, with or without its schema.
fn follows_from(before: &[Lexeme]) -> bool {
    let before = match before {
        [rest @ .., _, (Token::Period, ..)] => rest,
        _ => before,
    };
    let last = before.iter().rev().find(|it| it.0 != Token::LParen);
    last.is_some_and(|it| {
        matches!(keyword(it), Keyword::FROM | Keyword::JOIN | Keyword::UPDATE | Keyword::INTO)
    })
}

fn starts_query(lexeme: &Lexeme) -> bool {
    matches!(keyword(lexeme), Keyword::SELECT | Keyword::WITH | Keyword::VALUES | Keyword::TABLE)
}

#[cfg(test)]
mod tests {
    use super::RowNames;

    #[test]
    fn only_the_tables_own_names_are_replaced() {
        let column = |name: &str| ["text", "user"].contains(&name).then_some("x");
        for (text, expected) in [
            ("Text <> text 'text' || a::text -- text", r#""x" <> text 'text' || a::text -- text"#),
            (
                r#"user = "user" and text(cast(a as text))"#,
                r#"user = "x" and text(cast(a as text))"#,
            ),
            (
                "(select text from b where b.text = old.text)",
                r#"(select text from b where b.text = "t"."x")"#,
            ),
            ("(select from s.old o where o.text)", r#"(select from s."t" o where o."x")"#),
            (
                "exists (select from old where old.a) or text",
                r#"exists (select from "t" where "t".a) or "x""#,
            ),
        ] {
            assert_eq!(RowNames::new(text, &["old"]).replace("t", column), expected);
        }
    }
}
