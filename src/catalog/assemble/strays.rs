//! A definition goes by names, and a migration can take a table, a column or a function out of its
//! reach: by a rename, or by detaching a partition. Such a stray is known by its OID, and stays
//! hidden until a definition says otherwise.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::draft::{Draft, Standing};
use super::relate::Related;
use super::{Assembly, Drafts, hash};
use crate::catalog::Permission;
use crate::catalog::introspection::{ColumnId, DescendantRow, FunctionRow};
use crate::definition::{FunctionDefinition, Problem, PropertyDefinition, SetDefinition};
use crate::value::QualifiedName;

/// All that has been restricted while the gateway has run, as it was when a definition last covered it.
#[derive(Clone, Debug, Default)]
pub struct Restricted {
    tables: HashMap<u32, Table>,
    columns: HashMap<ColumnId, Column>,
    functions: HashMap<u32, QualifiedName>,
    /// By a hash of their tables and columns.
    associations: HashMap<u64, String>,
}

#[derive(Clone, Debug)]
struct Table {
    /// For a partition, that of its parent.
    name: QualifiedName,
    /// The table that it has its restrictions from.
    ancestor: Option<u32>,
    restrictions: Arc<Restrictions>,
    /// A hash of each set's entry. One that is unchanged was written for another table.
    entries: Arc<HashMap<QualifiedName, u64>>,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Restrictions {
    is_hidden: bool,
    /// By `only_defined` or `expose`, and since the start. A table that a migration has made since
    /// then is meant to be swapped in for a listed one.
    is_unlisted: bool,
    operations: Option<Vec<Permission>>,
    filter: Option<String>,
    soft_delete: Option<String>,
    columns: BTreeMap<String, Limit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    Concealed,
    /// By `only_defined`. As with a table, one that a migration has added may take a listed name.
    Unlisted,
    ReadOnly,
}

#[derive(Clone, Debug)]
struct Column {
    table: QualifiedName,
    name: String,
    limit: Limit,
    /// The table whose column it inherits.
    ancestor: Option<u32>,
    is_from_start: bool,
}

impl<'a> Assembly<'a> {
    /// `hidden` says of each draft whether an entry or a pattern hides it.
    pub(super) fn hide_stray_tables(&mut self, drafts: &mut Drafts<'a>, hidden: &[bool]) {
        let entry = |draft: &Draft<'_>| {
            Some((draft.relation.name.clone(), hash(&format!("{:?}", draft.defined()?))))
        };
        let entries: Arc<HashMap<_, _>> = Arc::new(drafts.all.iter().filter_map(entry).collect());
        let (lines, marks) = (self.lines_of_descent(), self.inherited_marks(drafts));
        for (draft, &is_hidden) in drafts.all.iter_mut().zip(hidden) {
            let (oid, name) = (draft.relation.oid, &draft.relation.name);
            let mut now = self.restrictions(draft, is_hidden);
            let is_from_start =
                self.before.is_none() || self.after.restricted.tables.contains_key(&oid);
            now.is_unlisted = !draft.is_served() && !is_hidden && is_from_start;
            let inherited = marks.get(&oid).filter(|_| now.soft_delete.is_none());
            now.soft_delete = now.soft_delete.or(inherited.map(|(_, mark)| mark.clone()));
            let has_moved = |was: &&Table| {
                was.name != *name || was.ancestor.is_some_and(|it| !lines.contains(&(it, oid)))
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
                    let kinship = if was.name == *name {
                        "inherited a restriction".into()
                    } else {
                        format!(
                            "was restricted as `{}` or as a part of it",
                            self.found.plain_name(&was.name)
                        )
                    };
                    self.problems.push(stray(&draft.plain_name, &kinship));
                }
                (draft.standing, draft.is_stray) = (Standing::Hidden, true);
                self.stray_names.push((oid, &draft.relation.name.name));
            } else if now == Restrictions::default() {
                tables.remove(&oid);
            } else {
                let (ancestor, entries) = (inherited.map(|it| it.0), entries.clone());
                tables.insert(
                    oid,
                    Table { name: name.clone(), ancestor, restrictions: now.into(), entries },
                );
            }
        }
        self.follow_partitions(drafts, &entries);
    }

    /// Gives the stray columns, which are to be concealed too.
    pub(super) fn stray_columns(&mut self, drafts: &Drafts<'a>) -> Vec<ColumnId> {
        let (found, lines, mut strays) = (self.found, self.lines_of_descent(), Vec::new());
        let inherited: HashMap<ColumnId, u32> = self.inherited().collect();
        for draft in &drafts.all {
            let (oid, table) = (draft.relation.oid, &draft.relation.name);
            for row in found.columns_of(oid) {
                let id = (oid, row.number);
                let defined = draft.defined().and_then(|set| set.property.get(&row.name));
                let own = limit(draft.defined(), &row.name);
                let ancestor =
                    inherited.get(&id).copied().filter(|_| own != Some(Limit::Concealed));
                let now = if ancestor.is_some() { Some(Limit::Concealed) } else { own };
                let was = self.after.restricted.column(draft, id, &row.name);
                let has_moved = |was: &Column| match was.ancestor {
                    Some(ancestor) => !lines.contains(&(ancestor, oid)),
                    None => was.table != *table || (was.name != row.name && was.follows_renames()),
                };
                let is_from_start =
                    self.before.is_none() || was.as_ref().is_some_and(|it| it.is_from_start);
                let columns = &mut self.after.restricted.columns;
                match (was.filter(has_moved), now) {
                    (Some(was), _) if !was.is_covered(now, defined) => {
                        let (before, name) = (found.plain_name(&was.table), &draft.plain_name);
                        let kinship = format!("was restricted as `{before}.{}`", was.name);
                        self.problems.push(stray(&format!("{name}.{}", row.name), &kinship));
                        strays.push(id);
                        self.stray_names.push((oid, &row.name));
                        columns.insert(id, was);
                    }
                    (_, Some(limit)) => {
                        columns.insert(
                            id,
                            Column {
                                table: table.clone(),
                                name: row.name.clone(),
                                limit,
                                ancestor,
                                is_from_start,
                            },
                        );
                    }
                    (_, None) => _ = columns.remove(&id),
                }
            }
        }
        strays
    }

    /// `is_hidden` says whether an entry or a pattern hides it.
    pub(super) fn is_stray_function(
        &mut self,
        function: &FunctionRow,
        definition: Option<&FunctionDefinition>,
        is_hidden: bool,
    ) -> bool {
        let functions = &mut self.after.restricted.functions;
        let is_released = definition.is_some_and(|it| it.hidden == Some(false));
        match functions.get(&function.oid) {
            _ if is_hidden => _ = functions.insert(function.oid, function.name.clone()),
            Some(was) if *was != function.name && !is_released => {
                let kinship = format!("was hidden as `{}`", self.found.plain_name(was));
                self.problems.push(stray(&self.found.plain_name(&function.name), &kinship));
                return true;
            }
            _ => _ = functions.remove(&function.oid),
        }
        false
    }

    /// An association is named after its target, so a rename of that takes it out of reach too.
    pub(super) fn hide_stray_associations(&mut self, drafts: &Drafts<'_>, related: &mut [Related]) {
        let known = &mut self.after.restricted.associations;
        let lists_none = |draft: &Draft<'_>| draft.defined().is_none_or(|it| !it.only_defined);
        for (draft, related) in drafts.all.iter().zip(related).filter(|it| lists_none(it.0)) {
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
                        let kinship = format!("was hidden as the association `{was}`");
                        self.problems.push(stray(&name, &kinship));
                        *hidden = Some(true);
                    }
                    (None, Some(_)) | (Some(false), _) => _ = known.remove(&id),
                    (None, None) => {}
                }
            }
        }
    }

    fn restrictions(&self, draft: &Draft<'_>, is_hidden: bool) -> Restrictions {
        let Some(set) = draft.defined() else {
            return Restrictions { is_hidden, ..Restrictions::default() };
        };
        let names = self.found.columns_of(draft.relation.oid).iter().map(|column| &column.name);
        Restrictions {
            is_hidden,
            is_unlisted: false,
            operations: set.operations.clone(),
            filter: set.filter.as_ref().map(|sql| sql.as_str().to_owned()),
            soft_delete: set.soft_delete.clone(),
            columns: names
                .filter_map(|name| Some((name.clone(), limit(Some(set), name)?)))
                .collect(),
        }
    }

    /// A partition is no set. It would become one if it were detached, and it loses its restrictions
    /// if it is attached to a table that lacks them. Its rows are then kept out of that table.
    fn follow_partitions(
        &mut self,
        drafts: &mut Drafts<'_>,
        entries: &HashMap<QualifiedName, u64>,
    ) {
        let (lines, unrestricted) = (self.lines_of_descent(), Restrictions::default());
        let tables = &mut self.after.restricted.tables;
        for &DescendantRow { ancestor, relation, .. } in &self.found.descendants {
            let Some(id) = drafts.by_oid.get(&ancestor) else { continue };
            if drafts.by_oid.contains_key(&relation) {
                continue;
            }
            let (draft, parent) = (&mut drafts.all[id.0], tables.get(&ancestor).cloned());
            let (name, entry) = (&draft.relation.name, draft.defined());
            let now = parent.as_ref().map_or(&unrestricted, |it| &it.restrictions);
            let has_moved = |was: &&Table| match was.ancestor {
                Some(old) => !lines.contains(&(old, relation)),
                // It is usual to hide a table while it is filled, and then to attach it.
                None => !was.restrictions.is_hidden && !was.restrictions.is_unlisted,
            };
            if let Some(was) = tables.get(&relation).filter(has_moved)
                && !was.is_covered(now, entry, was.entries.get(name) != entries.get(name))
            {
                let (set, old) = (&draft.plain_name, self.found.plain_name(&was.name));
                self.problems.push(Problem::error(format!(
                    "`{set}` has a partition that was restricted as `{old}` or as a part of it. Its rows stay hidden, \
                     but a restart would expose them; restrict `{set}`, or say `hidden = false` of it"
                )));
                draft.closed_tables.extend(Permission::ON_STORED_ROWS.map(|it| (relation, it)));
            } else if let Some(parent) = parent {
                tables.insert(relation, Table { ancestor: Some(ancestor), ..parent });
            } else if tables.get(&relation).is_some_and(|it| {
                it.ancestor.is_none_or(|old| old == ancestor || !lines.contains(&(old, relation)))
            }) {
                tables.remove(&relation);
            }
        }
    }

    fn lines_of_descent(&self) -> HashSet<(u32, u32)> {
        self.found.descendants.iter().map(|it| (it.ancestor, it.relation)).collect()
    }

    /// By each table that inherits a `soft_delete`, the table that has it and its column.
    fn inherited_marks(&self, drafts: &Drafts<'_>) -> HashMap<u32, (u32, String)> {
        let mark = |table: u32| drafts[*drafts.by_oid.get(&table)?].defined()?.soft_delete.clone();
        let lines = self.found.descendants.iter();
        lines.filter_map(|it| Some((it.relation, (it.ancestor, mark(it.ancestor)?)))).collect()
    }
}

