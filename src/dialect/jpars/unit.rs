//! The catalog as a persistence unit: its entity types and queries, and their URLs.

use std::borrow::Cow;
use std::sync::Arc;

use super::bind::{DefinedQuery, PersistenceUnit};
use super::definition::DEFAULT_PAGE;
use crate::catalog::{Callable, CallableKind, Catalog, EntitySet, Parameter, Permission};
use crate::dialect::kit::percent::encode_segment;
use crate::error::{Code, Error, Result, excerpt};

const FIND_ALL: &str = ".findAll";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    One,
    Two,
}

pub struct Unit<'a> {
    pub catalog: &'a Catalog,
    pub model: &'a PersistenceUnit,
    pub name: &'a str,
    pub version: Version,
    /// The unit's URL, with the version as the request spelt it.
    pub url: String,
}

pub struct NamedQuery<'a> {
    pub name: Cow<'a, str>,
    pub origin: Origin<'a>,
}

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// The `findAll` query that every entity type has.
    All(&'a Arc<EntitySet>),
    Defined(&'a Arc<Callable>, &'a DefinedQuery),
}

impl<'a> Unit<'a> {
    pub fn types(&self) -> impl Iterator<Item = &'a Arc<EntitySet>> + use<'a> {
        self.catalog.sets()
    }

    /// Empty for rows that are no entities.
    pub fn type_name(&self, set: &EntitySet) -> &'a str {
        self.model.type_names.get(set).map_or("", String::as_str)
    }

    pub fn entity_type(&self, name: &str) -> Result<&'a Arc<EntitySet>> {
        let unknown = || {
            Error::new(Code::UnknownSet, format!("There is no entity type `{}`.", excerpt(name)))
                .suggest(name, self.types().map(|set| self.type_name(set)))
        };
        self.catalog.set(self.model.types.get(name).ok_or_else(unknown)?)
    }

    pub fn queries(&self) -> Vec<NamedQuery<'a>> {
        let mut all: Vec<_> = self
            .types()
            .filter_map(|set| self.find_all(set))
            .chain(self.defined_queries())
            .collect();
        all.sort_by(|one, other| one.name.cmp(&other.name));
        all
    }

    pub fn query(&self, name: &str) -> Result<NamedQuery<'a>> {
        let unit = self.model;
        let found = match (unit.queries.get_key_value(name), name.strip_suffix(FIND_ALL)) {
            (Some(names), _) => self.defined_query(names)?,
            (None, Some(type_name)) if unit.types.contains_key(type_name) => {
                let set = self.entity_type(type_name)?;
                set.require(Permission::Read)?;
                self.find_all(set)
            }
            _ => None,
        };
        found.ok_or_else(|| {
            Error::new(Code::UnknownQuery, format!("There is no query `{}`.", excerpt(name)))
                .suggest(name, self.queries().iter().map(|query| &*query.name))
        })
    }

    /// `kind` is the path up to the name, such as `entity` or `metadata/query`.
    pub fn url_of(&self, kind: &str, name: &str) -> String {
        format!("{}/{kind}/{}", self.url, encode_segment(name))
    }

    pub fn type_url(&self, set: &EntitySet) -> String {
        self.url_of("entity", self.type_name(set))
    }

    fn find_all(&self, set: &'a Arc<EntitySet>) -> Option<NamedQuery<'a>> {
        let name = format!("{}{FIND_ALL}", self.type_name(set));
        (set.offers(Permission::Read) && !self.model.queries.contains_key(&name))
            .then(|| NamedQuery { name: name.into(), origin: Origin::All(set) })
    }

    fn defined_queries(&self) -> impl Iterator<Item = NamedQuery<'a>> {
        self.model.queries.iter().filter_map(|names| self.defined_query(names).ok()?)
    }

    /// `None` if the role may not run the query.
    fn defined_query(
        &self,
        (name, defined): (&'a String, &'a DefinedQuery),
    ) -> Result<Option<NamedQuery<'a>>> {
        let query =
            match self.catalog.callables(CallableKind::Query).overloads(&defined.name_in_catalog) {
                Ok([callable, ..]) => {
                    NamedQuery { name: name.into(), origin: Origin::Defined(callable, defined) }
                }
                Err(error) if error.code == Code::OutOfService => return Err(error),
                _ => return Ok(None),
            };
        match query.entities() {
            Some(set) if set.is_suspended => Err(Error::out_of_service(&format!("`{name}`"))),
            _ => Ok(Some(query)),
        }
    }
}

impl<'a> NamedQuery<'a> {
    pub fn writes(&self) -> bool {
        matches!(self.origin, Origin::Defined(callable, _) if callable.writes)
    }

    pub fn page(&self) -> Option<i64> {
        match self.origin {
            Origin::All(_) => Some(DEFAULT_PAGE),
            Origin::Defined(_, defined) => defined.page,
        }
    }

    pub fn parameters(&self) -> &'a [Parameter] {
        match self.origin {
            Origin::All(_) => &[],
            Origin::Defined(callable, _) => &callable.parameters,
        }
    }

    pub fn entities(&self) -> Option<&'a Arc<EntitySet>> {
        match self.origin {
            Origin::All(set) => Some(set),
            Origin::Defined(_, defined) => defined.entities.as_ref(),
        }
    }

    /// The set that describes the query's rows, if they are no entities.
    pub fn report(&self) -> Option<&'a Arc<EntitySet>> {
        match self.origin {
            Origin::Defined(callable, DefinedQuery { entities: None, .. }) => {
                Some(&callable.rows()?.set)
            }
            _ => None,
        }
    }

    pub fn belongs_to(&self, unit: &Unit<'_>, set: &EntitySet) -> bool {
        self.name.rsplit_once('.').is_some_and(|(prefix, _)| prefix == unit.type_name(set))
            || self.entities().is_some_and(|own| own.origin == set.origin)
    }
}
