//! A view that is written through must be no way round what is defined for its table.

use super::draft::Draft;
use super::{Assembly, Drafts};
use crate::catalog::Permission;
use crate::definition::{Problem, SetDefinition};

impl<'a> Assembly<'a> {
    pub(super) fn restrict_views(&mut self, drafts: &mut Drafts<'a>) {
        for index in 0..drafts.all.len() {
            let base = drafts.all[index]
                .shape
                .as_ref()
                .and_then(|shape| drafts.by_oid.get(&shape.base?.oid));
            let (of_base, mark) =
                base.map(|&id| (drafts[id].defined(), drafts[id].mark)).unwrap_or_default();
            let closed = base.map(|&id| drafts[id].closed_writes()).unwrap_or_default();
            (drafts.all[index].of_base, drafts.all[index].mark_of_base) = (of_base, mark);
            drafts.all[index].closed_in_base = closed;
            let view = &drafts.all[index];
            let is_judged =
                view.defined().is_some_and(|own| own.limits_rows() || own.hidden.is_some());
            if view.is_served()
                && !is_judged
                && (mark.is_some() || view.of_base.is_some_and(SetDefinition::limits_rows))
            {
                self.problems.push(Problem::warning(format!(
                    "the view `{}` is not bound by its table's `filter` or `soft_delete`; give it one, or say `hidden = true` or `hidden = false` of it",
                    view.plain_name
                )));
            }
        }
    }
}

impl Draft<'_> {
    pub fn allows(&self, operation: Permission) -> bool {
        if operation == Permission::Delete && self.mark_of_base.is_some() && self.mark.is_none() {
            return false;
        }
        if let Some(own) = self.defined().and_then(|own| own.operations.as_ref()) {
            return own.contains(&operation);
        }
        !self.closed_in_base.contains(&operation)
    }

    /// A view cannot tell which of the tables that inherit a row is in.
    fn closed_writes(&self) -> Vec<Permission> {
        let own = self.defined().and_then(|own| own.operations.as_ref());
        let is_closed = |operation: &Permission| {
            self.is_stray
                || own.is_some_and(|allowed| !allowed.contains(operation))
                || self.closed_tables.iter().any(|(_, closed)| closed == operation)
        };
        [Permission::Create, Permission::Update, Permission::Delete]
            .into_iter()
            .filter(is_closed)
            .collect()
    }

    pub fn is_read_only_in_base(&self, column: Option<&String>) -> bool {
        self.of_base
            .zip(column)
            .and_then(|(table, column)| table.property.get(column))
            .is_some_and(|property| property.read_only)
    }
}
