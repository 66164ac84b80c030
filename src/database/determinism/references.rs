//! What a piece of SQL may refer to, going by its tokens alone. It errs on the side of too much.

use std::collections::BTreeSet;

use serde::Deserialize;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

/// The clock, sampling, system columns that change with a mere lock, and commands that hide what they read.
const UNREPEATABLE_WORDS: [&str; 15] = [
    "current_date",
    "current_time",
    "current_timestamp",
    "localtime",
    "localtimestamp",
    "system_user",
    "tablesample",
    "cmax",
    "cmin",
    "xmax",
    "do",
    "execute",
    "explain",
    "set",
    "show",
];

/// In the text of a date or a time.
const CLOCK_WORDS: [&str; 4] = ["now", "today", "tomorrow", "yesterday"];

/// The operators that IN, BETWEEN, LIKE and the like stand for.
const IMPLIED_SYMBOLS: &str = "<= >= <> !~~* !~";

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    Sql,
    Plpgsql,
}

#[derive(Clone, Debug, Default)]
pub struct References {
    pub functions: BTreeSet<String>,
    /// Names after a dot, which may be those of functions of a row.
    pub fields: BTreeSet<String>,
    /// Those that something other than a constant may be cast to.
    pub types: BTreeSet<String>,
    /// Runs of symbols, each of which may hold operators.
    pub symbols: BTreeSet<String>,
    pub settings: BTreeSet<String>,
}

#[derive(PartialEq, Eq)]
enum Lexeme {
    /// As the server spells it, and whether it was in quotes.
    Name(String, bool),
    Text(String),
    /// A number or a parameter.
    Constant,
    Punctuation(&'static str),
    Symbols(String),
}

use Lexeme::{Constant, Name, Punctuation, Symbols, Text};

impl References {
    /// `None` if the text by itself could give another result with no commit, or cannot be read.
    pub fn add(&mut self, sql: &str, language: Language) -> Option<()> {
        let lexemes = lexemes(sql)?;
        let has_cast_keyword = lexemes.iter().any(|lexeme| lexeme.is_keyword("cast"));
        self.symbols.insert(IMPLIED_SYMBOLS.into());
        for (index, lexeme) in lexemes.iter().enumerate() {
            let (before, after) = (&lexemes[..index], &lexemes[index + 1..]);
            match lexeme {
                Text(text) if names_the_clock(text) => return None,
                Symbols(symbols) => _ = self.symbols.insert(symbols.clone()),
                Name(name, is_quoted) => {
                    if is_unrepeatable(name, *is_quoted, before, after) {
                        return None;
                    }
                    let is_called = after.first() == Some(&Punctuation("("))
                        || before.ends_with(&[Punctuation(")"), Punctuation(".")]);
                    if name == "current_setting" {
                        self.settings.insert(setting_named_by(after)?);
                    }
                    if is_called {
                        self.functions.insert(name.clone());
                    } else if before.last() == Some(&Punctuation(".")) {
                        self.fields.insert(name.clone());
                    }
                    if is_called
                        || language == Language::Plpgsql
                        || is_cast_to(before, has_cast_keyword)
                    {
                        self.types.insert(name.clone());
                    }
                }
                _ => {}
            }
        }
        Some(())
    }

    /// What is yet to be looked up, if all of `known` has been.
    pub fn beyond(&self, known: &Self) -> Self {
        Self {
            functions: &self.functions - &known.functions,
            fields: &self.fields - &known.fields,
            types: &self.types - &known.types,
            symbols: &self.symbols - &known.symbols,
            settings: BTreeSet::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        [&self.functions, &self.fields, &self.types, &self.symbols].iter().all(|it| it.is_empty())
    }
}

impl Lexeme {
    fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self, Name(name, false) if name == keyword)
    }
}

fn is_unrepeatable(name: &str, is_quoted: bool, before: &[Lexeme], after: &[Lexeme]) -> bool {
    // VACUUM changes the catalog in place.
    let is_system_relation =
        name.starts_with("pg_") && !matches!(after.first(), Some(Punctuation("(" | ".")));
    // A block that fails gives up its locks, which are what tells the relations that it has read.
    let catches = name == "exception" && after.first().is_some_and(|it| it.is_keyword("when"));
    let copies_a_type =
        ["type", "rowtype"].contains(&name) && before.last() == Some(&Symbols("%".into()));
    let is_listed = UNREPEATABLE_WORDS.contains(&name) && (!is_quoted || name.ends_with("max"));
    is_listed || is_system_relation || catches || copies_a_type
}

