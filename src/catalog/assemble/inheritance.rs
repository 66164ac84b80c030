//! The rows of a table show in those that it inherits from, which must be no way round its `operations`.

use super::{Assembly, Drafts};
use crate::catalog::Permission;

impl Assembly<'_> {
    pub(super) fn close_inherited_rows(&self, drafts: &mut Drafts<'_>) {
        let lines = &self.found.descendants;
        let operations = |table: u32| -> Option<&Vec<Permission>> {
            match &drafts[*drafts.by_oid.get(&table)?] {
                draft if draft.is_stray => self.after.restricted.operations(table),
                draft => draft.defined()?.operations.as_ref(),
            }
        };
        let restricted: Vec<_> =
            lines.iter().filter(|it| operations(it.relation).is_some()).collect();
        let mut closed = Vec::new();
        for line in restricted {
            let Some(&ancestor) = drafts.by_oid.get(&line.ancestor) else { continue };
            // A table further down that has operations of its own goes by those.
            let below =
                lines.iter().filter(|it| it.ancestor == line.relation).map(|it| it.relation);
            let tables = below.filter(|&table| operations(table).is_none()).chain([line.relation]);
            let is_forbidden = |operation: &Permission| {
                operations(line.relation).is_some_and(|allowed| !allowed.contains(operation))
            };
            for table in tables {
                let forbidden = Permission::ON_STORED_ROWS;
                closed.extend(
                    forbidden.into_iter().filter(is_forbidden).map(|it| (ancestor, (table, it))),
                );
            }
        }
        for (ancestor, entry) in closed {
            drafts.all[ancestor.0].closed_tables.push(entry);
        }
    }
}
