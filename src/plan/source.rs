//! What an address points at.

use std::sync::Arc;

use super::expression::{comparable, compare, parse_for};
use super::{Call, Term};
use crate::catalog::{Association, Catalog, EntitySet, Keys, Permission, Property};
use crate::error::{Code, Error, Result};
use crate::operation::{Address, Comparator};

#[derive(Debug)]
pub struct Source {
    pub set: Arc<EntitySet>,
    pub is_single: bool,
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

    /// A hidden junction has no `operations` of its own, so changing its links needs the permission
    /// to update the owner.
    pub(super) fn check_relinking(&self, owner: &EntitySet) -> Result<()> {
        let is_hidden = self.junction.as_ref().is_some_and(|junction| junction.is_hidden);
        if is_hidden { owner.require(Permission::Update) } else { Ok(()) }
    }

    pub(super) fn has_writing_reads(&self) -> bool {
        self.junction.iter().chain([&self.target]).any(|set| set.has_writing_reads)
    }

    pub fn is_single(&self) -> bool {
        self.association.multiplicity.is_single()
    }
}

impl Source {
    fn new(set: &Arc<EntitySet>, is_single: bool) -> Self {
        Self { set: set.clone(), is_single, key: Vec::new(), parent: None, call: None }
    }

    pub fn resolve(catalog: &Catalog, address: &Address, keys: &dyn Keys) -> Result<Self> {
        let source = Self::new(address.target(catalog)?, address.is_single(catalog)?);
        Ok(match address {
            Address::Set { .. } => source,
            Address::Entity { set, key } | Address::Deleted { set, key } => {
                Self::entity(&source.set, keys.of(catalog.set(set)?), key)?
            }
            Address::Related { set, key, association } => {
                let set = catalog.set(set)?.clone();
                let key = by_key(&set, keys.of(&set), key)?;
                let link = Link::new(catalog, set.association(association)?);
                Self { parent: Some(Parent { set, key, link }), ..source }
            }
            Address::Call { invocation, .. } => {
                let call = Call { invocation: invocation.clone(), returned: None };
                Self { call: Some(Arc::new(call)), ..source }
            }
        })
    }

    pub fn entity(set: &Arc<EntitySet>, key: &[Arc<Property>], parts: &[String]) -> Result<Self> {
        Ok(Self { key: by_key(set, key, parts)?, ..Self::new(set, true) })
    }

    /// The rows that a call has returned, as `set`.
    pub fn returned(set: &Arc<EntitySet>, call: Call) -> Self {
        let is_single = call.invocation.callable.rows().is_some_and(|rows| rows.is_single);
        Self { call: Some(Arc::new(call)), ..Self::new(set, is_single) }
    }
}

pub(super) fn by_key(
    set: &EntitySet,
    key: &[Arc<Property>],
    parts: &[String],
) -> Result<Vec<Term>> {
    if key.is_empty() {
        let detail = format!(
            "`{}` has no key: it has no primary key or unique index on NOT NULL columns that the caller can read.",
            set.name
        );
        return Err(Error::new(Code::NoKey, detail).hint("Read the set with filters instead."));
    }
    if parts.len() != key.len() {
        let names: Vec<&str> = key.iter().map(|part| part.name.as_str()).collect();
        let names = names.join("`, `");
        let name = &set.name;
        let given = parts.len();
        let detail =
            format!("The key of `{name}` has the parts `{names}`, but the request gives {given}.");
        return Err(Error::new(Code::InvalidKey, detail));
    }
    let equal = |(property, text): (&Arc<Property>, &String)| -> Result<Term> {
        let column = comparable(Term::column(0, property, false));
        let value = parse_for(&column, text, Code::InvalidKey)?;
        compare([column, value], Comparator::Equal)
    };
    key.iter().zip(parts).map(equal).collect()
}
