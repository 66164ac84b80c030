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
    Read(Address, Aspect),
}

/// What is wanted of the addressed entities.
pub enum Aspect {
    Entities,
    Count,
    Value { property: String },
}

impl Route {
    pub fn parse(path: &str, catalog: &Catalog, labels: &mut Labels) -> Result<Self> {
        let raw: Vec<&str> = path.strip_suffix('/').unwrap_or(path).split('/').skip(1).collect();
        let decoded = raw.iter().map(|raw| decode_segment(raw)).collect::<Result<Vec<_>>>()?;
        let words: Vec<&str> = decoded.iter().map(String::as_str).collect();
        let Some((name, rest)) = words.split_first() else { return Ok(Self::Index) };
        let found = catalog.set(name)?;
        labels.set = Some(found.name.clone());

        let set = found.name.clone();
        let key = || key::parse(raw[1], found.key.len());
        Ok(match *rest {
            [] => Self::Read(Address::Set { set }, Aspect::Entities),
            ["count"] => Self::Read(Address::Set { set }, Aspect::Count),
            ["metadata"] => Self::Metadata(found.clone()),
            _ if rest.contains(&"") => return Err(no_route()),
            [_] => Self::Read(Address::Entity { set, key: key()? }, Aspect::Entities),
            [_, property, "$value"] => {
                found.property(property).map_err(not_found)?;
                let aspect = Aspect::Value { property: property.to_owned() };
                Self::Read(Address::Entity { set, key: key()? }, aspect)
            }
            [_, association] | [_, association, "count"] => {
                check_association(found, association)?;
                let aspect = if rest.len() == 2 { Aspect::Entities } else { Aspect::Count };
                let association = association.to_owned();
                Self::Read(Address::Related { set, key: key()?, association }, aspect)
            }
            _ => return Err(no_route()),
        })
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
