//! What a piece of SQL may refer to, going by its tokens alone. It errs on the side of too much.

use std::collections::BTreeSet;

use serde::Deserialize;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

/// The clock, and sampling.
const UNREPEATABLE_KEYWORDS: [&str; 7] = [
    "current_date",
    "current_time",
    "current_timestamp",
    "localtime",
    "localtimestamp",
    "system_user",
    "tablesample",
];
/// A mere row lock changes these columns.
const SYSTEM_COLUMNS: [&str; 3] = ["cmax", "cmin", "xmax"];
/// What these commands read or set is not in the tokens.
const OPAQUE_COMMANDS: [&str; 5] = ["do", "execute", "explain", "set", "show"];
/// The gateway sets only the claims as a whole, so any other name that starts so has no value.
const CLAIMS_PREFIX: &str = "request.jwt.";

/// The words that mean the present in the text of a date or a time.
const CLOCK_WORDS: [&str; 4] = ["now", "today", "tomorrow", "yesterday"];

/// The operators that IN, BETWEEN, LIKE and the like stand for.
const IMPLIED_SYMBOLS: &str = "<= >= <> !~~* !~";

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    /// A statement, a view or a policy.
    Query,
    /// The body of an SQL function.
    Sql,
    Plpgsql,
}

#[derive(Clone, Debug, Default)]
pub struct References {
    pub functions: BTreeSet<String>,
    /// Names after a dot, which may be those of functions of a row.
    pub fields: BTreeSet<String>,
    /// The types that something other than a constant may be cast to.
    pub types: BTreeSet<String>,
    /// Runs of symbols, each of which may hold operators.
    pub symbols: BTreeSet<String>,
    pub settings: BTreeSet<String>,
    /// A block that fails gives up its locks, which are what tells the relations that it has read.
    /// So functions may either catch errors or read relations.
    catches_errors: bool,
    reads_in_function: bool,
}

#[derive(PartialEq, Eq)]
enum Lexeme {
    /// As the server spells it, and whether it was in quotes.
    Name(String, bool),
    Text(String),
    Constant,
    Parameter,
    Punctuation(&'static str),
    Symbols(String),
}

use Lexeme::{Constant, Name, Parameter, Punctuation, Symbols, Text};

impl References {
    /// `None` if the text by itself could give another result with no commit, or cannot be read.
    pub fn add(&mut self, sql: &str, language: Language) -> Option<()> {
        let lexemes = lexemes(sql)?;
        let has_cast_keyword = lexemes.iter().any(|lexeme| lexeme.is_keyword("cast"));
        let mut is_declaring = false;
        self.symbols.insert(IMPLIED_SYMBOLS.into());
        for (index, lexeme) in lexemes.iter().enumerate() {
            let before = &lexemes[..index];
            let after = &lexemes[index + 1..];
            match lexeme {
                Text(text) if names_the_clock(text) => return None,
                // The tokenizer prints `!=` as `<>`.
                Symbols(symbols) => {
                    self.symbols.extend([symbols.clone(), symbols.replace("<>", "!=")])
                }
                Name(name, _) => {
                    if is_unrepeatable(lexeme, before, after, language) {
                        return None;
                    }
                    self.add_name(name, before, after)?;
                    if language != Language::Query {
                        self.catches_errors |= is_followed_by(lexeme, after, ["exception", "when"]);
                        self.reads_in_function |= starts_a_relation(lexeme, before);
                    }
                    is_declaring = lexeme.is_keyword("declare")
                        || (is_declaring && !lexeme.is_keyword("begin"));
                    // PL/pgSQL casts text to the type of whatever it assigns that to.
                    if is_cast_to(before, has_cast_keyword)
                        || (is_declaring && is_type_of_variable(before))
                    {
                        self.types.insert(name.clone());
                    }
                }
                _ => {}
            }
        }
        if self.catches_errors && self.reads_in_function {
            return None;
        }
        Some(())
    }

