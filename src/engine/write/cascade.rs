//! Deletes rows together with their dependants, or else nothing.

use super::cascade_rows::{CascadeRows, Group};
use super::delete::kept;
use super::executor::Executor;
use super::inheritance::check_table_allows;
use crate::catalog::{EntitySet, Permission, SetKind};
use crate::error::Result;
use crate::plan::write::{Cascade, Target};
use crate::sql::Statement;
use crate::sql::write::{self as sql, Output, RowId};

type Rows<'a> = (&'a EntitySet, &'a [RowId]);

impl Executor<'_, '_> {
    /// Says how many of the target's own rows it deleted.
    pub(super) async fn delete_with_dependants(
        &mut self,
        target: &Target,
        cascade: &Cascade,
    ) -> Result<u64> {
        let found = self.find_rows(target, cascade).await?;
        let set = &*target.set;
        // A policy may let a row be deleted that it does not let be locked.
        let Some((_, own)) = found.levels.first() else { return self.delete_where(target).await };
        if found.levels.len() == 1 {
            return self.show(&sql::delete_rows(set, own, self.output())).await;
        }
        // Once the dependants are gone, an expansion or a total no longer has them. A row that is only marked is
        // shown as it then is, with its mark.
        let is_shown_afterwards = set.soft_delete.is_some() && set.has_enforced_key();
        if !is_shown_afterwards {
            self.show_rows(set, own).await?;
        }
        self.delete_found(&found, cascade).await?;
        if is_shown_afterwards {
            self.show_rows(set, own).await?;
        }
        Ok(own.len() as u64)
    }

    async fn find_rows(&mut self, target: &Target, cascade: &Cascade) -> Result<CascadeRows> {
        let mut found = CascadeRows::default();
        self.find_level(0, &sql::lock_rows(target), Some(&target.set), &mut found).await?;
        let mut next = 0;
        while let Some((set, rows)) = found.levels.get(next).cloned() {
            self.note_parts_of_rows(&cascade.sets[set], &rows).await?;
            for (_, association, child) in
                cascade.steps.iter().filter(|(parent, ..)| *parent == set)
            {
                let statement = sql::lock_children(
                    &cascade.sets[set],
                    &rows,
                    association,
                    &cascade.sets[*child],
                );
                // A composition goes whatever its `operations` say.
                let checked = (!association.always_cascades).then_some(&*cascade.sets[*child]);
                self.find_level(*child, &statement, checked, &mut found).await?;
            }
            next += 1;
        }
        Ok(found)
    }

    async fn find_level(
        &mut self,
        set: usize,
        statement: &Statement,
        checked: Option<&EntitySet>,
        found: &mut CascadeRows,
    ) -> Result<()> {
        let mut rows = Vec::new();
        self.transaction.query(statement).await?;
        while let Some(row) = self.transaction.next_row().await? {
            let id: RowId = row.get(0)?;
            if let Some(set) = checked {
                check_table_allows(set, Permission::Delete, &id)?;
            }
            rows.extend(found.add(set, id)?);
        }
        if !rows.is_empty() {
            found.levels.push((set, rows));
        }
        Ok(())
    }

    async fn show_rows(&mut self, set: &EntitySet, rows: &[RowId]) -> Result<()> {
        if self.shown.is_some() {
            self.show(&sql::select_rows(set, rows, self.output())).await?;
        }
        Ok(())
    }

    /// Dependants go first, as triggers that keep totals in their parents expect. But a policy may need them, as one
    /// that looks for the caller among a project's members does. If so, all goes in one statement, with one snapshot.
    async fn delete_found(&mut self, found: &CascadeRows, cascade: &Cascade) -> Result<()> {
        let may_lose_sight = found.levels.iter().any(|&(set, _)| may_vanish(&cascade.sets[set]));
        if may_lose_sight {
            self.transaction.begin_trial().await?;
        }
        for step in found.steps(cascade) {
            for (set, rows) in self.delete_groups(&step, cascade).await? {
                if may_vanish(set)
                    && !self.transaction.scalar::<bool>(&sql::any_left(set, rows)).await?
                {
                    self.transaction.undo_trial().await?;
                    return self.delete_at_once(found, cascade, set).await;
                }
                // A row with no key that a trigger has updated is no longer where it was found.
                if !set.has_enforced_key()
                    || self.transaction.scalar(&sql::any_left(set, rows)).await?
                {
                    return Err(kept(set));
                }
            }
        }
        if may_lose_sight { self.transaction.keep_trial().await } else { Ok(()) }
    }

    async fn delete_at_once(
        &mut self,
        found: &CascadeRows,
        cascade: &Cascade,
        vanished: &EntitySet,
    ) -> Result<()> {
        match self.delete_groups(&found.by_set(), cascade).await.as_deref() {
            Ok([]) => Ok(()),
            Ok([(set, _), ..]) => Err(kept(set)),
            // Some triggers and rules cannot be part of such a statement.
            Err(error) if [405, 500].contains(&error.status()) => Err(kept(vanished).cause(error)),
            Err(error) => Err(error.clone()),
        }
    }

    /// Returns the groups of which the statement has not deleted every row. A trigger may have deleted the rest.
    async fn delete_groups<'g>(
        &mut self,
        groups: &'g [Group],
        cascade: &'g Cascade,
    ) -> Result<Vec<Rows<'g>>> {
        let groups: Vec<Rows<'g>> =
            groups.iter().map(|(set, rows)| (&*cascade.sets[*set], &rows[..])).collect();
        let counts: Vec<i64> = match groups[..] {
            [(set, rows)] => {
                vec![self.show(&sql::delete_rows(set, rows, Output::default())).await? as i64]
            }
            _ => self.transaction.scalar(&sql::delete_groups(&groups)).await?,
        };
        for &(set, rows) in &groups {
            // A trigger may update the row and yet take the mark back.
            if set.soft_delete.is_some()
                && set.alters_updates
                && self.transaction.scalar(&sql::any_left(set, rows)).await?
            {
                return Err(kept(set));
            }
        }
        let incomplete =
            groups.into_iter().zip(counts).filter(|((_, rows), count)| *count != rows.len() as i64);
        Ok(incomplete.map(|(group, _)| group).collect())
    }

    /// Runs a statement whose rows are for the answer, and returns how many rows it has changed or given.
    async fn show(&mut self, statement: &Statement) -> Result<u64> {
        self.transaction.query(statement).await?;
        while let Some(row) = self.transaction.next_row().await? {
            self.shown.iter_mut().try_for_each(|shown| shown.add(&row))?;
        }
        Ok(self.transaction.affected)
    }
}

/// Whether a row that can no longer be found may still be there.
fn may_vanish(set: &EntitySet) -> bool {
    set.has_policies || set.kind == SetKind::View
}
