//! A view that is written through must be no way round what is defined for its table.

use super::assembly::Assembly;
use super::draft::{Draft, Drafts};
use crate::catalog::Permission;
use crate::definition::{Problem, SetDefinition};

impl<'a> Assembly<'a> {
    pub(super) fn restrict_views(&mut self, drafts: &mut Drafts<'a>) {
        for index in 0..drafts.all.len() {
            let base = drafts.all[index]
                .shape
                .as_ref()
                .and_then(|shape| drafts.by_oid.get(&shape.base?.oid));
            if let Some(&base) = base {
                drafts.all[index].base_definition = drafts[base].defined();
                drafts.all[index].base_soft_delete_column = drafts[base].soft_delete_column;
                drafts.all[index].closed_in_base = drafts[base].closed_writes();
            }
            let view = &drafts.all[index];
            let is_decided =
                view.defined().is_some_and(|own| own.limits_rows() || own.hidden.is_some());
            if view.is_served()
                && !is_decided
                && (view.base_soft_delete_column.is_some()
                    || view.base_definition.is_some_and(SetDefinition::limits_rows))
            {
                self.problems.push(Problem::warning(format!(
                    "the view `{}` is not bound by its table's `filter` or `soft_delete`; give the view its own, or set `hidden = true` to hide the view, or `hidden = false` to serve it as it is",
                    view.plain_name
                )));
            }
        }
    }
}

impl Draft<'_> {
    pub fn allows(&self, operation: Permission) -> bool {
        if operation == Permission::Delete
            && self.base_soft_delete_column.is_some()
            && self.soft_delete_column.is_none()
        {
            return false;
        }
        if let Some(own) = self.defined().and_then(|own| own.operations.as_ref()) {
            return own.contains(&operation);
        }
        !self.closed_in_base.contains(&operation)
    }

    /// The writes that a view of this table must refuse. A view cannot tell which subtable a row is
    /// in, so a write that is closed in any subtable is closed in the view.
    fn closed_writes(&self) -> Vec<Permission> {
        let own = self.defined().and_then(|own| own.operations.as_ref());
        let is_closed = |operation: &Permission| {
            self.is_orphaned
                || own.is_some_and(|allowed| !allowed.contains(operation))
                || self.closed_tables.iter().any(|(_, closed)| closed == operation)
        };
        [Permission::Create, Permission::Update, Permission::Delete]
            .into_iter()
            .filter(is_closed)
            .collect()
    }

    pub fn is_read_only_in_base(&self, column: Option<&String>) -> bool {
        self.base_definition
            .zip(column)
            .and_then(|(table, column)| table.property.get(column))
            .is_some_and(|property| property.read_only)
    }
}
