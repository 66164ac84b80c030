//! What a path points at.

use std::sync::Arc;

use super::key;
use crate::catalog::{Catalog, EntitySet};
use crate::dialect::Labels;
use crate::dialect::percent::decode_segment;
use crate::error::{Code, Error, Result};
use crate::operation::Address;

pub enum Route {
    Index,
    Metadata(Arc<EntitySet>),
    Read(Read),
}

pub struct Read {
    pub address: Address,
    pub aspect: Aspect,
    /// The path ends in `/$query`, so the query comes as a body.
    pub is_posted: bool,
}

/// What is wanted of the addressed entities.
pub enum Aspect {
    Entities,
    Count,
    /// As OData has it: the number alone.
    BareCount,
    Value {
        property: String,
    },
}

impl Route {
    pub fn parse(path: &str, catalog: &Catalog, labels: &mut Labels) -> Result<Self> {
        let raw: Vec<&str> = path.strip_suffix('/').unwrap_or(path).split('/').skip(1).collect();
        let decoded = raw.iter().map(|raw| decode_segment(raw)).collect::<Result<Vec<_>>>()?;
        let words: Vec<&str> = decoded.iter().map(String::as_str).collect();
        let Some((name, rest)) = words.split_first() else { return Ok(Self::Index) };
        let (set, bracketed_key) = set_and_key(name, catalog)?;
        labels.set = Some(set.name.clone());

        let (rest, is_posted) =
            rest.strip_suffix(&["$query"]).map_or((rest, false), |rest| (rest, true));
        let (address, aspect) = match (bracketed_key, rest) {
            _ if rest.contains(&"") => return Err(no_route()),
            (Some(key), _) => below_entity(set, key::parse_bracketed(key, set)?, rest)?,
            (None, ["metadata"]) if is_posted => return Err(no_route()),
            (None, ["metadata"]) => return Ok(Self::Metadata(set.clone())),
            (None, _) => match aspect(rest) {
                Some(aspect) => (Address::Set { set: set.name.clone() }, aspect),
                None => below_entity(set, key::parse(raw[1], set.key.len())?, &rest[1..])?,
            },
        };
        Ok(Self::Read(Read { address, aspect, is_posted }))
    }
}

/// OData clients write `film(1)` for `film/1`.
fn set_and_key<'c, 'n>(
    name: &'n str,
    catalog: &'c Catalog,
) -> Result<(&'c Arc<EntitySet>, Option<&'n str>)> {
    match (catalog.set(name), name.strip_suffix(')').and_then(|name| name.split_once('('))) {
        (Err(error), Some((name, key))) if error.code == Code::UnknownSet => {
            Ok((catalog.set(name)?, Some(key)))
        }
        (set, _) => Ok((set?, None)),
    }
}

fn aspect(words: &[&str]) -> Option<Aspect> {
    match words {
        [] => Some(Aspect::Entities),
        ["count"] => Some(Aspect::Count),
        ["$count"] => Some(Aspect::BareCount),
        _ => None,
    }
}

fn below_entity(found: &EntitySet, key: Vec<String>, words: &[&str]) -> Result<(Address, Aspect)> {
    let set = found.name.clone();
    match *words {
        [] => Ok((Address::Entity { set, key }, Aspect::Entities)),
        [property, "$value"] => {
            found.property(property).map_err(not_found)?;
            Ok((Address::Entity { set, key }, Aspect::Value { property: property.to_owned() }))
        }
        [association, ref rest @ ..] => {
            let aspect = aspect(rest).ok_or_else(no_route)?;
            check_association(found, association)?;
            Ok((Address::Related { set, key, association: association.to_owned() }, aspect))
        }
    }
}

fn check_association(set: &EntitySet, name: &str) -> Result<()> {
    match set.association(name) {
        Ok(_) => Ok(()),
        Err(error) if error.code == Code::AmbiguousAssociation => Err(error),
        Err(error) if set.find_property(name).is_some() => {
            Err(not_found(error).hint(format!("`{name}` is a property: add /$value to read it.")))
        }
        Err(error) => Err(not_found(error)),
    }
}

/// An unknown name is a 400 in a parameter, but in the path it is a 404.
fn not_found(error: Error) -> Error {
    Error { code: Code::UnknownRoute, ..error }
}

fn no_route() -> Error {
    Error::new(Code::UnknownRoute, "There is no such route.").hint(
        "After a set come /count, /metadata or /{key}; after a key, /{association}, \
         /{association}/count or /{property}/$value.",
    )
}
