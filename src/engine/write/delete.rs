//! Deletes rows, with all that depends on them if that is wanted.

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};

use super::blame::Subject;
use super::{Run, not_found};
use crate::catalog::EntitySet;
use crate::error::{Code, Error, Result};
use crate::plan::write::{Cascade, Target};
use crate::sql::Statement;
use crate::sql::write::{self as sql, Output, RowId};
use crate::value::unexpected_type;

/// The gateway keeps each in memory.
const MOST_ROWS: usize = 1_000_000;

/// By the place of their set in the cascade.
type Rows = BTreeMap<usize, Vec<RowId>>;

impl Run<'_, '_> {
    /// Says how many of the target's own rows it deleted.
    pub(super) async fn delete(
        &mut self,
        target: &Target,
        cascade: Option<&Cascade>,
    ) -> Result<u64> {
        let may_be_soft = target.is_single && target.set.alters_deletes;
        let before = if may_be_soft {
            Some(self.version(target, false).await?.ok_or_else(not_found)?)
        } else {
            None
        };
        let outcome = match cascade {
            Some(cascade) => self.delete_with_dependants(target, cascade).await,
            None => self.show(&sql::delete_where(target, self.output())).await,
        };
        match outcome {
            Err(error) => {
                Err(self.blame_one(error, Subject::Deleted { cascades: cascade.is_some() }).await)
            }
            // A trigger that marks the row in place of deleting it has done what was asked.
            Ok(0) if may_be_soft && self.version(target, false).await? != before => Ok(1),
            Ok(0) if may_be_soft => Err(kept(&target.set)),
            count => count,
        }
    }

    /// Dependants go first, as triggers that keep totals in their parents expect.
    async fn delete_with_dependants(&mut self, target: &Target, cascade: &Cascade) -> Result<u64> {
        let mut seen = HashSet::new();
        let roots = self.unseen(0, &sql::lock_rows(target), &mut seen).await?;
        let dependants = self.dependants(cascade, roots.clone(), &mut seen).await?;
        let mut stages = stages(cascade, &dependants);
        let groups = |stage: Vec<usize>| -> Vec<(&EntitySet, &[RowId])> {
            stage
                .iter()
                .filter_map(|set| {
                    Some((cascade.sets[*set].as_ref(), dependants.get(set)?.as_slice()))
                })
                .collect()
        };
        let mut last = groups(stages.pop().unwrap_or_default());
        for stage in stages {
            self.all_rows(&sql::delete_rows(&groups(stage), Output::default())).await?;
        }
        last.push((&target.set, &roots));
        match self.show(&sql::delete_rows(&last, self.output())).await? {
            count if count < roots.len() as u64 && !dependants.is_empty() => Err(kept(&target.set)),
            count => Ok(count),
        }
    }

    async fn dependants(
        &mut self,
        cascade: &Cascade,
        roots: Vec<RowId>,
        seen: &mut HashSet<(usize, RowId)>,
    ) -> Result<Rows> {
        let (mut found, mut levels) = (Rows::new(), VecDeque::from([(0, roots)]));
        while let Some((set, rows)) = levels.pop_front() {
            for (_, association, child) in
                cascade.steps.iter().filter(|(parent, ..)| *parent == set)
            {
                let statement = sql::lock_children(
                    &cascade.sets[set],
                    &rows,
                    association,
                    &cascade.sets[*child],
                );
                let children = self.unseen(*child, &statement, seen).await?;
                if !children.is_empty() {
                    found.entry(*child).or_default().extend_from_slice(&children);
                    levels.push_back((*child, children));
                }
            }
        }
        Ok(found)
    }

    async fn unseen(
        &mut self,
        set: usize,
        statement: &Statement,
        seen: &mut HashSet<(usize, RowId)>,
    ) -> Result<Vec<RowId>> {
        let mut rows = Vec::new();
        self.transaction.query(statement).await?;
        while let Some(row) = self.transaction.next_row().await? {
            let id: RowId = row.try_get(0).map_err(|error| unexpected_type().cause(error))?;
            if seen.insert((set, id.clone())) {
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

/// The sets to delete from together, children before parents and the root's last. Sets in a
/// cycle reach the same others, and a parent reaches more than its child.
fn stages(cascade: &Cascade, dependants: &Rows) -> Vec<Vec<usize>> {
    let mut by_reach: BTreeMap<(usize, BTreeSet<usize>), Vec<usize>> = BTreeMap::new();
    for set in dependants.keys().copied().chain([0]).collect::<BTreeSet<_>>() {
        let (mut reached, mut pending) = (BTreeSet::from([set]), vec![set]);
        while let Some(from) = pending.pop() {
            let children = cascade
                .steps
                .iter()
                .filter(|(parent, ..)| *parent == from)
                .map(|&(.., child)| child);
            pending.extend(children.filter(|child| {
                (*child == 0 || dependants.contains_key(child)) && reached.insert(*child)
            }));
        }
        by_reach.entry((reached.len(), reached)).or_default().push(set);
    }
    by_reach.into_values().collect()
}

fn kept(set: &EntitySet) -> Error {
    let detail = format!(
        "A policy or a trigger keeps an entity of `{}` from being deleted, so nothing was.",
        set.name
    );
    Error::new(Code::Rejected, detail)
}
