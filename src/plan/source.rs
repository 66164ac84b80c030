//! What an address points at.

use std::sync::Arc;

use super::expression::{comparable, compare, parse_for};
use super::{Call, Term};
use crate::catalog::{Association, Catalog, EntitySet, KeyOf, Permission, Property};
use crate::error::{Code, Error, Result};
use crate::operation::{Address, Comparator};
use crate::value;

#[derive(Debug)]
pub struct Source {
    pub set: Arc<EntitySet>,
    pub is_single: bool,
    /// With no limit given, all are wanted and not the set's default page.
    pub is_unpaged: bool,
    pub(super) key: Vec<Term>,
    pub(super) parent: Option<Parent>,
    pub(super) call: Option<Arc<Call>>,
}

#[derive(Debug)]
pub struct Parent {
    pub set: Arc<EntitySet>,
    pub key: Vec<Term>,
    pub link: Link,
}

/// An association, with the sets that it leads through and to.
#[derive(Clone, Debug)]
pub struct Link {
    pub association: Arc<Association>,
    pub junction: Option<Arc<EntitySet>>,
    pub target: Arc<EntitySet>,
}

impl Link {
    pub(super) fn new(catalog: &Catalog, association: &Arc<Association>) -> Self {
        Self {
            association: association.clone(),
            junction: association.junction.as_ref().map(|j| catalog.get(j.set).clone()),
            target: catalog.get(association.target).clone(),
        }
    }

    /// A hidden junction has no operations of its own that could forbid it.
    pub(super) fn check_relinking(&self, owner: &EntitySet) -> Result<()> {
        let is_hidden = self.junction.as_ref().is_some_and(|junction| junction.is_hidden);
        if is_hidden { owner.require(Permission::Update) } else { Ok(()) }
    }

    pub fn is_single(&self) -> bool {
        self.association.multiplicity.is_single()
    }
}

impl Source {
    fn new(set: &Arc<EntitySet>, is_single: bool) -> Self {
        let (key, parent, call) = Default::default();
        Self { set: set.clone(), is_single, is_unpaged: false, key, parent, call }
    }

    /// `None` if the call gives no rows.
    pub fn called(call: Call) -> Option<Self> {
        let rows = call.invocation.callable.rows()?;
        let source = Self::new(&rows.set, rows.is_single);
        Some(Self { call: Some(Arc::new(call)), ..source })
    }

    /// The same, but rows that are entities of a set are taken as those.
    pub fn called_for_entities(call: Call) -> Option<Self> {
        let entities = call.invocation.callable.rows()?.entities.clone();
        let source = Self::called(call)?;
        Some(Self { set: entities.unwrap_or(source.set), ..source })
    }

    pub fn resolve(catalog: &Catalog, address: &Address) -> Result<Self> {
        Self::resolve_by(catalog, address, EntitySet::own_key)
    }

    pub fn entity(set: &Arc<EntitySet>, key: &[Arc<Property>], parts: &[String]) -> Result<Self> {
        Ok(Self { key: by_key(set, key, parts)?, ..Self::new(set, true) })
    }

    pub fn resolve_by(catalog: &Catalog, address: &Address, key_of: KeyOf) -> Result<Self> {
        Ok(match address {
            Address::Set { set } => Self::new(catalog.set(set)?, false),
            Address::Entity { set, key } => {
                let set = catalog.set(set)?;
                Self::entity(set, key_of(set), key)?
            }
            Address::Related { set, key, association } => {
                let set = catalog.set(set)?.clone();
                let key = by_key(&set, key_of(&set), key)?;
                let link = Link::new(catalog, set.association(association)?);
                let source = Self::new(&link.target, link.is_single());
                Self { parent: Some(Parent { set, key, link }), ..source }
            }
        })
    }
}

/// The literal of each part of a key.
pub(super) fn key_literals(
    set: &EntitySet,
    key: &[Arc<Property>],
    parts: &[String],
) -> Result<Vec<String>> {
    by_key(set, key, parts)?;
    let literal = |(property, text): (&Arc<Property>, &String)| {
        value::parse(text, &property.value_type).unwrap_or_default()
    };
    Ok(key.iter().zip(parts).map(literal).collect())
}

pub(super) fn by_key(
    set: &EntitySet,
    key: &[Arc<Property>],
    parts: &[String],
) -> Result<Vec<Term>> {
    if key.is_empty() {
        let detail = format!(
            "`{}` has no key: no primary key or unique index over NOT NULL columns that can be read.",
            set.name
        );
        return Err(Error::new(Code::NoKey, detail).hint("Read the set with filters instead."));
    }
    if parts.len() != key.len() {
        let names: Vec<&str> = key.iter().map(|part| part.name.as_str()).collect();
        let (name, names, given) = (&set.name, names.join("`, `"), parts.len());
        let detail = format!("The key of `{name}` has the parts `{names}`, but {given} came.");
        return Err(Error::new(Code::InvalidKey, detail));
    }
    let equal = |(property, text): (&Arc<Property>, &String)| -> Result<Term> {
        let column = comparable(Term::column(0, property, false));
        let value = parse_for(&column, text, Code::InvalidKey)?;
        compare([column, value], Comparator::Equal)
    };
    key.iter().zip(parts).map(equal).collect()
}
