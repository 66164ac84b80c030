//! `in`, with its list as one parameter wherever the type has arrays.

use std::collections::BTreeMap;

use tokio_postgres::types::Type as Pg;

use super::constant::coerce;
use super::json_index;
use super::scope::Scope;
use super::typing::{Class, comparable, is_condition};
use crate::error::{Code, Result};
use crate::operation::{Comparator, Constant, Expression, Form};
use crate::plan::{Literal, Node, Routine, Term};
use crate::value::{self, Comparison, Type};

/// Up to this many items, it does no harm to repeat the subject in the SQL for each item.
const SHORT_LIST: usize = 16;

impl Scope<'_> {
    pub(super) fn membership(&mut self, value: &Expression, list: &[Constant]) -> Result<Term> {
        if let [only] = list {
            return self.comparison(value, Comparator::Equal, &Expression::Constant(only.clone()));
        }
        let subject = comparable(self.term(value)?);
        if is_condition(&subject) {
            return Err(subject.error(
                Code::UnsupportedComparison,
                "is a condition, so it cannot be compared with a list: use `eq`",
            ));
        }
        let mut by_form: BTreeMap<Form, Vec<&Constant>> = BTreeMap::new();
        for constant in list {
            let alike = by_form.entry(constant.form).or_default();
            if constant.form != Form::Null || alike.is_empty() {
                alike.push(constant);
            }
        }
        let mut choices = Vec::new();
        for constants in by_form.values() {
            let has_json_index = constants.len() <= SHORT_LIST
                && json_index::equals(&subject, constants[0]).is_some();
            if !has_json_index && let Some(all_at_once) = in_array(&subject, constants)? {
                choices.push(all_at_once);
                continue;
            }
            if constants.len() > SHORT_LIST && subject.as_property().is_none() {
                return Err(subject.error(
                    Code::TooComplex,
                    &format!("can be compared with a list of at most {SHORT_LIST} values"),
                ));
            }
            for &constant in constants {
                choices.push(self.comparison(
                    value,
                    Comparator::Equal,
                    &Expression::Constant(constant.clone()),
                )?);
            }
        }
        Ok(if choices.len() == 1 { choices.remove(0) } else { Term::predicate(Node::Or(choices)) })
    }
}

fn in_array(original: &Term, constants: &[&Constant]) -> Result<Option<Term>> {
    if constants.len() < 2 {
        return Ok(None);
    }
    let unparsable =
        constants.iter().find(|c| value::parse(&c.text, &original.value_type).is_err());
    let [mut subject, mut sample] = coerce(original.clone(), unparsable.unwrap_or(&constants[0]))?;
    if let Node::Call(Routine::InUtc, instant) = &sample.node
        && constants.len() > SHORT_LIST
    {
        sample = instant[0].clone();
        subject = Term::call(Routine::InUtc, vec![subject.cast(&Pg::TIMESTAMP)], &Pg::TIMESTAMPTZ);
    }
    // A later item may fit neither the subject's type nor `bigint`, so the list becomes `numeric`.
    let item_type = match Class::of(&sample) {
        Class::Number
            if unparsable.is_some() || sample.value_type.oid != subject.value_type.oid =>
        {
            Type::builtin(&Pg::NUMERIC)
        }
        _ => sample.value_type.clone(),
    };
    let (Node::Literal(literal), Some(array_oid), Comparison::Native) =
        (sample.node, item_type.array_oid, item_type.comparison())
    else {
        return Ok(None);
    };
    let mut items = Vec::with_capacity(constants.len());
    for constant in constants {
        match value::parse(&constant.text, &item_type) {
            Ok(item) => items.push(item),
            Err(_) => {
                coerce(original.clone(), constant)?;
                return Ok(None);
            }
        }
    }
    let text = value::array_literal(&items, item_type.delimiter);
    Ok(Some(Term::predicate(Node::In(subject.into(), Literal { text, ..literal }, array_oid))))
}
