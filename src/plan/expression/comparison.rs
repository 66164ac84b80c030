use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::constant::meet;
use super::path::Place;
use super::typing::{Class, comparable, unify};
use crate::error::{Code, Result};
use crate::operation::{Comparator, Constant, Expression, Form};
use crate::plan::{Node, Routine, Term};
use crate::value::Comparison;

impl Scope<'_> {
    pub(super) fn comparison(
        &mut self,
        left: &Expression,
        comparator: Comparator,
        right: &Expression,
    ) -> Result<Term> {
        let rank = |side: &Expression| -> u8 {
            match side {
                Expression::Constant(constant) => 1 + u8::from(constant.form == Form::Null),
                _ => 0,
            }
        };
        // From here on a constant, and above all a null, is on the right.
        if rank(left) > rank(right) {
            return self.comparison(right, comparator.mirrored(), left);
        }
        if comparator == Comparator::NotEqual {
            return Ok(self.comparison(left, Comparator::Equal, right)?.unless());
        }
        match right {
            Expression::Constant(Constant { form: Form::Null, .. }) => {
                let is_null = self.null_test(left)?;
                let is_strict = matches!(comparator, Comparator::Less | Comparator::Greater);
                Ok(if is_strict { Term::test(Node::Or(Vec::new())) } else { is_null })
            }
            Expression::Constant(constant) => {
                compare(meet(comparable(self.term(left)?), constant)?, comparator)
            }
            _ => compare(
                unify(comparable(self.term(left)?), comparable(self.term(right)?))?,
                comparator,
            ),
        }
    }

    /// A to-one is null if it is absent.
    fn null_test(&mut self, expression: &Expression) -> Result<Term> {
        if let Expression::Path(path) = expression
            && let Ok(Place::Entity(table)) = self.place(path)
            && let Some(joining) = self.tables.joining_property(table)
        {
            return Ok(Term::column(table, joining, true).null_test());
        }
        Ok(self.term(expression)?.null_test())
    }
}

pub fn compare(operands: [Term; 2], comparator: Comparator) -> Result<Term> {
    let stand_in = match operands[0].value_type.comparison() {
        Comparison::Impossible => {
            return Err(
                operands[0].error(Code::UnsupportedComparison, "can only be compared with null")
            );
        }
        Comparison::Printed => Some(Routine::Printed),
        Comparison::GeoJson => Some(Routine::GeoJson),
        Comparison::Native | Comparison::As(_) => None,
    };
    // The SQL for an ordering may hold an operand twice, so nested ones would double at each level.
    let unordered = operands.iter().find(|term| stand_in.is_some() || is_condition(term));
    if let Some(term) = unordered.filter(|_| comparator != Comparator::Equal) {
        return Err(term.error(Code::UnsupportedComparison, "has no order"));
    }
    let [left, right] = operands.map(|term| match (stand_in, &term.node) {
        (None, _) => term,
        (Some(Routine::GeoJson), Node::Literal(literal)) => Term::call(
            Routine::WithoutNulls,
            vec![Term::literal(literal.text.clone(), &Pg::JSONB)],
            &Pg::JSONB,
        ),
        // `"crs": null` may be left out of a filter.
        (Some(Routine::GeoJson), _) => Term::call(
            Routine::WithoutNulls,
            vec![Term::call(Routine::GeoJson, vec![term], &Pg::JSONB)],
            &Pg::JSONB,
        ),
        (Some(routine), _) => Term::call(routine, vec![term], &Pg::TEXT),
    });
    if comparator == Comparator::Equal || Class::of(&left) != Class::Json {
        return Ok(left.compare(comparator, right));
    }
    // `jsonb` would put every number above every string.
    let [left_kind, right_kind] =
        [&left, &right].map(|json| Term::call(Routine::JsonKind, vec![json.clone()], &Pg::TEXT));
    let are_alike = left_kind.compare(Comparator::Equal, right_kind);
    Ok(Term::test(Node::And(vec![left.compare(comparator, right), are_alike])))
}

pub(super) fn is_condition(term: &Term) -> bool {
    Class::of(term) == Class::Boolean
        && !matches!(
            term.node,
            Node::Column { .. } | Node::Element { .. } | Node::Field(..) | Node::Literal(_)
        )
        && !matches!(term.node, Node::Call(Routine::JsonBoolean, _))
}
