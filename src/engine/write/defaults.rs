//! What a body leaves to a column's default, such as a tenant's id that comes from the token.

use std::sync::Arc;

use super::executor::DefaultValue;
use super::executor::Executor;
use crate::catalog::Property;
use crate::definition::Sql;
use crate::error::{Code, Error, Faults, Result};
use crate::format::bare_text;
use crate::operation::Action;
use crate::plan::write::reconcile::is_same_key;
use crate::plan::write::{Batch, Resolution, ResolvedBatch, SetBatches, Slot};
use crate::sql::write as sql;
use crate::value;

/// Columns of foreign keys that an INSERT leaves out, each with the rows that do so.
pub type LeftOut = Vec<(Arc<Property>, Vec<usize>)>;

impl Executor<'_, '_> {
    /// Gives rows the defaults of the parts of a key that they omit, if the key is then whole. With no
    /// `key`, each row's own is used.
    pub(super) async fn fill_in_defaults(
        &mut self,
        sought: &mut Batch,
        rows: &[usize],
        key: Option<&[Arc<Property>]>,
    ) -> Result<()> {
        let parts =
            key.map_or_else(|| [&sought.matching[..], &sought.lookup_key].concat(), <[_]>::to_vec);
        for part in parts.iter().filter(|part| part.has_stable_default) {
            let is_known = |row, it: &Arc<Property>| {
                it.has_stable_default
                    || sought.get(row, it).text().is_some()
                    || it.is_among(&sought.linked)
            };
            let needs_it = |&&row: &&usize| {
                let key = key.unwrap_or(sought.key_of(row));
                sought.get(row, part) == Slot::Absent
                    && part.is_among(key)
                    && key.iter().all(|it| is_known(row, it))
            };
            let omitting = Vec::from_iter(rows.iter().filter(needs_it).copied());
            if !omitting.is_empty()
                && let Some(literal) = self.default_of(sought, part).await?
            {
                omitting.iter().for_each(|&row| sought.set(row, part, Slot::Text(&literal)));
            }
        }
        Ok(())
    }

    /// A reference that has found nothing may be to a new row of another batch, so those rows need their
    /// whole keys too.
    pub(super) async fn complete_new_keys(
        &mut self,
        resolution: &mut Resolution<'_>,
        set: &SetBatches,
    ) -> Result<()> {
        let is_unfound = |rows: &ResolvedBatch| {
            rows.to_write
                .rows()
                .any(|row| !rows.exists(row) && rows.to_write.actions[row] != Action::Insert)
        };
        if !set.batches.iter().any(|&index| is_unfound(&resolution.batches[index])) {
            return Ok(());
        }
        for &index in &set.batches {
            let rows = &mut resolution.batches[index];
            let absent = Vec::from_iter(rows.to_write.rows().filter(|&row| !rows.exists(row)));
            for key in &set.keys {
                self.fill_in_defaults(&mut rows.sought, &absent, Some(key)).await?;
            }
        }
        Ok(())
    }

    /// Fails unless each column that was left out has got the value that its foreign key needs.
    pub(super) async fn check_left_out(
        &mut self,
        resolved: &ResolvedBatch,
        left_out: &LeftOut,
    ) -> Result<()> {
        let (ResolvedBatch { to_write: batch, stored, .. }, mut faults) =
            (resolved, Faults::default());
        for (property, rows) in left_out {
            for &row in rows.iter().filter(|&&row| resolved.exists(row)) {
                let actual = match stored.literal(row, property, property) {
                    // The caller cannot read the column or the row.
                    None => self.default_of(batch, property).await?,
                    known => known,
                };
                let needed = batch.get(row, property).text();
                if !actual
                    .zip(needed)
                    .is_some_and(|(actual, needed)| is_same_key(&actual, needed, property))
                {
                    faults.add(batch.other_default(row, property));
                }
            }
        }
        faults.check()
    }

    /// `None` if the default is null or volatile, or if the caller may not name what it calls.
    async fn default_of(
        &mut self,
        batch: &Batch,
        property: &Arc<Property>,
    ) -> Result<Option<String>> {
        Ok(self.evaluate_default(batch, property).await?.flatten())
    }

    pub(super) async fn evaluate_default(
        &mut self,
        batch: &Batch,
        property: &Arc<Property>,
    ) -> Result<DefaultValue> {
        if let Some((_, known)) = self.defaults.iter().find(|it| Arc::ptr_eq(&it.0, property)) {
            return Ok(known.clone());
        }
        let expression = self.all_rows(&sql::default_expression(&batch.set, property)).await?;
        let expression =
            expression.first().map(|row| row.get::<Option<String>>(0)).transpose()?.flatten();
        let mut default = None;
        if let Some(expression) = expression.and_then(|text| Sql::try_from(text).ok()) {
            self.transaction.savepoint().await?;
            match self.all_rows(&sql::evaluate(&expression, property)).await {
                // The caller may not name the type, but the catalog knows a constant.
                Err(error) if error.code == Code::Forbidden => {
                    self.transaction.undo().await?;
                    default = property
                        .default
                        .as_ref()
                        .and_then(|json| value::parse_json(json, &property.value_type).ok());
                }
                rows => {
                    for row in rows? {
                        let text = bare_text(row.cell(0)?, &property.value_type)?;
                        default = text
                            .map(|text| value::parse(&text, &property.value_type))
                            .transpose()
                            .ok();
                    }
                }
            }
        }
        self.defaults.push((property.clone(), default.clone()));
        Ok(default)
    }
}

/// Takes out of `batch` the columns of foreign keys that the caller cannot write and the body has not
/// given. `body` is the same batch as it was planned.
pub fn leave_out(batch: &mut Batch, body: &Batch, rows: &[usize]) -> LeftOut {
    let mut left_out = LeftOut::new();
    for property in body.linked.iter().filter(|it| body.leaves_to_default(it)) {
        let is_linked = |&&row: &&usize| {
            batch.get(row, property).text().is_some() && body.get(row, property).text().is_none()
        };
        let rows = Vec::from_iter(rows.iter().filter(is_linked).copied());
        rows.iter().for_each(|&row| batch.set(row, property, Slot::Absent));
        left_out.push((property.clone(), rows));
    }
    left_out
}

/// A foreign key to an entity of the body can only be broken by a default that is not that entity's.
pub fn explain_left_out(error: Error, batch: &Batch, left_out: &LeftOut) -> Error {
    let is_linked =
        |name: &String| batch.linked.iter().any(|it| name.rsplit('/').next() == Some(&it.name));
    let Some((property, [row, ..])) =
        left_out.iter().map(|it| (&it.0, &it.1[..])).find(|it| !it.1.is_empty())
    else {
        return error;
    };
    let is_about_link = error
        .faults
        .iter()
        .all(|fault| fault.property.as_ref().map_or(!property.is_shown(), is_linked));
    if error.code == Code::BrokenReference && is_about_link {
        let place = error.faults.first().map(|fault| fault.place);
        let row = left_out
            .iter()
            .flat_map(|it| &it.1)
            .find(|&&row| Some(batch.origin(row).0) == place)
            .unwrap_or(row);
        return batch.other_default(*row, property).into();
    }
    error
}
