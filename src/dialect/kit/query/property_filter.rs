//! Filters written as `name=value`, and the prefix form of `$filter`.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::scanner::Scanner;
use crate::catalog::{Catalog, EntitySet};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Comparator, Constant, Expression, Form, Function, Path};
use crate::value::Kind;

const NULL: &str = "$null";

/// Longer spellings come first, so that `>=` is not read as `>`.
const OPERATORS: [(&str, Comparator); 6] = [
    (">=", Comparator::GreaterOrEqual),
    ("<=", Comparator::LessOrEqual),
    ("!=", Comparator::NotEqual),
    ("<>", Comparator::NotEqual),
    (">", Comparator::Greater),
    ("<", Comparator::Less),
];

#[derive(Default)]
pub struct PropertyFilters {
    /// For each property, the values that it may have.
    equalities: BTreeMap<Path, Vec<Constant>>,
    prefixed: BTreeSet<Path>,
    comparisons: Vec<(Path, Comparator, Constant)>,
}

impl PropertyFilters {
    /// `condition` is what follows the path: `=5`, `=>5`, `>5`, `>=5` and so on.
    pub fn add(&mut self, path: Path, condition: &str) -> Result<()> {
        let after_equals = condition.strip_prefix('=');
        let operation = OPERATORS.iter().find_map(|(symbol, comparator)| {
            let value = after_equals.unwrap_or(condition).strip_prefix(symbol)?;
            Some((*comparator, value.trim_start_matches(' ')))
        });
        match (operation, after_equals) {
            (Some((comparator, NULL)), _) if comparator != Comparator::NotEqual => {
                return Err(invalid_filter(&path, "cannot test for greater or less than $null"));
            }
            (Some((comparator, value)), _) => {
                self.comparisons.push((path, comparator, constant(value)))
            }
            (None, Some(value)) => {
                let literal = value.strip_prefix('=').map(|text| Constant::new(Form::Bare, text));
                self.equalities
                    .entry(path)
                    .or_default()
                    .push(literal.unwrap_or_else(|| constant(value)));
            }
            (None, None) => return Err(invalid_filter(&path, "needs `=` and a value")),
        }
        Ok(())
    }

    /// If `$filter` only lists properties that have a `name=value` filter, those filters become
    /// prefix matches. Returns whether `$filter` was used in that way.
    pub fn take_as_prefixes(&mut self, filter: &str) -> bool {
        let mut scanner = Scanner::new("$filter", filter);
        let paths = scanner.list(|scanner| scanner.path(&['/', ','])).unwrap_or_default();
        if scanner.is_at_end() && paths.iter().all(|path| self.equalities.contains_key(path)) {
            self.prefixed.extend(paths);
        }
        !self.prefixed.is_empty()
    }

    /// Each condition, with the path that it is on.
    pub fn finish(self) -> impl Iterator<Item = (Path, Expression)> {
        let equalities = self.equalities.into_iter().map(move |(path, values)| {
            let subject = Expression::Path(path.clone());
            let condition = if self.prefixed.contains(&path) {
                Expression::Or(
                    values.into_iter().map(|value| starts_with(subject.clone(), value)).collect(),
                )
            } else {
                Expression::In(subject.into(), values)
            };
            (path, condition)
        });
        equalities.chain(self.comparisons.into_iter().map(|(path, comparator, value)| {
            (path.clone(), compare(Expression::Path(path), comparator, value))
        }))
    }
}

/// The protocol document writes `status='> 12'`. The quotes stay where they could be part of the value.
pub fn unquoted<'c>(
    condition: &'c str,
    path: &Path,
    set: &EntitySet,
    catalog: &Catalog,
) -> Cow<'c, str> {
    let without_quotes = || {
        let inner = condition.strip_prefix("='")?.strip_suffix('\'')?;
        let (name, to_ones) = path.split_last()?;
        let follow = |set: &EntitySet, name: &String| {
            Some(&**catalog.get(set.find_association(name)?.target))
        };
        let value_type = &to_ones.iter().try_fold(set, follow)?.find_property(name)?.value_type;
        let element =
            if let Kind::Array(element) = &value_type.kind { element } else { value_type };
        let may_have_quotes = match &element.kind {
            Kind::Text => true,
            Kind::Enum(labels) => labels.iter().any(|label| *label == condition[1..]),
            Kind::Other => element.may_hold_words(),
            _ => false,
        };
        (!may_have_quotes).then(|| format!("={inner}"))
    };
    without_quotes().map_or(condition.into(), Cow::Owned)
}

fn constant(value: &str) -> Constant {
    if value == NULL { Constant::null() } else { Constant::new(Form::Bare, value) }
}

fn starts_with(subject: Expression, prefix: Constant) -> Expression {
    match prefix.form {
        Form::Null => compare(subject, Comparator::Equal, prefix),
        _ => Expression::Call(Function::StartsWith, vec![subject, Expression::Constant(prefix)]),
    }
}

fn compare(subject: Expression, comparator: Comparator, value: Constant) -> Expression {
    Expression::Compare(subject.into(), comparator, Expression::Constant(value).into())
}

fn invalid_filter(path: &Path, reason: &str) -> Error {
    Error::new(
        Code::InvalidParameter,
        format!("The filter on `{}` {reason}.", excerpt(&path.join("/"))),
    )
}