fn names_the_clock(text: &str) -> bool {
    let mut words = text.split(|character: char| !character.is_ascii_alphabetic());
    words.any(|word| CLOCK_WORDS.iter().any(|clock| word.eq_ignore_ascii_case(clock)))
}

/// `None` if the name is computed.
fn setting_named_by(arguments: &[Lexeme]) -> Option<String> {
    let [Punctuation("("), Text(name), rest @ ..] = arguments else { return None };
    let rest = match rest {
        [Punctuation("::"), Name(..), rest @ ..] => rest,
        _ => rest,
    };
    matches!(rest.first(), Some(Punctuation("," | ")"))).then(|| name.to_ascii_lowercase())
}

/// Whether the name that follows may be that of a type to which more than a constant is cast.
fn is_cast_to(before: &[Lexeme], has_cast_keyword: bool) -> bool {
    let unqualified = match before {
        [rest @ .., Name(..), Punctuation(".")] => rest,
        _ => before,
    };
    match unqualified {
        [.., Text(_) | Constant, Punctuation("::")] => false,
        [.., Punctuation("::")] => true,
        [.., last] => has_cast_keyword && last.is_keyword("as"),
        [] => false,
    }
}

fn lexemes(sql: &str) -> Option<Vec<Lexeme>> {
    let (mut lexemes, mut follows_symbol) = (Vec::new(), false);
    for token in Tokenizer::new(&PostgreSqlDialect {}, sql).tokenize().ok()? {
        let lexeme = match token {
            Token::Whitespace(_) => {
                follows_symbol = false;
                continue;
            }
            Token::Word(word) if word.quote_style.is_some() => Name(word.value, true),
            Token::Word(word) => Name(word.value.to_ascii_lowercase(), false),
            Token::SingleQuotedString(text)
            | Token::EscapedStringLiteral(text)
            | Token::UnicodeStringLiteral(text)
            | Token::NationalStringLiteral(text) => Text(text),
            Token::DollarQuotedString(text) => Text(text.value),
            Token::Number(..) | Token::HexStringLiteral(_) | Token::Placeholder(_) => Constant,
            Token::LParen => Punctuation("("),
            Token::RParen => Punctuation(")"),
            Token::Comma => Punctuation(","),
            Token::Period => Punctuation("."),
            Token::DoubleColon => Punctuation("::"),
            other => Symbols(other.to_string()),
        };
        let is_symbol = matches!(lexeme, Symbols(_));
        match (lexeme, lexemes.last_mut()) {
            (Symbols(more), Some(Symbols(run))) if follows_symbol => run.push_str(&more),
            (lexeme, _) => lexemes.push(lexeme),
        }
        follows_symbol = is_symbol;
    }
    Some(lexemes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(sql: &str) -> Option<References> {
        let mut references = References::default();
        references.add(sql, Language::Sql).map(|()| references)
    }

    #[test]
    fn calls_are_found_however_they_are_written() {
        let found =
            of(r#"select NOW /* ' */ (), "Odd ""one"(1), app.f(2), (x).g, t.h -- i()"#).unwrap();
        assert_eq!(Vec::from_iter(&found.functions), ["Odd \"one", "f", "g", "now"]);
        assert_eq!(Vec::from_iter(&found.fields), ["h"]);
    }

    #[test]
    fn only_a_cast_of_more_than_a_constant_counts() {
        let found =
            of("select '2020-01-01'::date, $1::timetz, a::pg_catalog.time, b as tsrange").unwrap();
        assert_eq!(Vec::from_iter(&found.types), ["pg_catalog", "time"]);
        assert!(of("select cast(a as date)").unwrap().types.contains("date"));
    }

    #[test]
    fn a_setting_must_be_named_by_a_constant() {
        let found =
            of("current_setting('App.A'::text, true) || current_setting($$app.b$$)").unwrap();
        assert_eq!(Vec::from_iter(&found.settings), ["app.a", "app.b"]);
        assert!(of("current_setting('app.' || name)").is_none());
    }
}
