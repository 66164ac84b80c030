//! SQL from a definition. Nothing else makes these types, so the SQL writer can take them as they
//! are. Only the tokens are read here, and PostgreSQL checks the grammar.

use crate::text::quote_identifier;
use serde::Deserialize;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, Tokenizer};

/// An expression that stays within the brackets that are put around it.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, description = ""))]
#[serde(try_from = "String")]
pub struct Sql(String);

/// One statement, cut at its parameters.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, with = "String"))]
#[serde(try_from = "String")]
pub struct QuerySql {
    /// Each piece of SQL, with the index of the parameter that follows it, if any.
    pieces: Vec<(Sql, Option<usize>)>,
    parameters: Vec<String>,
    text: String,
    writes: bool,
    locks: bool,
    has_returning: bool,
    selects_all: bool,
}

/// A token, and where it starts and ends.
pub(super) type Lexeme = (Token, usize, usize);

impl Sql {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// A condition that applies `test` to one column, and also requires `filter`.
    pub fn of_column(column: &str, test: &'static str, filter: Option<&Self>) -> Self {
        let own = format!("{} {test}", quote_identifier(column));
        Self(filter.map_or(own.clone(), |filter| format!("({}) AND {own}", filter.0)))
    }
}

impl TryFrom<String> for Sql {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (_, end) = checked_lexemes(&text)?;
        Ok(Self(text[..end].to_owned()))
    }
}

impl QuerySql {
    pub fn pieces(&self) -> &[(Sql, Option<usize>)] {
        &self.pieces
    }

    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the query selects `*`, so that a migration can change its columns.
    pub fn selects_all(&self) -> bool {
        self.selects_all
    }

    pub fn has_returning(&self) -> bool {
        self.has_returning
    }

    pub fn locks(&self) -> bool {
        self.locks
    }

    pub fn writes(&self) -> bool {
        self.writes
    }
}

impl TryFrom<String> for QuerySql {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        use Keyword::{DELETE, INSERT, MERGE, SELECT, TABLE, UPDATE, VALUES, WITH};
        let (lexemes, end) = checked_lexemes(&text)?;
        let first = lexemes.iter().find(|(token, ..)| *token != Token::LParen).map(keyword);
        if !matches!(first, Some(SELECT | WITH | VALUES | TABLE | INSERT | UPDATE | DELETE | MERGE))
        {
            return Err("a query must be a SELECT, INSERT, UPDATE, DELETE or MERGE".into());
        }
        let mut pieces = Vec::new();
        let mut parameters: Vec<String> = Vec::new();
        let mut taken = 0;
        for index in 1..lexemes.len() {
            if let Some((name, end)) = parameter_at(&lexemes, index) {
                let number =
                    parameters.iter().position(|known| known == name).unwrap_or(parameters.len());
                if number == parameters.len() {
                    parameters.push(name.to_owned());
                }
                pieces.push((Sql(format!("{} ", &text[taken..lexemes[index].1])), Some(number)));
                taken = end;
            }
        }
        pieces.push((Sql(text[taken..end].to_owned()), None));
        let writes = (0..lexemes.len()).any(|index| starts_write(&lexemes, index));
        let is_lock = |pair: &[Lexeme]| {
            keyword(&pair[0]) == Keyword::FOR
                && matches!(keyword(&pair[1]), UPDATE | Keyword::SHARE | Keyword::NO | Keyword::KEY)
        };
        let is_star =
            |pair: &[Lexeme]| pair[0].0 == Token::Mul && matches!(keyword(&pair[1]), Keyword::FROM);
        Ok(Self {
            pieces,
            parameters,
            text: text[lexemes[0].1..end].to_owned(),
            writes,
            has_returning: lexemes.iter().any(|it| keyword(it) == Keyword::RETURNING),
            locks: lexemes.windows(2).any(is_lock),
            selects_all: first == Some(TABLE) || lexemes.windows(2).any(is_star),
        })
    }
}

/// The last of the statements in `text`, with no comment or semicolon after it.
pub fn last_statement(text: &str) -> Option<&str> {
    let lexemes = lexemes(text).ok()?;
    let last =
        lexemes.rsplit(|(token, ..)| *token == Token::SemiColon).find(|it| !it.is_empty())?;
    Some(&text[last.first()?.1..last.last()?.2])
}

/// Checks that the text is safe to put in brackets. Returns the tokens and the end of the last one,
/// so that a trailing semicolon or comment can be cut off.
fn checked_lexemes(text: &str) -> Result<(Vec<Lexeme>, usize), String> {
    let mut lexemes = lexemes(text)?;
    while lexemes.pop_if(|(token, ..)| *token == Token::SemiColon).is_some() {}
    let mut depth = 0_usize;
    for (token, ..) in &lexemes {
        match token {
            Token::LParen => depth += 1,
            Token::RParen => {
                depth =
                    depth.checked_sub(1).ok_or("the SQL closes a parenthesis that is not open")?
            }
            Token::SemiColon => {
                return Err("the SQL has several statements, but only one is allowed".into());
            }
            Token::Placeholder(mark) if mark.starts_with('$') => {
                return Err(format!(
                    "the SQL has `{mark}`; only a named query has parameters, and they are written as `:name`"
                ));
            }
            _ => {}
        }
    }
    match lexemes.last() {
        None => Err("the SQL is empty".into()),
        Some(_) if depth > 0 => Err("the SQL leaves a parenthesis open".into()),
        Some(&(.., end)) => Ok((lexemes, end)),
    }
}

