//! The entities that a write is given.

use std::sync::Arc;

use super::{Check, Expression, Input, Path};
use crate::catalog::{Association, Catalog, EntitySet, Property};
use crate::error::{Fault, Place, Result};

/// The entities of a body, in any format.
pub trait Entities {
    fn is_list(&self) -> bool;

    /// Passes each entity to `take`. A fault in an entity's form is passed on too, so that all can be listed.
    fn read(
        &self,
        catalog: &Catalog,
        set: &EntitySet,
        options: &BodyOptions,
        take: &mut Take<'_>,
    ) -> Result<()>;

    fn stamps(&self, _: &EntitySet) -> Vec<Stamp> {
        Vec::new()
    }

    /// The checks that the write depends on. Call this only after `read`.
    fn checks(&self) -> Vec<Check> {
        Vec::new()
    }
}

pub type Take<'t> = dyn FnMut(std::result::Result<(Place, Input<'_>), Fault>) -> Result<()> + 't;

/// What to do with the entities in a body.
#[derive(Clone, Debug, PartialEq)]
pub enum Intent {
    Create,
    /// Update the entities that exist, and create the others. They are matched by these unique
    /// properties, or by the key if none is named.
    Upsert(Vec<String>),
    Update,
    /// Update, and merge objects into JSON columns as RFC 7396 does.
    MergePatch,
    /// Make the addressed to-many have just these entities.
    Replace,
    /// Each entity is an [`Input::Entity`], which says what to do with it. Values that are stored
    /// already are not written again.
    AsMarked,
}

#[derive(Clone)]
pub struct BodyOptions {
    /// Store the identities that new rows give.
    pub keeps_identities: bool,
    /// An entity that exists may be linked, but keeps its values and the members of its lists.
    pub only_adds: bool,
    /// An inline entity that is a part of another entity moves to this one. If not, it is refused.
    pub moves_parts: bool,
    /// The answer to a list has a count or keys, so the write must find out which rows a trigger
    /// has skipped.
    pub reports_skipped_rows: bool,
    /// Whether a member is one that the dialect adds when it reads, such as a link.
    pub is_own_member: fn(&EntitySet, &str) -> bool,
    /// Picks the members that are dropped before an entity is looked at.
    pub ignores_member: Option<MemberFilter>,
    /// The inline lists that are to have no other members than the body gives them.
    pub replaced: Vec<Path>,
    /// The unique properties by which entities are found. An entity that is found is only referred
    /// to, and one that is absent is created.
    pub matched: Vec<Path>,
    /// What an update computes from the stored row, by the name of the property that gets it.
    pub computed: Vec<(String, Expression)>,
}

/// Gets the set of an entity, the association that the entity is given in, and the name of a member.
pub type MemberFilter = fn(&EntitySet, Option<&Association>, &str) -> bool;

/// A value that the server gives to each row that it writes, whatever the body says.
#[derive(Clone, Debug)]
pub struct Stamp {
    pub property: Arc<Property>,
    pub literal: Option<String>,
    pub on_create: bool,
    pub on_update: bool,
}

impl Default for BodyOptions {
    fn default() -> Self {
        Self {
            keeps_identities: false,
            only_adds: false,
            moves_parts: true,
            reports_skipped_rows: false,
            is_own_member: |_, _| false,
            ignores_member: None,
            replaced: Vec::new(),
            matched: Vec::new(),
            computed: Vec::new(),
        }
    }
}
