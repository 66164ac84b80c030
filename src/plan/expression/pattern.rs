//! LIKE, regular expressions and the similarity of trigrams.

use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::function::searchable;
use super::typing::Class;
use crate::error::{Code, Result};
use crate::operation::{Expression, Function, Pattern};
use crate::plan::{Node, Routine, Term};
use crate::value::Operators;

impl Scope<'_> {
    pub(super) fn pattern(
        &mut self,
        syntax: Pattern,
        text: &Expression,
        pattern: &Expression,
    ) -> Result<Term> {
        let (text, pattern) = (self.typed(text, Class::Text)?, self.typed(pattern, Class::Text)?);
        // A constant takes the type of its pattern, which may be a `citext`.
        let text = if let Node::Literal(_) = text.node {
            Term { value_type: pattern.value_type.clone(), ..text }
        } else {
            text
        };
        let (text, pattern) = (searchable(text), searchable(pattern).cast(&Pg::TEXT));
        let mut routine = Routine::Function(Function::Pattern(syntax));
        let mut can_fail = true;
        let mut checked = None;
        if let Node::Literal(literal) = &pattern.node {
            let backslashes = literal.text.len() - literal.text.trim_end_matches('\\').len();
            if backslashes % 2 == 1 {
                return Err(
                    pattern.error(Code::InvalidValue, "ends with a backslash that escapes nothing")
                );
            }
            can_fail = syntax == Pattern::Regex && may_backtrack(&literal.text);
            if syntax == Pattern::Regex {
                (routine, checked) = (Routine::MatchesCheckedRegex, Some(pattern.clone()));
            }
        }
        // The planner tries a pattern that it can see on the column's statistics, which have hidden rows' values.
        let pattern = if can_fail && self.tables.may_hide_rows() {
            Term::call(Routine::Unplanned, vec![pattern], &Pg::TEXT)
        } else {
            pattern
        };
        // `citext` has its own operators, which ignore case.
        let schema = match &text.value_type.operators {
            Some(Operators::InSchema(schema)) => schema.clone(),
            _ => "pg_catalog".into(),
        };
        let matches = Term::call_in(
            &schema,
            routine,
            [text, pattern].into_iter().chain(checked).collect(),
            &Pg::BOOL,
        );
        Ok(if can_fail { matches.fallible() } else { matches })
    }

    pub(super) fn similarity(
        &mut self,
        function: Function,
        arguments: &[Expression],
    ) -> Result<Term> {
        let schema = self.extension("pg_trgm", "The similarity of texts")?;
        let result = if function == Function::Similar { &Pg::BOOL } else { &Pg::FLOAT4 };
        Ok(Term::call_in(schema, Routine::Function(function), self.texts(arguments)?, result))
    }
}

/// With a back reference or a lookaround, a match can take long enough on one row for a timeout to reveal
/// that row.
fn may_backtrack(regex: &str) -> bool {
    ["(?=", "(?!", "(?<"].iter().any(|opening| regex.contains(opening))
        || regex.as_bytes().windows(2).any(|pair| matches!(pair, [b'\\', b'1'..=b'9']))
}
