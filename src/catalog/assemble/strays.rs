//! A definition goes by names, and a migration can take a table, a column or a function out of its
//! reach: by a rename, or by detaching a partition. Such a stray is known by its OID, and stays
//! hidden until a definition says otherwise.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::draft::{Draft, Standing};
use super::{Assembly, Drafts, hash};
use crate::catalog::introspect::{ColumnId, ColumnRow, FunctionRow, RelationRow};
use crate::catalog::{NameCheck, Operation};
use crate::definition::{FunctionDefinition, Problem, PropertyDefinition, SetDefinition};
use crate::value::QualifiedName;

/// All that has been restricted while the gateway has run, as it was when a definition last covered it.
#[derive(Clone, Debug, Default)]
pub struct Restricted {
    tables: HashMap<u32, Table>,
    columns: HashMap<ColumnId, Column>,
    functions: HashMap<u32, QualifiedName>,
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
    operations: Option<Vec<Operation>>,
    filter: Option<String>,
    soft_delete: Option<String>,
    columns: BTreeMap<String, Limit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    Concealed,
    /// By `only_defined`, under which a rename to a listed name is the way to publish it.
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
        self.remember_partitions(drafts);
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
                    None => {
                        was.table != *table
                            || (was.name != row.name && was.limit != Limit::Unlisted)
                    }
                };
                let columns = &mut self.after.restricted.columns;
                match (was.filter(has_moved), now) {
                    (Some(was), _) if !was.is_covered(now, defined) => {
                        let (before, name) = (found.plain_name(&was.table), &draft.plain_name);
                        let kinship = format!("was restricted as `{before}.{}`", was.name);
                        self.problems.push(stray(&format!("{name}.{}", row.name), &kinship));
                        strays.push(id);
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

    pub(super) fn name_checks(&self, drafts: &Drafts<'_>) -> Vec<Option<Arc<NameCheck>>> {
        let Restricted { tables, columns, .. } = &self.after.restricted;
        let last_restricted = tables.keys().chain(columns.keys().map(|(table, _)| table)).max();
        let check = |draft: &Draft<'_>| {
            let RelationRow { oid, name, .. } = draft.relation;
            let is_restricted = |row: &&ColumnRow| {
                columns.get(&(*oid, row.number)).is_some_and(|it| it.limit != Limit::Unlisted)
            };
            let own = self.found.columns_of(*oid).iter().filter(is_restricted);
            let own: Vec<_> = own.map(|row| (row.number, row.name.as_str())).collect();
            Some(Arc::new(NameCheck::new(name, *oid, *last_restricted?, &own)))
        };
        drafts.all.iter().map(check).collect()
    }

    fn restrictions(&self, draft: &Draft<'_>, is_hidden: bool) -> Restrictions {
        let Some(set) = draft.defined() else {
            return Restrictions { is_hidden, ..Restrictions::default() };
        };
        let names = self.found.columns_of(draft.relation.oid).iter().map(|column| &column.name);
        Restrictions {
            is_hidden,
            operations: set.operations.clone(),
            filter: set.filter.as_ref().map(|sql| sql.as_str().to_owned()),
            soft_delete: set.soft_delete.clone(),
            columns: names
                .filter_map(|name| Some((name.clone(), limit(Some(set), name)?)))
                .collect(),
        }
    }

    /// A partition is no set, and would become one if it were detached.
    fn remember_partitions(&mut self, drafts: &Drafts<'_>) {
        let tables = &mut self.after.restricted.tables;
        for line in &self.found.descendants {
            if drafts.by_oid.contains_key(&line.relation)
                || !drafts.by_oid.contains_key(&line.ancestor)
            {
                continue;
            }
            match tables.get(&line.ancestor).cloned() {
                Some(parent) => {
                    _ = tables
                        .insert(line.relation, Table { ancestor: Some(line.ancestor), ..parent })
                }
                None if tables
                    .get(&line.relation)
                    .is_some_and(|it| it.ancestor == Some(line.ancestor)) =>
                {
                    tables.remove(&line.relation);
                }
                None => {}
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
    /// The columns of a partition are not known until it is detached, but have the names of its parent's.
    fn column(&self, draft: &Draft<'_>, id: ColumnId, name: &str) -> Option<Column> {
        if let Some(known) = self.columns.get(&id) {
            return Some(known.clone());
        }
        let table = self.tables.get(&id.0).filter(|it| draft.is_stray && it.ancestor.is_some())?;
        let limit = *table.restrictions.columns.get(name)?;
        Some(Column { table: table.name.clone(), name: name.to_owned(), limit, ancestor: None })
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
        now.is_hidden || *now == *self.restrictions || (is_entry_new && entry.is_some_and(decides))
    }
}

impl Column {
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
