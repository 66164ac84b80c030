//! Takes entities out of an association.

use std::sync::Arc;

use super::{Batch, Cascade, Slot, Target, ValueList, WritePlan};
use crate::catalog::{Catalog, ColumnPair, EntitySet, Multiplicity, Permission};
use crate::error::{Code, Error, Place, Result};
use crate::operation::Action;
use crate::plan::{Link, Planner};

/// The rows that hold the links to be undone: those of a junction, or those with the foreign key.
pub struct Unlinking<'a> {
    pub target: Target,
    owner: &'a EntitySet,
    link: &'a Link,
}

impl Planner<'_> {
    /// Undoes the link between two entities, and keeps both. A to-one needs no `member` to say which.
    pub fn unlink(
        &self,
        set: &str,
        key: &[String],
        association: &str,
        member: Option<&[String]>,
    ) -> Result<WritePlan> {
        let (owner, link) = self.link_to_undo(set, association)?;
        Unlinking::by_key(owner, key, &link, member)?.plan(self.catalog, false)
    }

    /// As [`unlink`](Self::unlink), but a part of a composition is deleted, and with no `member` all go.
    pub fn remove(
        &self,
        set: &str,
        key: &[String],
        association: &str,
        member: Option<&[String]>,
    ) -> Result<WritePlan> {
        let (owner, link) = self.link_to_undo(set, association)?;
        let mut unlinking = Unlinking::by_key(owner, key, &link, member)?;
        unlinking.target.is_single = member.is_some();
        unlinking.plan(self.catalog, true)
    }

    fn link_to_undo(&self, set: &str, association: &str) -> Result<(&Arc<EntitySet>, Link)> {
        let owner = self.catalog.set(set)?;
        let link = Link::new(self.catalog, owner.association(association)?);
        owner.require(Permission::Read).map(|()| (owner, link))
    }
}

impl<'a> Unlinking<'a> {
    pub fn by_key(
        owner: &'a Arc<EntitySet>,
        key: &[String],
        link: &'a Link,
        member: Option<&[String]>,
    ) -> Result<Self> {
        let onward = link.association.columns.clone();
        let target = match link.association.multiplicity {
            Multiplicity::ManyToOne => {
                Target::entity(owner, Some(key))?.joined(&link.target, member, reversed(&onward))?
            }
            _ => holders(link, member)?.joined(owner, Some(key), onward)?,
        };
        Ok(Self { target, owner, link })
    }

    /// For an association whose foreign key is not the owner's. `lists` pick the rows that have the key.
    pub fn by_lists(owner: &'a EntitySet, link: &'a Link, lists: Vec<ValueList>) -> Result<Self> {
        Ok(Self { target: Target { lists, is_single: false, ..holders(link, None)? }, owner, link })
    }

    pub fn plan(self, catalog: &Catalog, deletes_parts: bool) -> Result<WritePlan> {
        let Self { target, owner, link } = self;
        link.check_relinking(owner)?;
        if link.junction.is_some() || (deletes_parts && link.association.is_composition) {
            target.set.require(Permission::Delete)?;
            return Ok(WritePlan::Delete {
                cascade: Cascade::new(catalog, &target.set, false)?,
                target,
            });
        }
        target.set.require(Permission::Update)?;
        let is_own = link.association.multiplicity == Multiplicity::ManyToOne;
        let foreign_key: Vec<_> = link
            .association
            .columns
            .iter()
            .map(|pair| if is_own { &pair.near } else { &pair.far })
            .collect();
        let mut values = Batch::new(&target.set);
        values.push(Action::Update, Place::Whole, "");
        for column in target.set.clearable(foreign_key.iter().copied()) {
            values.set(0, column, Slot::Null);
        }
        if values.given(&[0]).is_empty() {
            let (child, column) = (&target.set.name, &foreign_key[0].name);
            let error = Error::new(
                Code::BrokenReference,
                format!(
                    "`{column}` of `{child}` cannot be null, so the entity cannot be unlinked."
                ),
            );
            return Err(error.hint(format!("Link the `{child}` to another entity, or delete it.")));
        }
        values.check_for_all().map(|()| WritePlan::Update { target, values: Box::new(values) })
    }
}

/// A junction's row counts only if the caller can see its far end.
fn holders(link: &Link, member: Option<&[String]>) -> Result<Target> {
    match link.junction.as_ref().zip(link.association.junction.as_ref()) {
        Some((junction, to_far)) => {
            Target::entity(junction, None)?.joined(&link.target, member, reversed(&to_far.columns))
        }
        None => Target::entity(&link.target, member),
    }
}

fn reversed(pairs: &[ColumnPair]) -> Vec<ColumnPair> {
    pairs.iter().map(ColumnPair::reversed).collect()
}