    fn add_name(&mut self, name: &str, before: &[Lexeme], after: &[Lexeme]) -> Option<()> {
        if name == "current_setting" {
            self.settings.extend(setting_named_by(after)?);
        }
        if after.first() == Some(&Punctuation("("))
            || before.ends_with(&[Punctuation(")"), Punctuation(".")])
        {
            self.functions.insert(name.to_owned());
        } else if before.last() == Some(&Punctuation(".")) {
            self.fields.insert(name.to_owned());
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
            ..Self::default()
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

fn is_unrepeatable(
    lexeme: &Lexeme,
    before: &[Lexeme],
    after: &[Lexeme],
    language: Language,
) -> bool {
    let Name(name, _) = lexeme else { return false };
    let is_column =
        matches!(before, [.., Name(owner, _), Punctuation(".")] if owner != "pg_catalog");
    let is_among =
        |keywords: &[&str]| !is_column && keywords.iter().any(|it| lexeme.is_keyword(it));
    // VACUUM changes the catalog in place.
    let is_system_relation = name.starts_with("pg_")
        && !is_column
        && !matches!(after.first(), Some(Punctuation("(" | ".")));
    // The type that these cast text to is not named.
    let hides_a_type = (is_among(&["type", "rowtype"])
        && before.last() == Some(&Symbols("%".into())))
        || is_followed_by(lexeme, after, ["return", "next"]);
    is_among(&UNREPEATABLE_KEYWORDS)
        || SYSTEM_COLUMNS.contains(&name.as_str())
        || is_system_relation
        || (language != Language::Query && (is_among(&OPAQUE_COMMANDS) || hides_a_type))
}

fn is_followed_by(lexeme: &Lexeme, after: &[Lexeme], [first, second]: [&str; 2]) -> bool {
    lexeme.is_keyword(first) && after.first().is_some_and(|next| next.is_keyword(second))
}

fn starts_a_relation(lexeme: &Lexeme, before: &[Lexeme]) -> bool {
    let compares = matches!(before, [.., is, distinct]
        if distinct.is_keyword("distinct") && (is.is_keyword("is") || is.is_keyword("not")));
    lexeme.is_keyword("table") || (lexeme.is_keyword("from") && !compares)
}

fn names_the_clock(text: &str) -> bool {
    let mut words = text.split(|character: char| !character.is_ascii_alphabetic());
    words.any(|word| CLOCK_WORDS.iter().any(|clock| word.eq_ignore_ascii_case(clock)))
}

/// `None` if the name is computed, and `Some(None)` if it is then that of a single claim.
fn setting_named_by(arguments: &[Lexeme]) -> Option<Option<String>> {
    let start =
        arguments.iter().position(|it| *it != Punctuation("(")).filter(|&start| start > 0)?;
    let [Text(name), rest @ ..] = &arguments[start..] else { return None };
    let rest = match rest {
        [Punctuation("::"), Name(..), rest @ ..] => rest,
        _ => rest,
    };
    match rest.first()? {
        Punctuation("," | ")") if start == 1 => Some(Some(name.to_ascii_lowercase())),
        Symbols(operator) if operator == "||" && name.starts_with(CLAIMS_PREFIX) => Some(None),
        _ => None,
    }
}

/// Whether the name that follows, among the declarations of a block, is a variable's type.
fn is_type_of_variable(before: &[Lexeme]) -> bool {
    match unqualified(before) {
        [.., last] if last.is_keyword("constant") => true,
        [.., start, Name(..)] => *start == Punctuation(";") || start.is_keyword("declare"),
        _ => false,
    }
}

/// What comes before a name and its schema.
fn unqualified(before: &[Lexeme]) -> &[Lexeme] {
    match before {
        [rest @ .., Name(..), Punctuation(".")] => rest,
        _ => before,
    }
}

/// Whether the name that follows may be that of a type to which more than a constant is cast.
fn is_cast_to(before: &[Lexeme], has_cast_keyword: bool) -> bool {
    match unqualified(before) {
        [.., Text(_) | Constant, Punctuation("::")] => false,
        [.., Punctuation("::")] => true,
        [.., last] => has_cast_keyword && last.is_keyword("as"),
        [] => false,
    }
}

fn lexemes(sql: &str) -> Option<Vec<Lexeme>> {
    let mut lexemes = Vec::new();
    let mut follows_symbol = false;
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
            Token::Number(..) | Token::HexStringLiteral(_) => Constant,
            Token::Placeholder(_) => Parameter,
            Token::SemiColon => Punctuation(";"),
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
        references.add(sql, Language::Sql)?;
        Some(references)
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
        assert_eq!(Vec::from_iter(&found.types), ["pg_catalog", "time", "timetz"]);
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
