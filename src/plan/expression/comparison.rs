use std::collections::BTreeMap;

use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::constant::meet;
use super::path::Place;
use super::typing::{Class, comparable, unify};
use crate::error::{Code, Result};
use crate::operation::{Comparator, Constant, Expression, Form};
use crate::plan::{Literal, Node, Routine, Term};
use crate::value::{self, Comparison};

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

    pub(super) fn membership(&mut self, value: &Expression, list: &[Constant]) -> Result<Term> {
        if let [only] = list {
            return self.comparison(value, Comparator::Equal, &Expression::Constant(only.clone()));
        }
        let subject = comparable(self.term(value)?);
        let mut by_form: BTreeMap<Form, Vec<&Constant>> = BTreeMap::new();
        for constant in list {
            by_form.entry(constant.form).or_default().push(constant);
        }
        if is_condition(&subject) {
            return Err(subject.error(Code::UnsupportedComparison, "is a condition: use `eq`"));
        }
        let mut choices = Vec::new();
        for constants in by_form.values() {
            match in_array(&subject, constants)? {
                Some(all_at_once) => choices.push(all_at_once),
                None => {
                    for &constant in constants {
                        let constant = Expression::Constant(constant.clone());
                        choices.push(self.comparison(value, Comparator::Equal, &constant)?);
                    }
                }
            }
        }
        Ok(if choices.len() == 1 { choices.remove(0) } else { Term::test(Node::Or(choices)) })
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
        (Some(Routine::GeoJson), Node::Literal(literal)) => {
            Term::literal(literal.text.clone(), &Pg::JSONB)
        }
        (Some(Routine::GeoJson), _) => Term::call(Routine::GeoJson, vec![term], &Pg::JSONB),
        (Some(routine), _) => Term::call(routine, vec![term], &Pg::TEXT),
    });
    Ok(left.compare(comparator, right))
}

fn is_condition(term: &Term) -> bool {
    Class::of(term) == Class::Boolean
        && !matches!(
            term.node,
            Node::Column { .. } | Node::Element { .. } | Node::Field(..) | Node::Literal(_)
        )
        && !matches!(term.node, Node::Call(Routine::JsonBoolean, _))
}

/// Constants of one form as one parameter, however many they are, where their type allows.
fn in_array(subject: &Term, constants: &[&Constant]) -> Result<Option<Term>> {
    if constants.len() < 2 || constants[0].form == Form::Null {
        return Ok(None);
    }
    let misfit = constants.iter().find(|c| value::parse(&c.text, &subject.value_type).is_err());
    let [subject, sample] = meet(subject.clone(), misfit.unwrap_or(&constants[0]))?;
    // One that fits neither the subject nor a `bigint` may come later than the sample.
    let item_type = match Class::of(&sample) {
        Class::Number if misfit.is_some() || sample.value_type.oid != subject.value_type.oid => {
            value::Type::builtin(&Pg::NUMERIC)
        }
        _ => sample.value_type.clone(),
    };
    let (Node::Literal(literal), Some(array_oid), Comparison::Native) =
        (sample.node, item_type.array_oid, item_type.comparison())
    else {
        return Ok(None);
    };
    let items: std::result::Result<Vec<String>, _> =
        constants.iter().map(|constant| value::parse(&constant.text, &item_type)).collect();
    Ok(items.ok().map(|items| {
        let text = value::array_literal(&items, item_type.delimiter);
        Term::test(Node::In(subject.into(), Literal { text, ..literal }, array_oid))
    }))
}
