//! Filters, each a parameter with the name of a field.

use super::context::Context;
use super::exposure::options;
use super::model::{HalSet, Matching};
use crate::dialect::kit::key;
use crate::dialect::kit::resource::{Field, Parameters, equals};
use crate::error::{Code, Error, Result};
use crate::operation::{Comparator, Constant, Expression, Form, Function, Path};
use crate::value::Kind;

pub const RESERVED_PARAMETERS: [&str; 3] = ["page", "size", "sortby"];

impl<'a> Context<'a> {
    /// A field with the name of a reserved parameter is filtered by `filter.` and its name.
    pub(super) fn filters(
        &self,
        set: &'a HalSet,
        mut parameters: Parameters,
    ) -> Result<Vec<Expression>> {
        if parameters.pairs().is_empty() {
            return Ok(Vec::new());
        }
        let mut fields = self.model.fields(set);
        fields.retain(|&field| self.model.is_filter(set, field));
        let mut filters = Vec::new();
        for &field in &fields {
            let values = match field.name() {
                name if RESERVED_PARAMETERS.contains(&name) => {
                    parameters.take_all(&format!("filter.{name}"))
                }
                name => parameters.take_all(name),
            };
            if !values.is_empty() {
                filters.push(self.filter(set, field, &values)?);
            }
        }
        parameters.finish(fields.into_iter().map(Field::name).chain(RESERVED_PARAMETERS))?;
        Ok(filters)
    }

    /// An entity matches if it has any of the values. The set's `contains` and `ignore_case` apply
    /// only to its own text properties.
    fn filter(&self, set: &HalSet, field: Field<'_>, values: &[String]) -> Result<Expression> {
        let mut paths = self.model.paths(field);
        if paths.len() > 1 {
            return values
                .iter()
                .map(|it| has_key(field, &paths, it))
                .collect::<Result<_>>()
                .map(Expression::Or);
        }
        let own = options(field);
        let general = set.matching;
        let kind =
            if let Field::Value(property) = field { Some(&property.value_type.kind) } else { None };
        let is_text = matches!(kind, Some(Kind::Text));
        let matching = Matching {
            splits: own.split.unwrap_or(general.splits && !kind.is_some_and(Kind::is_structured)),
            contains: own.contains.unwrap_or(general.contains && is_text),
            ignores_case: own.ignore_case.unwrap_or(general.ignores_case && is_text),
        };
        Ok(matches_any(paths.remove(0), values, matching))
    }
}

fn matches_any(path: Path, values: &[String], matching: Matching) -> Expression {
    let Matching { splits, contains, ignores_case } = matching;
    let mut values: Vec<&str> =
        values.iter().flat_map(|it| it.split(move |c| splits && c == ',')).collect();
    // A stray comma gives an empty value, which every text would contain.
    if splits && values.iter().any(|it| !it.is_empty()) {
        values.retain(|it| !it.is_empty());
    }
    let subject = Expression::Path(path);
    if !contains && !ignores_case {
        return Expression::In(
            subject.into(),
            values.into_iter().map(|it| Constant::new(Form::Bare, it)).collect(),
        );
    }
    let folded = |text: Expression| {
        if ignores_case { Expression::Call(Function::ToLower, vec![text]) } else { text }
    };
    let one = |value: &str| {
        let [text, wanted] =
            [subject.clone(), Expression::Constant(Constant::new(Form::Text, value))].map(folded);
        if contains {
            Expression::Call(Function::Contains, vec![text, wanted])
        } else {
            Expression::Compare(text.into(), Comparator::Equal, wanted.into())
        }
    };
    Expression::Or(values.into_iter().map(one).collect())
}

fn has_key(field: Field<'_>, paths: &[Path], text: &str) -> Result<Expression> {
    let parts = key::parse(text, paths.len())?;
    if parts.len() != paths.len() {
        let detail = format!(
            "`{}` must be a key of {} parts, separated by commas.",
            field.name(),
            paths.len()
        );
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    Ok(Expression::And(
        paths.iter().zip(&parts).map(|(path, part)| equals(path.clone(), part)).collect(),
    ))
}
