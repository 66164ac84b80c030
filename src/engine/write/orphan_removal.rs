//! The target of a to-one that is a composition is deleted once its owner no longer refers to it. That
//! is done when all else is written, since another owner in the same body may take the target.

use std::sync::Arc;

use super::chunks::{CHUNK_ROWS, chunks};
use super::executor::{Executor, absorb, number};
use super::executor::{ForeignKeyValue, Parts};
use crate::catalog::{Association, ColumnPair, EntitySet, Permission, Property};
use crate::error::{Code, Error, Result};
use crate::plan::write::reconcile::is_same_key;
use crate::plan::write::{Batch, Cascade, Slot, Stored, Target, values_of};
use crate::sql::Statement;
use crate::sql::write::{self as sql, IdKind, Output, RowId, Search};
use crate::value::Row;

impl Executor<'_, '_> {
    /// To be called before these rows are inserted.
    pub(super) fn note_taken_parts(&mut self, batch: &Batch, rows: &[usize]) {
        for association in &batch.set.owned {
            let given = |&row: &usize| -> Option<ForeignKeyValue> {
                columns(association).map(|it| Some(batch.get(row, it).text()?.to_owned())).collect()
            };
            self.parts_of(&batch.set, association).taken.extend(rows.iter().filter_map(given));
        }
    }

    /// To be called before these rows are updated.
    pub(super) async fn note_replaced_parts(
        &mut self,
        batch: &Batch,
        search: Search<'_>,
        rows: &[usize],
    ) -> Result<()> {
        for association in
            batch.set.owned.iter().filter(|it| rows.iter().any(|&row| is_assigned(it, batch, row)))
        {
            let properties = Vec::from_iter(columns(association).cloned());
            let output = Output { properties: &properties, ..Output::default() };
            for chunk in chunks(search.columns, rows) {
                for found in
                    self.all_rows(&sql::find(&batch.set, search, chunk, output, true)).await?
                {
                    self.note(&batch.set, association, &found, Some((batch, number(&found)?)))?;
                }
            }
        }
        Ok(())
    }

    /// To be called before the target's rows get `values`, or else are deleted.
    pub(super) async fn note_parts_of(
        &mut self,
        target: &Target,
        values: Option<&Batch>,
    ) -> Result<()> {
        for association in &target.set.owned {
            if values.map_or(self.goes_with_owner(&target.set, association), |it| {
                is_assigned(association, it, 0)
            }) {
                let properties = Vec::from_iter(columns(association).cloned());
                let output = Output { properties: &properties, ..Output::default() };
                // To lock a row takes the right to update it, which a delete does not need.
                let locks = target.set.granted.contains(&Permission::Update);
                for found in self.all_rows(&sql::select_where(target, output, locks)).await? {
                    self.note(&target.set, association, &found, values.map(|batch| (batch, 0)))?;
                }
            }
        }
        Ok(())
    }

    /// To be called before a cascade deletes these rows.
    pub(super) async fn note_parts_of_rows(
        &mut self,
        set: &Arc<EntitySet>,
        ids: &[RowId],
    ) -> Result<()> {
        for association in &set.owned {
            if self.goes_with_owner(set, association) {
                let properties = Vec::from_iter(columns(association).cloned());
                let output = Output { properties: &properties, ..Output::default() };
                for found in self
                    .all_rows(&sql::read_again(set, IdKind::unique_in(set), ids, output))
                    .await?
                {
                    self.note(set, association, &found, None)?;
                }
            }
        }
        Ok(())
    }

    /// An orphan may own parts in its turn.
    pub(super) async fn delete_orphans(&mut self) -> Result<()> {
        let shown = self.shown.take();
        while let Some(index) = self.parts.iter().position(|it| !it.released.is_empty()) {
            let released = std::mem::take(&mut self.parts[index].released);
            let (owner, association) =
                (self.parts[index].owner.clone(), self.parts[index].association.clone());
            let rivals = Vec::from_iter(
                self.parts.iter().filter(|it| have_same_target(&it.association, &association)),
            );
            let orphans = Vec::from_iter(
                released.iter().filter(|&it| rivals.iter().all(|parts| !parts.taken.contains(it))),
            );
            for chunk in orphans.chunks(CHUNK_ROWS) {
                self.delete_parts(&owner, &association, chunk).await?;
            }
        }
        self.shown = shown;
        Ok(())
    }