/// The tokens of the text, without white space and comments.
pub(super) fn lexemes(text: &str) -> Result<Vec<Lexeme>, String> {
    // The escapes of bytes and code points are masked, since the tokenizer refuses some valid ones.
    let is_escape = |at: usize| {
        text[at..].starts_with('\\')
            && text[at + 1..]
                .starts_with(|next: char| "xuU".contains(next) || next.is_ascii_digit())
    };
    let masked: String = text
        .char_indices()
        .map(|(at, character)| if is_escape(at) { '_' } else { character })
        .collect();
    let tokens = Tokenizer::new(&PostgreSqlDialect {}, &masked).tokenize_with_location().map_err(
        |error| {
            format!(
                "the SQL cannot be parsed at its line {}: {}",
                error.location.line, error.message
            )
        },
    )?;
    let mut rest = text.chars();
    // The tokenizer gives lines and columns, which are turned into bytes here.
    let mut place = (1, 1);
    let mut start = 0;
    let mut lexemes = Vec::new();
    for token in tokens {
        while place < (token.span.end.line, token.span.end.column)
            && let Some(character) = rest.next()
        {
            place = if character == '\n' { (place.0 + 1, 1) } else { (place.0, place.1 + 1) };
        }
        let end = text.len() - rest.as_str().len();
        if !matches!(token.token, Token::Whitespace(_)) {
            lexemes.push((token.token, start, end));
        }
        start = end;
    }
    Ok(lexemes)
}

/// A colon directly after an operand belongs to a slice, as in `items[1:last]`.
fn parameter_at(lexemes: &[Lexeme], index: usize) -> Option<(&str, usize)> {
    let [
        (before, _, before_end),
        (Token::Colon, start, colon_end),
        (Token::Word(name), name_start, end),
        ..,
    ] = &lexemes[index - 1..]
    else {
        return None;
    };
    let is_operand = matches!(
        before,
        Token::Word(_)
            | Token::Number(..)
            | Token::SingleQuotedString(_)
            | Token::RParen
            | Token::RBracket
    );
    (name_start == colon_end && name.quote_style.is_none() && !(is_operand && before_end == start))
        .then_some((&name.value, *end))
}

/// A statement starts the text, or follows a bracket of WITH. `FOR UPDATE` does neither.
fn starts_write(lexemes: &[Lexeme], index: usize) -> bool {
    let may_start = index == 0 || matches!(lexemes[index - 1].0, Token::LParen | Token::RParen);
    let next =
        lexemes.get(index + 1).filter(|(token, ..)| matches!(token, Token::Word(_))).map(keyword);
    may_start
        && match (keyword(&lexemes[index]), next) {
            (Keyword::INSERT | Keyword::MERGE, Some(Keyword::INTO)) => true,
            (Keyword::DELETE, Some(Keyword::FROM)) => true,
            (Keyword::UPDATE, Some(_)) => {
                lexemes[index..].iter().any(|each| keyword(each) == Keyword::SET)
            }
            _ => false,
        }
}

pub(super) fn keyword((token, ..): &Lexeme) -> Keyword {
    if let Token::Word(word) = token { word.keyword } else { Keyword::NoKeyword }
}

#[cfg(test)]
mod tests {
    use super::QuerySql;

    fn numbered(text: &str) -> String {
        let query = QuerySql::try_from(text.to_owned()).unwrap();
        let piece = |(sql, next): &(super::Sql, Option<usize>)| {
            format!(
                "{}{}",
                sql.as_str(),
                next.map(|index| format!("${}", index + 1)).unwrap_or_default()
            )
        };
        query.pieces().iter().map(piece).collect()
    }

    #[test]
    fn only_parameters_are_replaced() {
        for (text, expected) in [
            ("select :a,:b, :a::int; -- end", "select  $1, $2,  $1::int"),
            (
                "select 'é:a', \"é:a\",\n$$:a$$ /* :a */, x=:b",
                "select 'é:a', \"é:a\",\n$$:a$$ /* :a */, x= $1",
            ),
            (r"select E'\xc3\xa9\\x', :a", r"select E'\xc3\xa9\\x',  $1"),
            (
                "select a[1:n], a[i:j], array[:n], f(x := :m)",
                "select a[1:n], a[i:j], array[ $1], f(x :=  $2)",
            ),
            (
                "select E'\\':a', doc ? :k, n>=:n, t||:t limit :limit",
                "select E'\\':a', doc ?  $1, n>= $2, t|| $3 limit  $4",
            ),
        ] {
            assert_eq!(numbered(text), expected);
        }
    }

    #[test]
    fn a_write_is_told_from_a_read() {
        for (text, writes) in [
            ("select max(update), 'delete from t' from t for update of t", false),
            ("update t set a = 1", true),
            ("with gone as (delete from t returning *) select * from gone", true),
            ("with n as (select 1) insert into t table n", true),
        ] {
            assert_eq!(QuerySql::try_from(text.to_owned()).unwrap().writes(), writes, "{text}");
        }
    }
}
