//! The `sort` parameter.

use super::context::Context;
use super::model::CdmSet;
use super::names;
use crate::dialect::kit::resource::{Field, unknown_field};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Direction, Path, SortKey};

/// A field whose name has a comma needs a `sort` of its own.
pub fn parse(context: &Context<'_>, set: &CdmSet, list: &str) -> Result<Vec<SortKey>> {
    keys(context, set, list).or_else(|_| {
        let items = list.split(',').map(|item| keys(context, set, item));
        items.collect::<Result<Vec<_>>>().map(|keys| keys.concat())
    })
}

/// Parses an item such as `title_asc`, or `language.name_desc` through a to-one.
fn keys(context: &Context<'_>, set: &CdmSet, item: &str) -> Result<Vec<SortKey>> {
    let parsed =
        item.rsplit_once('_').and_then(|(path, order)| Some((path, Direction::from_name(order)?)));
    let (mut rest, direction) = parsed.ok_or_else(|| {
        let detail =
            format!("`sort` must be a field and then `_asc` or `_desc`, not `{}`.", excerpt(item));
        Error::new(Code::InvalidParameter, detail)
    })?;
    let mut set = set;
    let mut via = Path::new();
    loop {
        let (name, more) = match rest.split_once('.') {
            Some((name, more)) if names::find(set, rest).is_none() => (name, Some(more)),
            _ => (rest, None),
        };
        let readable = || context.model.fields(set).into_iter().map(|it| names::of_field(set, it));
        let field =
            names::find(set, name).ok_or_else(|| unknown_field(&set.element, name, readable()))?;
        let refuse =
            |code: Code, complaint: &str| Err(Error::new(code, format!("`{name}` {complaint}.")));
        match (field, more) {
            (Field::Reference(it), _) if !it.multiplicity.is_single() => {
                return refuse(
                    Code::InvalidPath,
                    "is a collection, but a sort can follow only to-one associations",
                );
            }
            (Field::Reference(_), Some(_)) if via.len() == context.request.limits.depth => {
                return refuse(Code::TooDeep, "is more associations away than a sort may follow");
            }
            (Field::Reference(association), Some(more)) => {
                via.push(association.name.clone());
                set = context.model.target(association);
                rest = more;
            }
            (Field::Value(_), Some(_)) => {
                return refuse(
                    Code::InvalidPath,
                    "is not a to-one association, so no field can follow it",
                );
            }
            (_, None) => {
                let key = |path: Path| SortKey::by_path([via.clone(), path].concat(), direction);
                let keys: Vec<SortKey> = context.model.paths(field).into_iter().map(key).collect();
                return if keys.is_empty() {
                    refuse(Code::InvalidPath, "has no id to sort by")
                } else {
                    Ok(keys)
                };
            }
        }
    }
}
