//! Values that an update computes from the stored row.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::batcher::Batcher;
use super::{Assignment, Batch, Slot};
use crate::catalog::{Multiplicity, Property, SetKind};
use crate::error::{Code, Error, Result};
use crate::operation::{Expression, Form, Input};
use crate::plan::expression::as_instant;
use crate::plan::expression::{Class, Scope, expect, in_utc};
use crate::plan::{Planner, Tables, Term};
use crate::value::Kind;

/// The planner limits the size of each expression, so their number needs a limit too.
const MAX_ASSIGNMENTS: usize = 100;

impl Batcher<'_> {
    /// `batch` has one row, with the body's own values.
    pub(super) fn assign(&mut self, planner: &Planner<'_>, batch: &mut Batch) -> Result<()> {
        let (set, computed) = (batch.set.clone(), &self.body_options.computed);
        if computed.len() > MAX_ASSIGNMENTS {
            return Err(Error::new(
                Code::TooComplex,
                format!("An update may compute at most {MAX_ASSIGNMENTS} values."),
            ));
        }
        for (name, expression) in computed {
            let property = set
                .named_properties()
                .find(|it| it.name == *name)
                .map_or_else(|| set.property(name), Ok)?;
            if let Some((code, complaint)) = why_unassignable(batch, property) {
                return Err(batch
                    .fault(code, 0, Some(name), format!("`{name}` {complaint}."))
                    .into());
            }
            if let Expression::Constant(constant) = expression {
                let input = if constant.form == Form::Null {
                    Input::Null
                } else {
                    Input::Text(constant.text.as_str().into())
                };
                self.value(batch, 0, set.index_of(property), &input);
                continue;
            }
            // PostgreSQL reads such a view's row without a lock, so two updates at once would lose one.
            if set.kind == SetKind::View && set.base.is_none() {
                let detail = format!(
                    "`{}` is a view that is not written straight to one table, so an update cannot compute values from its rows.",
                    set.name
                );
                return Err(Error::new(Code::InvalidParameter, detail));
            }
            let mut tables = Tables::new(set.clone());
            let term = Scope::new(*planner, &mut tables, 0).term(expression)?;
            let value = convert(term.clone(), property)?;
            let json = (Class::of(&term) != Class::of(&value) && Class::of(&term) == Class::Json)
                .then_some(term);
            batch.assignments.push(Arc::new(Assignment {
                property: property.clone(),
                tables,
                value,
                json,
            }));
        }
        Ok(())
    }
}

fn why_unassignable(batch: &Batch, property: &Arc<Property>) -> Option<(Code, &'static str)> {
    let to_ones = batch
        .inline
        .iter()
        .map(|it| &it.link.association)
        .filter(|it| it.multiplicity == Multiplicity::ManyToOne);
    let is_linked = property.is_among(to_ones.flat_map(|it| &it.columns).map(|pair| &pair.near));
    let is_given = batch.get(0, property) != Slot::Absent || property.is_among(batch.computed());
    Some(match **property {
        Property { is_read_only: true, .. } => (Code::UnwritableProperty, "is read-only"),
        Property { is_computed: true, .. } => {
            (Code::UnwritableProperty, "is computed, so it cannot be changed")
        }
        Property { is_identity: true, .. } => {
            (Code::UnwritableProperty, "is assigned by the database")
        }
        Property { file: Some(_), .. } => {
            (Code::UnwritableProperty, "holds a file, which cannot be computed")
        }
        _ if !batch.addressed.is_empty() && property.is_among(&batch.set.key) => {
            (Code::UnwritableProperty, "identifies the entity, so it cannot change")
        }
        _ if is_given || is_linked => (Code::BadBody, "is given a value twice"),
        _ => return None,
    })
}

/// The term as a type that the column takes whatever the session's settings are.
fn convert(term: Term, property: &Arc<Property>) -> Result<Term> {
    let column = Term::column(0, property, false);
    let class = Class::of(&column);
    // What is inside an array or a composite cannot be checked as it is stored, so its limits must be the same.
    let has_same_limits =
        term.as_property().is_some_and(|it| it.stored_type.kind == property.stored_type.kind);
    match (class, column.kind(), term.kind()) {
        (_, Kind::Array(_) | Kind::Composite(_), _) if !has_same_limits => {}
        _ if term.value_type.oid == column.value_type.oid => return Ok(term),
        (Class::Number | Class::Text | Class::Boolean, ..)
            if [class, Class::Json].contains(&Class::of(&term)) =>
        {
            return expect(term, class);
        }
        (_, Kind::Json | Kind::Jsonb, Kind::Json | Kind::Jsonb) => return Ok(term),
        (_, Kind::Timestamp, Kind::Date | Kind::TimestampTz) => {
            return Ok(in_utc(term).cast(&Pg::TIMESTAMP));
        }
        (_, Kind::Date, Kind::Timestamp | Kind::TimestampTz) => return Ok(in_utc(term)),
        (_, Kind::TimestampTz, Kind::Date | Kind::Timestamp) => return Ok(as_instant(term)),
        _ => {}
    }
    Err(term.error(Code::TypeMismatch, &format!("cannot be stored in {}", column.describe())))
}
