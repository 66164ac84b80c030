//! The rows of a subtable show in its ancestors, which must be no way round the subtable's
//! `operations`.

use super::assembly::Assembly;
use super::draft::Drafts;
use crate::catalog::Permission;

impl Assembly<'_> {
    pub(super) fn close_inherited_rows(&self, drafts: &mut Drafts<'_>) {
        let inheritance = &self.found.descendants;
        let operations = |table: u32| -> Option<&Vec<Permission>> {
            match &drafts[*drafts.by_oid.get(&table)?] {
                draft if draft.is_orphaned => self.after.restricted.operations(table),
                draft => draft.defined()?.operations.as_ref(),
            }
        };
        let restricted: Vec<_> =
            inheritance.iter().filter(|it| operations(it.relation).is_some()).collect();
        let mut closed = Vec::new();
        for pair in restricted {
            let Some(&ancestor) = drafts.by_oid.get(&pair.ancestor) else { continue };
            // A table further down follows its own `operations`, if it has any.
            let below =
                inheritance.iter().filter(|it| it.ancestor == pair.relation).map(|it| it.relation);
            let tables = below.filter(|&table| operations(table).is_none()).chain([pair.relation]);
            let is_forbidden = |operation: &Permission| {
                operations(pair.relation).is_some_and(|allowed| !allowed.contains(operation))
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
