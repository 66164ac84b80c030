//! Deletes rows with all that depends on them, found level by level.

use std::collections::{HashSet, VecDeque};

use tokio_postgres::Row;

use super::Run;
use crate::catalog::EntitySet;
use crate::error::{Code, Error, Result};
use crate::plan::write::{Cascade, Target};
use crate::sql::Statement;
use crate::sql::write::{self as sql, RowId};
use crate::value::unexpected_type;

/// The gateway keeps each in memory.
const MOST_ROWS: usize = 1_000_000;

impl Run<'_, '_> {
    /// Says how many of the target's own rows it deleted.
    pub(super) async fn delete_with_dependants(
        &mut self,
        target: &Target,
        cascade: &Cascade,
    ) -> Result<u64> {
        let mut seen = HashSet::new();
        let roots = self.unseen(&sql::lock_rows(target), &mut seen).await?;
        let mut dependants: Vec<Vec<RowId>> = vec![Vec::new(); cascade.sets.len()];
        let mut levels = VecDeque::from([(0, roots.clone())]);
        while let Some((set, rows)) = levels.pop_front() {
            for (_, association, child) in
                cascade.steps.iter().filter(|(parent, ..)| *parent == set && !rows.is_empty())
            {
                let statement = sql::lock_children(
                    &cascade.sets[set],
                    &rows,
                    association,
                    &cascade.sets[*child],
                );
                let children = self.unseen(&statement, &mut seen).await?;
                dependants[*child].extend_from_slice(&children);
                levels.push_back((*child, children));
            }
        }
        let by_set = cascade.sets.iter().zip(&dependants).filter(|(_, rows)| !rows.is_empty());
        let by_set: Vec<(&EntitySet, &[RowId])> =
            by_set.map(|(set, rows)| (set.as_ref(), rows.as_slice())).collect();
        self.show(&sql::delete_rows(&target.set, &roots, &by_set, self.output())).await
    }

    async fn unseen(
        &mut self,
        statement: &Statement,
        seen: &mut HashSet<RowId>,
    ) -> Result<Vec<RowId>> {
        let id = |row: Row| Some((row.try_get(0).ok()?, row.try_get(1).ok()?));
        let mut rows = Vec::new();
        self.transaction.query(statement).await?;
        while let Some(row) = self.transaction.next_row().await? {
            let id: RowId = id(row).ok_or_else(unexpected_type)?;
            if seen.insert(id.clone()) {
                rows.push(id);
            }
            if seen.len() > MOST_ROWS {
                return Err(Error::new(
                    Code::TooManyRows,
                    format!("A cascade may delete {MOST_ROWS} rows."),
                ));
            }
        }
        Ok(rows)
    }
}
