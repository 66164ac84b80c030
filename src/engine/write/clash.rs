//! An upsert has clashed with a row, but a second look has not found it. Either another request has
//! deleted that row meanwhile, or the clash is with a different entity.

use std::sync::Arc;

use super::chunks::chunks;
use super::constraint::broken_constraint;
use super::executor::{Executor, absorb, number};
use crate::catalog::{EntitySet, Property};
use crate::error::{Error, Result};
use crate::plan::write::reconcile::is_same_key;
use crate::plan::write::{Batch, Stored, has_key};
use crate::sql::write::{self as sql, Output};

impl Executor<'_, '_> {
    /// Whether an entity with another key has the unique values that `error` is about.
    pub(super) async fn is_duplicate(
        &mut self,
        error: &Error,
        sought: &Batch,
        rows: &[usize],
    ) -> Result<bool> {
        let set = &sought.set;
        let values = sought.columns_of(&self.clashing(error, set).await?);
        let rows = Vec::from_iter(rows.iter().copied().filter(|&row| has_key(&values, row)));
        let mut stored = Stored::default();
        stored.want(sought.matching.iter().chain(&sought.lookup_key));
        for chunk in chunks(&values, &rows) {
            let output = Output { properties: &stored.properties, ..Output::default() };
            for found in self.all_rows(&sql::find(set, &values, chunk, output, false)).await? {
                let row = number(&found)?;
                absorb(&mut stored, row, &found, 0)?;
                let is_same = |part: &Arc<Property>| {
                    let given = sought.get(row, part).text();
                    stored
                        .literal(row, part, part)
                        .zip(given)
                        .is_some_and(|(it, given)| is_same_key(&it, given, part))
                };
                if !sought.key_of(row).iter().all(is_same) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether `error` is about the row's own key, in a set where no row with that key could be unseen.
    pub(super) async fn is_on_visible_key(
        &mut self,
        error: &Error,
        sought: &Batch,
        row: usize,
    ) -> Result<bool> {
        let (set, key) = (&sought.set, sought.key_of(row));
        let clashing = self.clashing(error, set).await?;
        let is_on_key =
            clashing.len() == key.len() && clashing.iter().all(|part| part.is_among(key));
        Ok(is_on_key
            && sought.rows().len() == 1
            && !(set.has_policies || set.limits_rows() || set.has_triggers))
    }

    /// The properties of the unique index that `error` is about. Empty unless all are shown.
    async fn clashing(&mut self, error: &Error, set: &EntitySet) -> Result<Vec<Arc<Property>>> {
        let constraint =
            broken_constraint(self.transaction, self.catalog, error, Some(set)).await?;
        let names = constraint.map(|it| it.properties).unwrap_or_default();
        Ok(names
            .iter()
            .map(|name| set.find_property(name).cloned())
            .collect::<Option<_>>()
            .unwrap_or_default())
    }
}
