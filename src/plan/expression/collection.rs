//! `any`, `all` and `$count` over to-manys, arrays and JSON arrays.

use tokio_postgres::types::Type as Pg;

use super::json_index;
use super::scope::{Place, Scope};
use crate::error::{Code, Error, Result};
use crate::operation::Expression;
use crate::operation::{Comparator, Lambda, Quantifier};
use crate::plan::{Literal, Node, Range, Routine, Table, Term};
use crate::value::{self, Comparison, Kind};

impl Scope<'_> {
    pub(super) fn quantified(
        &mut self,
        path: &[String],
        quantifier: Quantifier,
        lambda: Option<&Lambda>,
    ) -> Result<Term> {
        let collection = self.place(path)?;
        let (range, member) = self.range(collection, path)?;
        let Some(Lambda { variable, condition }) = lambda else {
            return Ok(Term::predicate(Node::Exists(range, None)));
        };
        if quantifier == Quantifier::Any
            && let Some(has_element) = json_containment(&range, variable, condition)
        {
            return Ok(has_element);
        }
        self.variables.push((variable.clone(), member));
        let condition = self.condition(condition)?;
        self.variables.pop();
        Ok(match quantifier {
            Quantifier::Any => containment(&range, &condition)
                .unwrap_or_else(|| Term::predicate(Node::Exists(range, Some(condition.into())))),
            Quantifier::All => {
                Term::predicate(Node::Exists(range, Some(condition.not_true().into()))).not_true()
            }
        })
    }

    pub(super) fn count(&mut self, collection: Place, path: &[String]) -> Result<Term> {
        if let Place::Value(array) = collection {
            return length(array).map_err(|_| no_collection(path));
        }
        let (range, _) = self.range(collection, path)?;
        Ok(Term {
            value_type: value::Type::builtin(&Pg::INT8),
            ..Term::predicate(Node::Count(range))
        })
    }

    /// What a subquery reads, and the place of one member in it.
    fn range(&mut self, collection: Place, path: &[String]) -> Result<(Range, Place)> {
        let array = match collection {
            Place::ToMany { from, link } => {
                let table = self.tables.add(Table::Related { from, link })?;
                return Ok((Range::Related { table }, Place::Entity(table)));
            }
            Place::Value(json) if matches!(json.kind(), Kind::Json) => json.cast(&Pg::JSONB),
            Place::Value(array) => array,
            Place::Entity(_) => return Err(no_collection(path)),
        };
        let value_type = match array.kind() {
            Kind::Array(element) => element.clone(),
            Kind::Jsonb => array.value_type.clone(),
            _ => {
                return Err(array.error(
                    Code::TypeMismatch,
                    "is not an array, so `any` and `all` cannot be used on it",
                ));
            }
        };
        let table = self.tables.add(Table::Elements)?;
        let property = array.property.clone();
        let element =
            Term { node: Node::Element { table }, value_type, is_nullable: true, property };
        Ok((Range::Elements { table, array: array.into() }, Place::Value(element)))
    }
}

/// The number of elements, or the term back if it is no array.
pub fn length(array: Term) -> std::result::Result<Term, Box<Term>> {
    match array.kind() {
        Kind::Array(_) => Ok(Term::call(Routine::Cardinality, vec![array], &Pg::INT4)),
        Kind::Json | Kind::Jsonb => {
            Ok(Term::call(Routine::JsonLength, vec![array.cast(&Pg::JSONB)], &Pg::INT4).nullable())
        }
        _ => Err(array.into()),
    }
}

/// `tags/any(t: t eq 'x')`, or the same with `in` or `or`, in the form that a GIN index serves.
fn containment(range: &Range, condition: &Term) -> Option<Term> {
    let Range::Elements { table, array } = range else { return None };
    let Kind::Array(element_type) = array.kind() else { return None };
    if element_type.kind.is_structured() || array.value_type.comparison() != Comparison::Native {
        return None;
    }
    let is_element =
        |term: &Term| matches!(term.node, Node::Element { table: own } if own == *table);
    let (routine, literal) = match &condition.node {
        Node::Or(choices) => {
            let choices: Option<_> =
                choices.iter().map(|choice| containment(range, choice)).collect();
            return Some(Term::predicate(Node::Or(choices?)));
        }
        Node::In(item, list, oid) if is_element(item) && *oid == array.value_type.oid => {
            (Routine::ArrayOverlaps, list.clone())
        }
        Node::Compare { operands, comparator: Comparator::Equal, .. }
            if let [element, Term { node: Node::Literal(literal), value_type, .. }] =
                &**operands
                && is_element(element)
                && value_type.declared_oid == element_type.oid =>
        {
            let text = value::array_literal([&literal.text], element_type.delimiter);
            (Routine::ArrayContains, Literal { text, ..literal.clone() })
        }
        _ => return None,
    };
    let wanted = Term {
        node: Node::Literal(literal),
        value_type: array.value_type.clone(),
        is_nullable: false,
        property: None,
    };
    Some(Term::predicate(Node::Call(routine, vec![*array.clone(), wanted])))
}

/// The same for a JSON array and one constant.
fn json_containment(range: &Range, variable: &str, condition: &Expression) -> Option<Term> {
    let Range::Elements { array, .. } = range else { return None };
    let Expression::Compare(left, Comparator::Equal, right) = condition else { return None };
    match (&**left, &**right) {
        (Expression::Path(path), Expression::Constant(constant))
        | (Expression::Constant(constant), Expression::Path(path))
            if *path == [variable] =>
        {
            json_index::has_element(array, constant)
        }
        _ => None,
    }
}

fn no_collection(path: &[String]) -> Error {
    let detail = format!("`{}` is neither a to-many association nor an array.", path.join("/"));
    Error::new(Code::InvalidPath, detail)
}