impl Restricted {
    pub fn last_table(&self) -> Option<u32> {
        self.tables.keys().chain(self.columns.keys().map(|(table, _)| table)).max().copied()
    }

    pub fn follows_renames(&self, column: ColumnId) -> bool {
        self.columns.get(&column).is_some_and(Column::follows_renames)
    }

    pub fn operations(&self, table: u32) -> Option<&Vec<Permission>> {
        self.tables.get(&table)?.restrictions.operations.as_ref()
    }

    /// The columns of a partition are not known until it is detached, but have the names of its parent's.
    fn column(&self, draft: &Draft<'_>, id: ColumnId, name: &str) -> Option<Column> {
        if let Some(known) = self.columns.get(&id) {
            return Some(known.clone());
        }
        let table = self.tables.get(&id.0).filter(|it| draft.is_stray && it.ancestor.is_some())?;
        let limit = *table.restrictions.columns.get(name)?;
        Some(Column {
            table: table.name.clone(),
            name: name.to_owned(),
            limit,
            ancestor: None,
            is_from_start: true,
        })
    }
}

impl Table {
    fn is_covered(
        &self,
        now: &Restrictions,
        entry: Option<&SetDefinition>,
        is_entry_new: bool,
    ) -> bool {
        // A mere entry is no decision, since `rowgate dump` writes one for every table.
        let decides = |entry: &SetDefinition| {
            entry.hidden == Some(false) || (entry.restricts() && !self.restrictions.is_hidden)
        };
        let is_listed = |entry: &SetDefinition| is_entry_new || entry.hidden == Some(false);
        now.is_hidden
            || *now == *self.restrictions
            || (is_entry_new && entry.is_some_and(decides))
            || (self.restrictions.is_unlisted && entry.is_some_and(is_listed))
    }
}

impl Column {
    fn follows_renames(&self) -> bool {
        self.limit != Limit::Unlisted || self.is_from_start
    }

    fn is_covered(&self, now: Option<Limit>, entry: Option<&PropertyDefinition>) -> bool {
        entry.is_some_and(|it| it.hidden == Some(false))
            || now.is_some_and(|now| now != Limit::ReadOnly || self.limit == Limit::ReadOnly)
    }
}

fn limit(set: Option<&SetDefinition>, column: &str) -> Option<Limit> {
    match set?.property.get(column) {
        Some(property) if property.conceals() => Some(Limit::Concealed),
        Some(property) => property.read_only.then_some(Limit::ReadOnly),
        None => set?.only_defined.then_some(Limit::Unlisted),
    }
}

fn stray(name: &str, kinship: &str) -> Problem {
    Problem::error(format!(
        "`{name}` {kinship}, and no definition covers it now. It stays hidden, but a restart would expose it; \
         restrict it under this name, or say `hidden = false` of it"
    ))
}
