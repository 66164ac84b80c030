//! A definition refers to objects by name. A migration that renames a table, a column or a
//! function, or that detaches a partition, can leave a restricted object with no definition. Such
//! an orphan is recognised by its OID, and stays hidden until a definition covers it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts, Exposure};
use super::history::hash;
use super::relate::Related;
use super::restrictions::{
    ColumnRestriction, RestrictedColumn, RestrictedTable, Restrictions, column_restriction,
};
use crate::catalog::Permission;
use crate::catalog::introspection::{ColumnId, DescendantRow, FunctionRow};
use crate::definition::{FunctionDefinition, Problem};
use crate::value::QualifiedName;

impl<'a> Assembly<'a> {
    /// `hidden` says of each draft whether an entry or a pattern hides it.
    pub(super) fn hide_orphaned_tables(&mut self, drafts: &mut Drafts<'a>, hidden: &[bool]) {
        let entry = |draft: &Draft<'_>| {
            Some((draft.relation.name.clone(), hash(&format!("{:?}", draft.defined()?))))
        };
        let entries: Arc<HashMap<_, _>> = Arc::new(drafts.all.iter().filter_map(entry).collect());
        let inheritance = self.inheritance_pairs();
        let marks = self.inherited_soft_deletes(drafts);
        for (draft, &is_hidden) in drafts.all.iter_mut().zip(hidden) {
            let (oid, name) = (draft.relation.oid, &draft.relation.name);
            let mut now = Restrictions::of(draft.defined(), self.found.columns_of(oid), is_hidden);
            let is_from_start =
                self.before.is_none() || self.after.restricted.tables.contains_key(&oid);
            now.is_unlisted = !draft.is_served() && !is_hidden && is_from_start;
            let inherited = if now.soft_delete.is_none() { marks.get(&oid) } else { None };
            if let Some((_, mark)) = inherited {
                now.soft_delete = Some(mark.clone());
            }
            let has_moved = |was: &&RestrictedTable| {
                was.name != *name
                    || was.ancestor.is_some_and(|it| !inheritance.contains(&(it, oid)))
            };
            let tables = &mut self.after.restricted.tables;
            if let Some(was) = tables.get(&oid).filter(has_moved)
                && !was.is_covered(
                    &now,
                    draft.defined(),
                    was.entries.get(name) != entries.get(name),
                )
            {
                if draft.is_served() {
                    let reason = if was.name == *name {
                        "inherited a restriction".into()
                    } else {
                        format!(
                            "was restricted as `{}` or as a part of it",
                            self.found.plain_name(&was.name)
                        )
                    };
                    self.problems.push(orphan_error(&draft.plain_name, &reason));
                }
                (draft.exposure, draft.is_orphaned) = (Exposure::Hidden, true);
                self.orphan_names.push((oid, &draft.relation.name.name));
            } else if now == Restrictions::default() {
                tables.remove(&oid);
            } else {
                let ancestor = inherited.map(|&(table, _)| table);
                let entries = entries.clone();
                tables.insert(
                    oid,
                    RestrictedTable {
                        name: name.clone(),
                        ancestor,
                        restrictions: now.into(),
                        entries,
                    },
                );
            }
        }
        self.follow_partitions(drafts, &entries);
    }

    /// Returns the orphaned columns, which the caller must conceal.
    pub(super) fn orphaned_columns(&mut self, drafts: &Drafts<'a>) -> Vec<ColumnId> {
        let found = self.found;
        let inheritance = self.inheritance_pairs();
        let mut orphans = Vec::new();
        let inherited: HashMap<ColumnId, u32> = self.inherited().collect();
        for draft in &drafts.all {
            let (oid, table) = (draft.relation.oid, &draft.relation.name);
            for row in found.columns_of(oid) {
                let id = (oid, row.number);
                let defined = draft.defined().and_then(|set| set.property.get(&row.name));
                let own = column_restriction(draft.defined(), &row.name);
                let ancestor = if own == Some(ColumnRestriction::Concealed) {
                    None
                } else {
                    inherited.get(&id).copied()
                };
                let now = if ancestor.is_some() { Some(ColumnRestriction::Concealed) } else { own };
                let was = self.after.restricted.column(id, &row.name, draft.is_orphaned);
                let has_moved = |was: &RestrictedColumn| match was.ancestor {
                    Some(ancestor) => !inheritance.contains(&(ancestor, oid)),
                    None => was.table != *table || (was.name != row.name && was.follows_renames()),
                };
                let is_from_start =
                    self.before.is_none() || was.as_ref().is_some_and(|it| it.is_from_start);
                let columns = &mut self.after.restricted.columns;
                match (was.filter(has_moved), now) {
                    (Some(was), _) if !was.is_covered(now, defined) => {
                        let before = found.plain_name(&was.table);
                        let name = &draft.plain_name;
                        let reason = format!("was restricted as `{before}.{}`", was.name);
                        self.problems.push(orphan_error(&format!("{name}.{}", row.name), &reason));
                        orphans.push(id);
                        self.orphan_names.push((oid, &row.name));
                        columns.insert(id, was);
                    }
                    (_, Some(restriction)) => {
                        columns.insert(
                            id,
                            RestrictedColumn {
                                table: table.clone(),
                                name: row.name.clone(),
                                restriction,
                                ancestor,
                                is_from_start,
                            },
                        );
                    }
                    (_, None) => _ = columns.remove(&id),
                }
            }
        }
        orphans
    }

    /// `is_hidden` says whether an entry or a pattern hides the function.
    pub(super) fn is_orphaned_function(
        &mut self,
        function: &FunctionRow,
        definition: Option<&FunctionDefinition>,
        is_hidden: bool,
    ) -> bool {
        let functions = &mut self.after.restricted.functions;
        let is_released = definition.is_some_and(|it| it.hidden == Some(false));
        if is_hidden {
            functions.insert(function.oid, function.name.clone());
        } else if let Some(was) = functions.get(&function.oid)
            && *was != function.name
            && !is_released
        {
            let reason = format!("was hidden as `{}`", self.found.plain_name(was));
            self.problems.push(orphan_error(&self.found.plain_name(&function.name), &reason));
            return true;
        } else {
            functions.remove(&function.oid);
        }
        false
    }

    /// An association is named after its target, so renaming the target can orphan it.
    pub(super) fn hide_orphaned_associations(
        &mut self,
        drafts: &Drafts<'_>,
        related: &mut [Related],
    ) {
        let known = &mut self.after.restricted.associations;
        for (draft, related) in drafts.all.iter().zip(related) {
            if draft.defined().is_some_and(|it| it.only_defined) {
                continue;
            }
            for (association, hidden) in &mut related.associations {
                let columns = association.all_pairs().map(|it| (&it.near.column, &it.far.column));
                let id = hash(&(
                    draft.relation.oid,
                    drafts[association.target].relation.oid,
                    association.junction.as_ref().map(|it| drafts[it.set].relation.oid),
                    Vec::from_iter(columns),
                ));
                match (*hidden, known.get(&id)) {
                    (Some(true), _) => _ = known.insert(id, association.defined_as.clone()),
                    (None, Some(was)) if *was != association.defined_as => {
                        let name = format!("{}.{}", draft.plain_name, association.defined_as);
                        let reason = format!("was hidden as the association `{was}`");
                        self.problems.push(orphan_error(&name, &reason));
                        *hidden = Some(true);
                    }
                    (None, Some(_)) | (Some(false), _) => _ = known.remove(&id),
                    (None, None) => {}
                }
            }
        }
    }

    /// Records each partition under the restrictions of its parent, since a partition becomes a set
    /// if it is detached. If a restricted table is attached to a parent that lacks its
    /// restrictions, its rows are kept out of that parent.
    fn follow_partitions(
        &mut self,
        drafts: &mut Drafts<'_>,
        entries: &HashMap<QualifiedName, u64>,
    ) {
        let inheritance = self.inheritance_pairs();
        let unrestricted = Restrictions::default();
        let tables = &mut self.after.restricted.tables;
        for &DescendantRow { ancestor, relation, .. } in &self.found.descendants {
            let Some(id) = drafts.by_oid.get(&ancestor) else { continue };
            if drafts.by_oid.contains_key(&relation) {
                continue;
            }
            let draft = &mut drafts.all[id.0];
            let parent = tables.get(&ancestor).cloned();
            let (name, entry) = (&draft.relation.name, draft.defined());
            let now = parent.as_ref().map_or(&unrestricted, |it| &it.restrictions);
            let has_moved = |was: &&RestrictedTable| match was.ancestor {
                Some(old) => !inheritance.contains(&(old, relation)),
                // A table is often hidden while it is filled, and then attached.
                None => !was.restrictions.is_hidden && !was.restrictions.is_unlisted,
            };
            if let Some(was) = tables.get(&relation).filter(has_moved)
                && !was.is_covered(now, entry, was.entries.get(name) != entries.get(name))
            {
                let set = &draft.plain_name;
                let old = self.found.plain_name(&was.name);
                self.problems.push(Problem::error(format!(
                    "`{set}` has a partition that was restricted as `{old}` or as a part of it. The partition's rows stay hidden, \
                     but a restart would expose them; restrict `{set}`, or set `hidden = false` in its definition"
                )));
                draft.closed_tables.extend(Permission::ON_STORED_ROWS.map(|it| (relation, it)));
            } else if let Some(parent) = parent {
                tables.insert(relation, RestrictedTable { ancestor: Some(ancestor), ..parent });
            } else if tables.get(&relation).is_some_and(|it| {
                it.ancestor
                    .is_none_or(|old| old == ancestor || !inheritance.contains(&(old, relation)))
            }) {
                tables.remove(&relation);
            }
        }
    }

    fn inheritance_pairs(&self) -> HashSet<(u32, u32)> {
        self.found.descendants.iter().map(|it| (it.ancestor, it.relation)).collect()
    }

    /// For each table that inherits a `soft_delete`, the ancestor that defines it and the column.
    fn inherited_soft_deletes(&self, drafts: &Drafts<'_>) -> HashMap<u32, (u32, String)> {
        let mark = |table: u32| drafts[*drafts.by_oid.get(&table)?].defined()?.soft_delete.clone();
        let inheritance = self.found.descendants.iter();
        inheritance
            .filter_map(|it| Some((it.relation, (it.ancestor, mark(it.ancestor)?))))
            .collect()
    }
}

fn orphan_error(name: &str, reason: &str) -> Problem {
    Problem::error(format!(
        "`{name}` {reason}, and no definition covers it now. It stays hidden, but a restart would expose it; \
         restrict it under this name, or set `hidden = false` in its definition"
    ))
}
