//! Chooses the unique index by which entities are found.

use std::sync::Arc;

use crate::catalog::{Association, EntitySet, Multiplicity, Property};
use crate::error::{Code, Error, Result};

pub type Key = Vec<Arc<Property>>;

/// Whether a body may leave this part of a key out. The part then has its default, or the value that
/// the entity shares with the entity that it is given in.
pub fn is_implied(part: &Property, through: Option<&Association>) -> bool {
    let is_shared = |association: &Association| match association.multiplicity {
        Multiplicity::ManyToMany => false,
        // The holder may have a column of the foreign key for its own sake, as it has a tenant's id.
        Multiplicity::ManyToOne => {
            association.columns.len() > 1
                && association
                    .columns
                    .iter()
                    .any(|pair| part.is_among([&pair.far]) && pair.near.column == pair.far.column)
        }
        Multiplicity::OneToOne | Multiplicity::OneToMany => {
            part.is_among(association.columns.iter().map(|pair| &pair.far))
        }
    };
    part.has_stable_default || through.is_some_and(is_shared)
}

/// Whether `names` have all of the key that is not implied, and some part at least.
pub fn is_covered(key: &[Arc<Property>], names: &[&str], through: Option<&Association>) -> bool {
    let is_named = |part: &Arc<Property>| part.is_shown() && names.contains(&part.name.as_str());
    key.iter().any(is_named) && key.iter().all(|part| is_named(part) || is_implied(part, through))
}

/// The set's own key, for an empty list of `names`.
pub fn named(set: &EntitySet, names: &[String], through: Option<&Association>) -> Result<Key> {
    if names.is_empty() {
        let no_key = || {
            Error::new(Code::NoKey, format!("`{}` has no key to find its entities by.", set.name))
        };
        return if set.key.is_empty() { Err(no_key()) } else { Ok(set.key.clone()) };
    }
    let named = names.iter().map(|name| set.property(name)).collect::<Result<Vec<_>>>()?;
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let found =
        covered_by(set, &names, through).filter(|key| named.iter().all(|it| it.is_among(key)));
    found.min_by_key(Vec::len).ok_or_else(|| not_unique(set, &names))
}

/// The unique keys that `names` are enough for.
pub fn covered_by<'a>(
    set: &'a EntitySet,
    names: &'a [&str],
    through: Option<&'a Association>,
) -> impl Iterator<Item = Key> {
    let property = |column: &String| {
        set.all_properties().find(|it| it.column == *column && it.is_readable).cloned()
    };
    let keys = set
        .outline
        .unique_keys
        .iter()
        .filter_map(move |columns| columns.iter().map(property).collect::<Option<Key>>());
    keys.filter(move |key| is_covered(key, names, through))
}

pub fn not_unique(set: &EntitySet, names: &[&str]) -> Error {
    let detail = format!("`{}` has no unique index on just `{}`.", set.name, names.join("`, `"));
    Error::new(Code::InvalidParameter, detail)
}
