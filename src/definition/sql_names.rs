//! Finds and replaces the names of one table and of its columns in an expression over its rows.

use std::ops::Range;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::sql::{Lexeme, keyword, lexemes};

/// Words that are values of their own unless they are quoted.
const VALUE_WORDS: [&str; 8] =
    ["true", "false", "null", "user", "session_user", "system_user", "localtime", "localtimestamp"];

/// An expression over the rows of one table.
pub struct RowNames<'a> {
    text: &'a str,
    tables: Vec<Range<usize>>,
    columns: Vec<(String, Range<usize>)>,
}

impl<'a> RowNames<'a> {
    /// `tables` are the names by which the expression may call its table. Inside a subquery, a bare name may
    /// be another table's, so only a name after one of `tables` counts as a column there.
    pub fn new(text: &'a str, tables: &[&str]) -> Self {
        let lexemes = lexemes(text).unwrap_or_default();
        let mut found = Self { text, tables: Vec::new(), columns: Vec::new() };
        let is_table =
            |lexeme: &Lexeme| identifier(lexeme).is_some_and(|it| tables.contains(&&*it));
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
                ([.., before], _)
                    if is_in_subquery
                        && matches!(keyword(before), Keyword::FROM | Keyword::JOIN)
                        && is_table(lexeme) =>
                {
                    found.tables.push(*start..*end);
                    false
                }
                // A function, the type of a constant, or the name of an argument.
                (_, Some(Token::LParen | Token::SingleQuotedString(_) | Token::RArrow)) => false,
                ([.., table, (Token::Period, ..)], _) => is_table(table),
                ([.., before], _)
                    if before.0 == Token::DoubleColon || keyword(before) == Keyword::AS =>
                {
                    false
                }
                _ => !is_in_subquery,
            };
            found.columns.extend(is_column.then_some((name, *start..*end)));
        }
        found
    }

    /// The words that may be columns of the table. Keywords are among them.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// The expression with `table` for the table, and with each column for which `column` has another name.
    pub fn replace<'n>(&self, table: &'n str, column: impl Fn(&str) -> Option<&'n str>) -> String {
        let of_columns = self.columns.iter().filter_map(|(name, span)| Some((span, column(name)?)));
        let mut edits =
            Vec::from_iter(self.tables.iter().map(|span| (span, table)).chain(of_columns));
        edits.sort_by_key(|(span, _)| span.start);
        let (mut text, mut taken) = (String::new(), 0);
        for (span, name) in edits {
            text += &format!("{}\"{}\"", &self.text[taken..span.start], name.replace('"', "\"\""));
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
            (
                "exists (select from old where old.a) or text",
                r#"exists (select from "t" where "t".a) or "x""#,
            ),
        ] {
            assert_eq!(RowNames::new(text, &["old"]).replace("t", column), expected);
        }
    }
}
