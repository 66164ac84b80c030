//! What `was` and `optional` mean to an assembly, once the definitions are settled.

use super::assembly::Assembly;
use super::draft::{Draft, Drafts};
use crate::definition::{Name, Problem, Rename, Spot};

/// Which name of a renamed table or column goes into the names of associations.
#[derive(Clone, Copy)]
pub enum Era {
    /// The old name if the entry has a `name`, since such an entry is meant to keep the API as it is.
    /// Otherwise the name in the database.
    Served,
    Before,
    After,
}

impl Era {
    fn pick<'a>(
        self,
        current: &'a str,
        rename: Option<&'a Rename>,
        name: Option<&Name>,
    ) -> &'a str {
        match (self, rename) {
            (Self::Served, Some(rename)) if name.is_some() => &rename.old,
            (Self::Before, Some(rename)) => &rename.old,
            (Self::After, Some(rename)) => &rename.new,
            _ => current,
        }
    }
}

impl Draft<'_> {
    pub fn table_name_in(&self, era: Era) -> &str {
        let Some(entry) = self.defined() else { return &self.plain_name };
        era.pick(&self.plain_name, entry.rename.as_ref(), entry.name.as_ref())
    }

    pub fn column_name_in<'s>(&'s self, era: Era, column: &'s str) -> &'s str {
        let Some(entry) = self.defined().and_then(|set| set.property.get(column)) else {
            return column;
        };
        era.pick(column, entry.rename.as_ref(), entry.name.as_ref())
    }

    pub fn renamed_columns(&self) -> impl Iterator<Item = &Rename> {
        self.defined().into_iter().flat_map(|set| set.property.values()).flat_map(|it| &it.rename)
    }

    pub fn has_renames(&self) -> bool {
        self.defined().is_some_and(|it| it.rename.is_some())
            || self.renamed_columns().next().is_some()
    }
}

impl<'a> Assembly<'a> {
    /// There is no telling which of the two has the data, so neither is served.
    pub(super) fn suspend_where_both_names_exist(&mut self, drafts: &mut Drafts<'a>) {
        for draft in &mut drafts.all {
            let Some((set, spot)) = draft.definition.clone() else { continue };
            if let Some(rename @ Rename { has_both: true, .. }) = &set.rename {
                draft.fail(both_names_error(&spot, &rename.old, &rename.new));
                if draft.is_served() {
                    self.missing.insert(self.naming.name(set.name.as_ref(), &rename.old));
                }
            }
            for Rename { old, new, .. } in
                set.property.values().flat_map(|it| &it.rename).filter(|it| it.has_both)
            {
                draft.fail(both_names_error(&spot.at("property").at(new), old, new));
            }
        }
    }

    /// What an optional entry restricted may only have moved out of the exposed schemas, where views and
    /// functions can still show it.
    pub(super) fn remember_what_has_moved(&mut self, drafts: &Drafts<'a>) {
        let Some(before) = self.before.filter(|_| !self.definitions.absent_restrictions.is_empty())
        else {
            return;
        };
        let moved = before.concealed.iter().filter(|(table, _)| !drafts.by_oid.contains_key(table));
        self.after.concealed.extend(moved);
        self.after.sets.restricted_row_types.extend(&before.sets.restricted_row_types);
    }
}

pub fn both_names_error(spot: &Spot<'_>, old: &str, new: &str) -> Problem {
    let complaint = format!(
        "expects either the old name or the new name, but both `{old}` and `{new}` exist. The set is out of service until one of them is gone, or until `was` is removed"
    );
    spot.error(complaint).allowing_start()
}
