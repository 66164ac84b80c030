//! Lets a write link only the files that its caller has uploaded, in whatever dialect it comes.

use super::executor::Executor;
use crate::engine::files;
use crate::error::{Code, Faults, Result};
use crate::future::boxed;
use crate::plan::write::{Batch, Slot, Values};
use crate::value;

impl Executor<'_, '_> {
    /// Identifiers that are stored already have been dropped from the rows.
    pub(super) async fn link_files(&mut self, batch: &mut Batch, rows: &[usize]) -> Result<()> {
        if batch.set.all_properties().all(|property| property.file.is_none()) {
            return Ok(());
        }
        let mut faults = Faults::default();
        for values in batch.given(rows) {
            boxed(|| self.link_field(batch, &values, rows, &mut faults)).await?;
        }
        faults.check()
    }

    async fn link_field(
        &mut self,
        batch: &mut Batch,
        (property, column): &Values,
        rows: &[usize],
        faults: &mut Faults,
    ) -> Result<()> {
        let Some(field) = &property.file else { return Ok(()) };
        let given = || rows.iter().filter_map(|&row| Some((row, column.get(row).text()?)));
        if field.is_inline && !column.holds_uploads {
            return Ok(());
        }

        let ids: Vec<&str> = given().map(|(_, id)| id).collect();
        let names = files::claim(self.transaction, &ids, field).await?;
        let holder = batch.set.file_name_of(property).cloned();
        for (row, id) in given() {
            match (names.get(id), &holder) {
                (Some(name), Some(holder)) if batch.get(row, holder) == Slot::Absent => {
                    let name = name.as_deref().or((!holder.is_nullable).then_some(&property.name));
                    if let Some(Err(expected)) =
                        name.map(|name| value::parse(name, &holder.stored_type))
                    {
                        let detail = format!(
                            "The name of the file for `{}` does not fit. Expected {expected}.",
                            property.name
                        );
                        faults.add(batch.fault(
                            Code::InvalidValue,
                            row,
                            Some(&property.name),
                            detail,
                        ));
                    }
                    batch.set(row, holder, Slot::from(name));
                }
                (Some(_), _) => {}
                (None, _) => {
                    let (name, detail) =
                        (&property.name, files::unknown_upload(id, &property.name));
                    faults.add(batch.fault(Code::UnknownUpload, row, Some(name), detail));
                }
            }
        }
        Ok(())
    }
}