    async fn delete_parts(
        &mut self,
        owner: &Arc<EntitySet>,
        association: &Association,
        orphans: &[&ForeignKeyValue],
    ) -> Result<()> {
        let set = self.catalog.get(association.target);
        if set.is_suspended {
            return Err(Error::out_of_service(&format!("A set that depends on `{}`", owner.name)));
        }
        let column = |(place, pair): (usize, &ColumnPair)| {
            values_of(&pair.far, orphans.iter().map(|it| Some(&it[place])).enumerate())
        };
        let target = Target::listed(
            set,
            association.columns.iter().enumerate().map(column).collect(),
            orphans.len(),
        )?;
        let locked = self.all_rows(&sql::lock_rows(&target)).await?;
        let ids = locked.iter().map(|row| row.get(0)).collect::<Result<Vec<RowId>>>()?;
        // A foreign key with ON DELETE CASCADE or SET NULL would not refuse, but change the other row.
        let to_owners = Vec::from_iter(association.columns.iter().map(ColumnPair::reversed));
        let others = set
            .children
            .iter()
            .filter(|it| !it.is_composition)
            .map(|it| (&it.columns, self.catalog.get(it.target)));
        for (columns, referrer) in others.chain([(&to_owners, owner)]) {
            let can_look = columns.iter().all(|pair| pair.far.is_readable);
            if can_look
                && self.transaction.scalar(&sql::any_refers(set, &ids, columns, referrer)).await?
            {
                return Err(still_referred_to(
                    set,
                    owner,
                    &format!("a row of `{}`", referrer.name),
                ));
            }
        }
        let cascade = Cascade::new(self.catalog, set, false)?;
        if set.soft_delete.is_some() {
            return self.delete(&target, cascade.as_ref()).await.map(drop);
        }
        // The caller cannot see every row that refers to the target, but the server counts those that it changes.
        let steps = cascade.iter().flat_map(|it| &it.steps).map(|(_, association, _)| association);
        let spared = steps.filter(|it| it.is_composition).map(|it| &**self.catalog.get(it.target));
        let counting = sql::referrer_counts(set, &Vec::from_iter(spared));
        let (others_before, own_before, _) = self.referrer_counts(&counting).await?;
        let deleted = self.delete(&target, cascade.as_ref()).await?;
        let (others, own, is_uncounted) = self.referrer_counts(&counting).await?;
        if is_uncounted {
            let detail = format!(
                "PostgreSQL's `track_counts` is off, so the gateway cannot tell whether another row refers to the `{}`.",
                set.name
            );
            return Err(Error::new(Code::BrokenReference, detail));
        }
        if others > others_before || own > own_before + deleted.cast_signed() {
            return Err(still_referred_to(set, owner, "another row"));
        }
        Ok(())
    }

    async fn referrer_counts(&mut self, statement: &Statement) -> Result<(i64, i64, bool)> {
        let row = self.all_rows(statement).await?.pop().ok_or_else(Error::no_entity)?;
        Ok((row.get(0)?, row.get(1)?, row.get(2)?))
    }

    /// What is only marked as deleted may be restored, and so must its parts.
    fn goes_with_owner(&self, owner: &EntitySet, association: &Association) -> bool {
        owner.soft_delete.is_none() || self.catalog.get(association.target).soft_delete.is_some()
    }

    /// `found` starts with the foreign key as it is stored. `update` is the row that gives it new values.
    fn note(
        &mut self,
        owner: &Arc<EntitySet>,
        association: &Arc<Association>,
        found: &Row,
        update: Option<(&Batch, usize)>,
    ) -> Result<()> {
        let mut stored = Stored::default();
        stored.want(columns(association));
        absorb(&mut stored, 0, found, 0)?;
        let old = |column: &Arc<Property>| stored.literal(0, column, column);
        let parts = self.parts_of(owner, association);
        parts.released.extend(columns(association).map(old).collect::<Option<ForeignKeyValue>>());
        if let Some((batch, row)) = update {
            let new = |column: &Arc<Property>| match batch.get(row, column) {
                Slot::Absent if !batch.assigns(row, column) => old(column),
                given => given.text().map(|new| {
                    old(column)
                        .filter(|old| is_same_key(old, new, column))
                        .unwrap_or(new.to_owned())
                }),
            };
            parts.taken.extend(columns(association).map(new).collect::<Option<ForeignKeyValue>>());
        }
        Ok(())
    }

    fn parts_of(&mut self, owner: &Arc<EntitySet>, association: &Arc<Association>) -> &mut Parts {
        let place =
            self.parts.iter().take_while(|it| !Arc::ptr_eq(&it.association, association)).count();
        if place == self.parts.len() {
            let (released, taken) = Default::default();
            self.parts.push(Parts {
                owner: owner.clone(),
                association: association.clone(),
                released,
                taken,
            });
        }
        &mut self.parts[place]
    }
}

fn columns(association: &Association) -> impl Iterator<Item = &Arc<Property>> {
    association.columns.iter().map(|pair| &pair.near)
}

fn is_assigned(association: &Association, batch: &Batch, row: usize) -> bool {
    columns(association).any(|column| batch.assigns(row, column))
}

fn have_same_target(one: &Association, other: &Association) -> bool {
    let [own, others] = [one, other].map(|it| it.columns.iter().map(|pair| &pair.far.column));
    one.target == other.target && own.eq(others)
}

fn still_referred_to(set: &EntitySet, owner: &EntitySet, referrer: &str) -> Error {
    let (part, owner) = (&set.name, &owner.name);
    let detail = format!(
        "The `{part}` that is removed from this `{owner}` would be deleted, but {referrer} still refers to it."
    );
    Error::new(Code::BrokenReference, detail)
}
