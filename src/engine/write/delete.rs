//! Deletes rows, with all that depends on them if that is wanted.

use super::cascade_rows::CascadeRows;
use super::diagnose::Subject;
use super::executor::Executor;
use super::inheritance::{check_table_allows, id_to_check};
use crate::catalog::{EntitySet, Permission, SetKind};
use crate::error::{Code, Error, Result};
use crate::future::boxed;
use crate::plan::write::{Cascade, Target};
use crate::sql::Statement;
use crate::sql::write::{self as sql, Output, RowId};

impl Executor<'_, '_> {
    /// Says how many of the target's own rows it deleted.
    pub(super) async fn delete(
        &mut self,
        target: &Target,
        cascade: Option<&Cascade>,
    ) -> Result<u64> {
        let is_skippable_update = target.set.soft_delete.is_some() && target.set.skips.updates;
        let may_be_soft = target.is_single && (target.set.alters_deletes || is_skippable_update);
        let before = if may_be_soft {
            Some(self.version(target, false).await?.ok_or_else(Error::no_entity)?)
        } else {
            None
        };
        let outcome = match cascade {
            Some(cascade) => self.delete_with_dependants(target, cascade).await,
            None => self.delete_where(target).await,
        };
        match outcome {
            Err(error) => Err(self
                .diagnose(
                    error,
                    Subject::Deleted {
                        cascades: cascade.is_some() || target.set.kind != SetKind::Table,
                    },
                )
                .await),
            // A trigger that marks the row in place of deleting it has done what was asked.
            Ok(0) if may_be_soft && self.version(target, false).await? != before => Ok(1),
            Ok(0) if may_be_soft => Err(kept(&target.set)),
            count => count,
        }
    }

    async fn delete_where(&mut self, target: &Target) -> Result<u64> {
        if !target.set.owned.is_empty() {
            boxed(|| self.note_parts_of(target, None)).await?;
        }
        let output = Output { id: id_to_check(&target.set, Permission::Delete), ..self.output() };
        self.transaction.query(&sql::delete_where(target, output)).await?;
        while let Some(row) = self.transaction.next_row().await? {
            if output.id.is_some() {
                check_table_allows(&target.set, Permission::Delete, &row.get(row.width() - 1)?)?;
            }
            self.shown.iter_mut().try_for_each(|shown| shown.add(&row))?;
        }
        Ok(self.transaction.affected)
    }

    /// Dependants go first, as triggers that keep totals in their parents expect.
    async fn delete_with_dependants(&mut self, target: &Target, cascade: &Cascade) -> Result<u64> {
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
        if found.levels.len() <= 1 {
            return match found.levels.first() {
                Some((_, rows)) => {
                    self.show(&sql::delete_rows(&[(&target.set, rows)], self.output())).await
                }
                // A policy may let a row be deleted that it does not let be locked.
                None => self.delete_where(target).await,
            };
        }

        // Once the dependants are gone, an expansion would no longer find them.
        let is_shown_first = self.output().shown.is_some_and(|it| !it.expansions.is_empty());
        if is_shown_first {
            self.show(&sql::select_rows(&target.set, &found.levels[0].1, self.output())).await?;
        }
        let mut steps = found.steps(cascade).into_iter().peekable();
        while let Some(step) = steps.next() {
            let groups: Vec<(&EntitySet, &[RowId])> = step
                .iter()
                .map(|(set, rows)| (cascade.sets[*set].as_ref(), rows.as_slice()))
                .collect();
            let is_shown = steps.peek().is_none() && !is_shown_first;
            let output = if is_shown { self.output() } else { Output::default() };
            let deleted = self.show(&sql::delete_rows(&groups, output)).await?;
            self.check_gone(&groups, deleted).await?;
        }
        Ok(found.levels[0].1.len() as u64)
    }

    /// Runs a statement whose rows are for the answer, and returns how many rows it has changed or given.
    async fn show(&mut self, statement: &Statement) -> Result<u64> {
        self.transaction.query(statement).await?;
        while let Some(row) = self.transaction.next_row().await? {
            self.shown.iter_mut().try_for_each(|shown| shown.add(&row))?;
        }
        Ok(self.transaction.affected)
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

    /// A row that stays would have lost its dependants. `deleted` is the count of the last group.
    async fn check_gone(&mut self, groups: &[(&EntitySet, &[RowId])], deleted: u64) -> Result<()> {
        for (index, (set, rows)) in groups.iter().enumerate() {
            let is_counted = index + 1 == groups.len();
            if is_counted && deleted == rows.len() as u64 {
                break;
            }
            // A row with no key that a trigger has updated is no longer where it was found.
            if (is_counted && !set.has_enforced_key())
                || self.transaction.scalar(&sql::any_left(set, rows)).await?
            {
                return Err(kept(set));
            }
        }
        Ok(())
    }
}

fn kept(set: &EntitySet) -> Error {
    let detail = format!(
        "A policy or a trigger keeps an entity of `{}` from being deleted, so nothing was deleted.",
        set.name
    );
    Error::new(Code::Rejected, detail)
}
