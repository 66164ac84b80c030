//! Conditions on a path into a JSON column, in the forms that indexes serve.

use serde_json::value::RawValue;
use tokio_postgres::types::Type as Pg;

use crate::catalog::{JsonIndex, JsonStep};
use crate::operation::{Comparator, Constant, Form};
use crate::plan::{Node, Routine, Term};
use crate::value::{self, Kind, Type};

/// A JSON column as `jsonb`, or a member of it that is reached through objects alone.
struct Member<'a> {
    document: &'a Term,
    keys: &'a [String],
}

/// `None` unless the subject is such a member and the constant is a JSON scalar.
pub fn equals(subject: &Term, constant: &Constant) -> Option<Term> {
    let member = Member::of(subject).filter(|member| !member.keys.is_empty())?;
    let json = scalar(constant)?;
    // This condition decides. The others follow from it, and are there for their indexes.
    let mut parts = vec![member.contains(&json)];
    parts.extend(
        member.indexes().filter_map(|index| equals_in(index, member.document, constant, &json)),
    );
    Some(Term::predicate(Node::And(parts)))
}

/// Whether a JSON array has the scalar as an element.
pub fn has_element(array: &Term, constant: &Constant) -> Option<Term> {
    let member = Member::of(array)?;
    let json = format!("[{}]", scalar(constant)?);
    let mut parts = vec![member.contains(&json)];
    if let Some(indexed) = member.as_indexed() {
        parts.push(contains(indexed, json));
    }
    Some(Term::predicate(Node::And(parts)))
}

/// A JSON value as SQL's own operators give it: JSON's null stays a value, and an index on the path applies.
pub fn as_in_sql(json: Term) -> Term {
    if let Some(indexed) = Member::of(&json).and_then(|member| member.as_indexed()) {
        return indexed;
    }
    match json.node {
        Node::JsonMember(document, keys) => step(*document, &JsonStep::Path(keys), false),
        _ => json,
    }
}

impl<'a> Member<'a> {
    fn of(term: &'a Term) -> Option<Self> {
        let (document, keys) = match &term.node {
            Node::JsonMember(document, keys) => (&**document, &keys[..]),
            _ => (term, &[][..]),
        };
        // A number may be the index of an array.
        let has_number = keys.iter().any(|key| key.trim_start().parse::<i128>().is_ok());
        let is_stored = document
            .as_property()
            .is_some_and(|it| matches!(it.value_type.kind, Kind::Json | Kind::Jsonb));
        (is_stored && !has_number).then_some(Self { document, keys })
    }

    fn contains(&self, json: &str) -> Term {
        let opening = String::from_iter(self.keys.iter().map(|key| format!("{{{}:", quoted(key))));
        contains(self.document.clone(), [&opening, json, &"}".repeat(self.keys.len())].concat())
    }

    fn indexes(&self) -> impl Iterator<Item = &JsonIndex> {
        self.document
            .property
            .iter()
            .flat_map(|it| &it.json_indexes)
            .filter(|index| index.keys().eq(self.keys))
    }

    fn as_indexed(&self) -> Option<Term> {
        let index = self.indexes().find(|index| !index.is_text && index.cast.is_none())?;
        Some(expression_of(index, self.document))
    }
}

fn scalar(constant: &Constant) -> Option<String> {
    match constant.form {
        Form::Text | Form::Guid if !constant.text.contains('\0') => Some(quoted(&constant.text)),
        Form::Boolean => Some(constant.text.to_ascii_lowercase()),
        Form::Number if serde_json::from_str::<&RawValue>(&constant.text).is_ok() => {
            Some(constant.text.clone())
        }
        _ => None,
    }
}

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn contains(document: Term, json: String) -> Term {
    Term::predicate(Node::Call(
        Routine::ArrayContains,
        vec![document, Term::literal(json, &Pg::JSONB)],
    ))
}

/// A condition on the index's expression that holds wherever the member equals the constant.
fn equals_in(index: &JsonIndex, document: &Term, constant: &Constant, json: &str) -> Option<Term> {
    let compare = |comparator: Comparator, text: String, of_type: &Pg| {
        expression_of(index, document).compare(comparator, Term::literal(text, of_type))
    };
    Some(match (&index.cast, constant.form) {
        (Some(cast), form)
            if form == if *cast == Pg::BOOL { Form::Boolean } else { Form::Number } =>
        {
            compare(Comparator::Equal, value::parse(json, &Type::builtin(cast)).ok()?, cast)
        }
        (Some(_), _) => return None,
        (None, _) if !index.is_text => compare(Comparator::Equal, json.into(), &Pg::JSONB),
        (None, Form::Boolean) => compare(Comparator::Equal, json.into(), &Pg::TEXT),
        // `json` keeps any spelling of a number, and `jsonb` may have 7 as 7.0 or 7.00.
        (None, Form::Number) if *as_stored(document).kind() == Kind::Json => return None,
        (None, Form::Number) => {
            let whole: i64 = json.parse().ok()?;
            Term::predicate(Node::And(vec![
                compare(Comparator::GreaterOrEqual, whole.to_string(), &Pg::TEXT),
                compare(Comparator::Less, format!("{whole}.01"), &Pg::TEXT),
            ]))
        }
        (None, _) => compare(Comparator::Equal, constant.text.clone(), &Pg::TEXT),
    })
}

/// A `json` column without its cast to `jsonb`.
fn as_stored(document: &Term) -> &Term {
    if let Node::Cast(column) = &document.node { column } else { document }
}

fn expression_of(index: &JsonIndex, document: &Term) -> Term {
    let mut term = as_stored(document).clone();
    for (number, each) in (1..).zip(&index.steps) {
        term = step(term, each, index.is_text && number == index.steps.len());
    }
    match &index.cast {
        Some(cast) => term.cast(cast),
        None => term,
    }
}

fn step(json: Term, step: &JsonStep, is_text: bool) -> Term {
    let (operand, is_path) = match step {
        JsonStep::Key(key) => (Term::literal(key.clone(), &Pg::TEXT), false),
        JsonStep::Path(keys) => {
            (Term::literal(value::array_literal(keys, ','), &Pg::TEXT_ARRAY), true)
        }
    };
    let result = if is_text { &Pg::TEXT } else { &Pg::JSONB };
    Term::call(Routine::JsonStep { is_path, is_text }, vec![json, operand], result).nullable()
}
