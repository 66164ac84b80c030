//! Deletes rows, with all that depends on them if that is wanted.

use super::diagnose::Subject;
use super::executor::Executor;
use super::inheritance::{check_table_allows, id_to_check};
use crate::catalog::{EntitySet, Permission, SetKind};
use crate::error::{Code, Error, Result};
use crate::future::boxed;
use crate::plan::write::{Cascade, Target};
use crate::sql::write::{self as sql, Output};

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
            Some(cascade) => boxed(|| self.delete_with_dependants(target, cascade)).await,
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

    pub(super) async fn delete_where(&mut self, target: &Target) -> Result<u64> {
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
}

pub(super) fn kept(set: &EntitySet) -> Error {
    let detail = format!(
        "A policy or a trigger keeps an entity of `{}` from being deleted, so nothing was deleted.",
        set.name
    );
    Error::new(Code::Rejected, detail)
}
