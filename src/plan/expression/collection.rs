//! `any`, `all` and `$count` over to-manys, arrays and JSON arrays.

use tokio_postgres::types::Type as Pg;

use super::scope::{Place, Scope};
use crate::error::{Code, Error, Result};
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

/// `tags/any(t: t eq 'x')` in the form that a GIN index serves.
fn containment(range: &Range, condition: &Term) -> Option<Term> {
    let Range::Elements { table, array } = range else { return None };
    let Node::Compare { operands, comparator: Comparator::Equal, .. } = &condition.node else {
        return None;
    };
    let [element, value] = operands.as_ref();
    let (Node::Element { table: compared }, Node::Literal(literal)) = (&element.node, &value.node)
    else {
        return None;
    };
    let is_flat = matches!(array.kind(), Kind::Array(_)) && !element.kind().is_structured();
    let is_native = array.value_type.comparison() == Comparison::Native;
    let has_element_type = value.value_type.declared_oid == element.value_type.oid;
    if compared != table || !is_flat || !is_native || !has_element_type {
        return None;
    }
    let text = value::array_literal([&literal.text], element.value_type.delimiter);
    let node = Node::Literal(Literal { text, ..literal.clone() });
    let wanted =
        Term { node, value_type: array.value_type.clone(), is_nullable: false, property: None };
    Some(Term::predicate(Node::Call(Routine::ArrayContains, vec![*array.clone(), wanted])))
}

fn no_collection(path: &[String]) -> Error {
    let detail = format!("`{}` is neither a to-many association nor an array.", path.join("/"));
    Error::new(Code::InvalidPath, detail)
}
