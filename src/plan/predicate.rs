use std::sync::Arc;

use super::{Column, Planner, Tables};
use crate::catalog::Property;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Comparator, Filter};
use crate::value::{self, Comparison, Kind};

#[derive(Debug)]
pub enum Predicate {
    Compare { column: Column, comparator: Comparator, value: Literal },
    StartsWith { column: Column, prefix: Literal },
    IsNull(Column),
    Not(Box<Predicate>),
    Any(Vec<Predicate>),
}

/// A value from the request, as PostgreSQL's input for the type of a property.
#[derive(Clone, Debug)]
pub struct Literal {
    pub text: String,
    pub property: Arc<Property>,
    /// What to answer if PostgreSQL refuses it after all.
    pub code: Code,
}

impl Literal {
    pub(super) fn parse(text: &str, property: &Arc<Property>, code: Code) -> Result<Self> {
        if property.value_type.comparison() == Comparison::Impossible {
            return Err(unsupported(property, "can only be compared with null"));
        }
        match value::parse(text, &property.value_type) {
            Ok(text) => Ok(Self { text, property: property.clone(), code }),
            Err(expected) => {
                let (name, label, text) =
                    (&property.name, &property.value_type.label, excerpt(text));
                let detail =
                    format!("`{name}` ({label}) cannot hold `{text}`. Expected {expected}.");
                Err(Error::new(code, detail))
            }
        }
    }

    pub fn refused(&self) -> Error {
        let (name, label) = (&self.property.name, &self.property.value_type.label);
        Error::new(self.code, format!("`{name}` ({label}) cannot hold `{}`.", excerpt(&self.text)))
    }
}

impl Planner<'_> {
    pub(super) fn predicates(
        &self,
        tables: &mut Tables,
        filters: &[Filter],
    ) -> Result<Vec<Predicate>> {
        filters.iter().map(|filter| self.predicate(tables, filter)).collect()
    }

    fn predicate(&self, tables: &mut Tables, filter: &Filter) -> Result<Predicate> {
        Ok(match filter {
            Filter::Compare { path, comparator, value } => {
                let column = self.column(tables, path)?;
                let comparison = column.property.value_type.comparison();
                let is_unordered = matches!(comparison, Comparison::Printed | Comparison::GeoJson);
                if is_unordered && *comparator != Comparator::Equal {
                    return Err(unsupported(&column.property, "has no order"));
                }
                let value = Literal::parse(value, &column.property, Code::InvalidValue)?;
                Predicate::Compare { column, comparator: *comparator, value }
            }
            Filter::StartsWith { path, prefix } => {
                let column = self.column(tables, path)?;
                if !matches!(column.property.value_type.kind, Kind::Text) {
                    return Err(unsupported(&column.property, "is not text, so it has no prefix"));
                }
                let prefix = Literal::parse(prefix, &column.property, Code::InvalidValue)?;
                Predicate::StartsWith { column, prefix }
            }
            Filter::IsNull(path) => Predicate::IsNull(self.column(tables, path)?),
            Filter::Not(inner) => Predicate::Not(Box::new(self.predicate(tables, inner)?)),
            Filter::Any(choices) => Predicate::Any(self.predicates(tables, choices)?),
        })
    }
}

pub(super) fn unsupported(property: &Property, reason: &str) -> Error {
    let detail = format!("`{}` ({}) {reason}.", property.name, property.value_type.label);
    Error::new(Code::UnsupportedComparison, detail)
}
