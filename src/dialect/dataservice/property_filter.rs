//! Filters written as `name=value`, and the prefix form of `$filter`.

use super::cursor::Cursor;
use crate::error::{Code, Error, Result};
use crate::operation::{Comparator, Filter, Path};

const NULL: &str = "$null";

/// Longer spellings come first. `None` is "not equal".
const OPERATORS: [(&str, Option<Comparator>); 6] = [
    (">=", Some(Comparator::GreaterOrEqual)),
    ("<=", Some(Comparator::LessOrEqual)),
    ("!=", None),
    ("<>", None),
    (">", Some(Comparator::Greater)),
    ("<", Some(Comparator::Less)),
];

#[derive(Default)]
pub struct PropertyFilters {
    /// For each property, the values that it may have; `None` is null.
    equalities: Vec<(Path, Vec<Option<String>>)>,
    others: Vec<Filter>,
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
            (Some((None, value)), _) => {
                self.others.push(Filter::Not(Box::new(equality(path, non_null(value)))));
            }
            (Some((Some(_), NULL)), _) => {
                return Err(refuse(&path, "cannot be more or less than $null"));
            }
            (Some((Some(comparator), value)), _) => {
                self.others.push(Filter::Compare { path, comparator, value: value.to_owned() });
            }
            (None, Some(value)) => {
                let literal = value.strip_prefix('=').map(str::to_owned);
                self.allow(path, literal.or_else(|| non_null(value)));
            }
            (None, None) => return Err(refuse(&path, "needs `=` and a value")),
        }
        Ok(())
    }

    /// The paths that `filter` lists, if it is a list of properties that each have a value.
    pub fn prefix_paths(&self, filter: &str) -> Option<Vec<Path>> {
        let paths = Cursor::new("$filter", filter).list(|cursor| cursor.path(&['/', ','])).ok()?;
        let has_value = |path: &Path| self.equalities.iter().any(|(other, _)| other == path);
        paths.iter().all(has_value).then_some(paths)
    }

    pub fn finish(self, prefix_paths: &[Path]) -> Vec<Filter> {
        let any_of = |(path, values): (Path, Vec<Option<String>>)| -> Filter {
            let mut choices: Vec<Filter> = (values.into_iter())
                .map(|value| match value {
                    Some(prefix) if prefix_paths.contains(&path) => {
                        Filter::StartsWith { path: path.clone(), prefix }
                    }
                    value => equality(path.clone(), value),
                })
                .collect();
            if choices.len() == 1 { choices.remove(0) } else { Filter::Any(choices) }
        };
        self.equalities.into_iter().map(any_of).chain(self.others).collect()
    }

    fn allow(&mut self, path: Path, value: Option<String>) {
        match self.equalities.iter_mut().find(|(other, _)| *other == path) {
            Some((_, values)) => values.push(value),
            None => self.equalities.push((path, vec![value])),
        }
    }
}

fn non_null(value: &str) -> Option<String> {
    (value != NULL).then(|| value.to_owned())
}

fn equality(path: Path, value: Option<String>) -> Filter {
    match value {
        Some(value) => Filter::Compare { path, comparator: Comparator::Equal, value },
        None => Filter::IsNull(path),
    }
}

fn refuse(path: &Path, reason: &str) -> Error {
    Error::new(Code::InvalidParameter, format!("The filter on `{}` {reason}.", path.join("/")))
}
