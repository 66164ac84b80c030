//! Groups and their totals. The result is a set of its own, whose key is the grouping columns, so
//! filters, sorting and paging work on it as on any other set.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::expression::{Class, Scope, expect, ordered};
use super::{Grouping, Matches, Measure, Planner, Tables, Term};
use crate::catalog::{Collation, EntitySet, Property};
use crate::error::{Code, Error, Result};
use crate::operation::{Aggregate, Expression, Method, Path, Transformation};
use crate::value::{Kind, Operators, Type};

impl Planner<'_> {
    pub(super) fn transform(
        &self,
        mut input: Matches,
        transformation: &Transformation,
    ) -> Result<Matches> {
        let mut scope = Scope::new(*self, &mut input.tables, 0);
        let (paths, aggregates) = match transformation {
            Transformation::Group { keys, aggregates } => (keys, aggregates),
            Transformation::Compute(values) => {
                for (name, expression) in values {
                    scope.compute(name, expression)?;
                }
                return Ok(input);
            }
            Transformation::Filter(filter) => {
                input.conditions.push(scope.condition(filter)?);
                return Ok(input);
            }
        };
        let mut keys = Vec::new();
        let mut measures = Vec::new();
        let mut properties = Vec::new();
        for path in paths {
            let key = ordered(scope.value(path)?)?;
            let collation = collation(&key);
            let property = property(path, key.value_type.clone(), &properties)?;
            properties.push(Arc::new(Property {
                is_nullable: key.is_nullable,
                collation,
                ..property
            }));
            keys.push(key);
        }
        for Aggregate { name, of } in aggregates {
            let (measure, value_type) = match of {
                Some((value, method)) => measure(&mut scope, value, *method)?,
                None => (Measure::CountRows, Type::builtin(&Pg::INT8)),
            };
            let collation = match &measure {
                Measure::Of(_, term) if matches!(value_type.kind, Kind::Text) => collation(term),
                _ => None,
            };
            let property = property(&vec![name.clone()], value_type, &properties)?;
            properties.push(Arc::new(Property { collation, ..property }));
            measures.push(measure);
        }

        let set = EntitySet::derived(input.tables.root(), properties, keys.len());
        let mut tables = Tables::new(Arc::new(set));
        tables.grouping = Some(Box::new(Grouping { input, keys, measures }));
        Ok(Matches { tables, conditions: Vec::new() })
    }
}

fn collation(term: &Term) -> Option<Collation> {
    term.property.as_ref()?.collation.clone()
}

fn property(path: &Path, value_type: Arc<Type>, before: &[Arc<Property>]) -> Result<Property> {
    if let Some(other) =
        before.iter().map(|p| p.path()).find(|p| p.starts_with(path) || path.starts_with(p))
    {
        let detail = format!(
            "The result would have the property `{}` twice.",
            other.min(path.clone()).join("/")
        );
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    Ok(Property::derived(path, format!("c{}", before.len()), value_type))
}

fn measure(
    scope: &mut Scope<'_>,
    value: &Expression,
    method: Method,
) -> Result<(Measure, Arc<Type>)> {
    let term = scope.term(value)?;
    let term = match (method, Class::of(&term), term.kind()) {
        (Method::CountDistinct, ..) => {
            return Ok((Measure::Of(method, ordered(term)?), Type::builtin(&Pg::INT8)));
        }
        (_, Class::Duration, _) => term,
        (Method::Sum | Method::Average, _, Kind::Real | Kind::Double) => term.cast(&Pg::FLOAT8),
        (Method::Sum | Method::Average, ..) => expect(term, Class::Number)?.cast(&Pg::NUMERIC),
        (_, Class::Json, _) => expect(term, Class::Number)?,
        (_, Class::Text, _) if term.value_type.operators != Some(Operators::BuiltIn) => term,
        (_, Class::Text, _) => term.cast(&Pg::TEXT),
        (_, Class::Boolean | Class::Number | Class::DateTime, _) => ordered(term)?,
        (.., Kind::Enum(_) | Kind::Time | Kind::TimeTz) => ordered(term)?,
        _ => return Err(term.error(Code::TypeMismatch, "has no least or greatest value")),
    };
    let value_type = term.value_type.clone();
    Ok((Measure::Of(method, term), value_type))
}
