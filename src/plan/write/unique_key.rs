//! Chooses the unique index by which entities are found.

use std::sync::Arc;

use crate::catalog::UniqueIndex;
use crate::catalog::{Association, EntitySet, Multiplicity, Property};
use crate::error::{Code, Error, Result};

pub struct Key {
    pub parts: Vec<Arc<Property>>,
    /// `None` if an entity is found by plain equality of the parts.
    pub search: Option<Arc<IndexSearch>>,
    /// Some index, or the set's definition, makes the parts unique by plain equality.
    is_plain: bool,
}

/// Finds entities as some unique indexes find a conflict. They may be partial, be on expressions or on
/// generated columns, or take nulls to be equal.
#[derive(Debug)]
pub struct IndexSearch {
    pub indexes: Vec<u32>,
    /// All that the indexes read of a row.
    pub inputs: Vec<Arc<Property>>,
}

impl Key {
    /// Among several keys that fit, the lowest rank is used.
    pub fn rank(&self) -> (bool, usize) {
        (!self.is_plain, self.parts.len())
    }
}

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
        return if set.key.is_empty() { Err(no_key()) } else { Ok(plain(set, set.key.clone())) };
    }
    let named = names.iter().map(|name| set.property(name)).collect::<Result<Vec<_>>>()?;
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let found = covered_by(set, &names, through)
        .filter(|key| named.iter().all(|it| it.is_among(&key.parts)));
    found.min_by_key(Key::rank).ok_or_else(|| not_unique(set, &names))
}

/// The unique keys that `names` are enough for.
pub fn covered_by<'a>(
    set: &'a EntitySet,
    names: &'a [&str],
    through: Option<&'a Association>,
) -> impl Iterator<Item = Key> {
    let plain_keys = set
        .outline
        .unique_keys
        .iter()
        .filter_map(|columns| Some(plain(set, readable(set, columns)?)));
    let others = set.outline.unique_indexes.iter().filter_map(|index| {
        let parts = readable(set, &index.columns)?;
        Some(Key { search: Some(search(set, &parts)?), parts, is_plain: false })
    });
    plain_keys.chain(others).filter(move |key| is_covered(&key.parts, names, through))
}

/// The key of a [lookup](crate::operation::Action::is_lookup). Without a key of its own, a set could not tell which rows an
/// index has found to be one.
pub fn for_lookup(set: &EntitySet, key: Key) -> Option<Key> {
    if !set.key.is_empty() {
        return Some(key);
    }
    key.is_plain.then_some(Key { search: None, ..key })
}

/// Where a plain index has the columns, no other index on them is used.
fn plain(set: &EntitySet, parts: Vec<Arc<Property>>) -> Key {
    Key { search: search(set, &parts), parts, is_plain: true }
}

/// All the indexes on just these columns, unless one of them is plain.
fn search(set: &EntitySet, parts: &[Arc<Property>]) -> Option<Arc<IndexSearch>> {
    let mut search = IndexSearch { indexes: Vec::new(), inputs: Vec::new() };
    let is_on_parts = |index: &&UniqueIndex| {
        index.columns.len() == parts.len()
            && parts.iter().all(|it| index.columns.contains(&it.column))
    };
    for index in set.outline.unique_indexes.iter().filter(is_on_parts) {
        if index.is_plain {
            return None;
        }
        if let Some(mut inputs) = readable(set, &index.inputs) {
            inputs.retain(|input| !input.is_among(&search.inputs));
            search.inputs.extend(inputs);
            search.indexes.push(index.oid);
        }
    }
    (!search.indexes.is_empty()).then(|| Arc::new(search))
}

fn readable(set: &EntitySet, columns: &[String]) -> Option<Vec<Arc<Property>>> {
    let property = |column: &String| {
        set.all_properties().find(|it| it.column == *column && it.is_readable).cloned()
    };
    columns.iter().map(property).collect()
}

pub fn not_unique(set: &EntitySet, names: &[&str]) -> Error {
    let detail = format!("`{}` has no unique index on exactly `{}`.", set.name, names.join("`, `"));
    Error::new(Code::InvalidParameter, detail)
}
