//! The columns that nobody may read, and the ways by which they could still come out: partitions
//! and subtables, views that use them, and values of their tables' row types.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts};
use super::history::hash;
use crate::catalog::introspection::{ColumnId, ColumnRow, RelationRow};
use crate::definition::{Problem, PropertyDefinition};
use crate::value::{Kind, Type};

impl<'a> Assembly<'a> {
    pub(super) fn conceal(&mut self, drafts: &mut Drafts<'a>) {
        let has_missing_target = self.conceal_by_definitions(drafts);
        let orphans = self.orphaned_columns(drafts);
        let new = self.withhold_new_columns(drafts);
        self.after.concealed.extend(orphans.into_iter().chain(new));
        // A column keeps its number whatever it or its table is renamed to.
        if has_missing_target && let Some(before) = self.before {
            self.after.concealed.extend(&before.concealed);
        }
        let inherited: Vec<ColumnId> = self.inherited().map(|(column, _)| column).collect();
        self.after.concealed.extend(inherited);
        if !self.after.concealed.is_empty() {
            let mut pending =
                self.found.relations.iter().map(|relation| (relation.oid, relation)).collect();
            for view in &self.found.views {
                self.conceal_in_view(view.relation, &mut pending);
            }
            for draft in &mut drafts.all {
                self.suspend_if_text_is_locked(draft);
            }
        }

        let mut restricted: HashSet<u32> =
            self.after.concealed.iter().map(|&(relation, _)| relation).collect();
        restricted.extend(
            drafts
                .all
                .iter()
                .filter(|draft| draft.defined().is_some_and(|it| it.limits_rows()))
                .map(|draft| draft.relation.oid),
        );
        let own = self
            .found
            .relations
            .iter()
            .filter(|relation| restricted.contains(&relation.oid))
            .map(|relation| relation.row_type);
        let is_closed = |oid: &u32| {
            restricted.contains(oid)
                || drafts.by_oid.get(oid).is_some_and(|&id| !drafts[id].is_served())
        };
        let of_partitions = self.found.descendants.iter().filter(|each| {
            is_closed(&each.ancestor) && !drafts.by_oid.contains_key(&each.relation)
        });
        self.concealing_types = own.chain(of_partitions.map(|each| each.row_type)).collect();
    }

    /// Returns whether a column that a definition conceals is missing from the database.
    fn conceal_by_definitions(&mut self, drafts: &Drafts<'a>) -> bool {
        let found = self.found;
        let columns_of = |key: &str| {
            drafts.by_name.get(key).map_or(&[][..], |&id| found.columns_of(drafts[id].relation.oid))
        };
        let id = |column: &ColumnRow| (column.relation, column.number);
        let mut has_missing_target = false;
        for (key, definition) in &self.definitions.sets {
            let columns = columns_of(key);
            let is_concealed = |column: &&ColumnRow| {
                definition
                    .property
                    .get(&column.name)
                    .map_or(definition.only_defined, PropertyDefinition::conceals)
            };
            self.after.concealed.extend(columns.iter().filter(is_concealed).map(id));
            has_missing_target |= definition.only_defined && columns.is_empty();
            has_missing_target |= (definition.property.iter()).any(|(name, property)| {
                property.conceals()
                    && property.sql.is_none()
                    && columns.iter().all(|column| column.name != *name)
            });
        }
        has_missing_target
    }

    /// While the files are refused, returns the columns that have appeared since they were last
    /// accepted.
    fn withhold_new_columns(&mut self, drafts: &Drafts<'a>) -> Vec<ColumnId> {
        let found = self.found;
        let columns = drafts.all.iter().filter(|draft| draft.is_served()).flat_map(|draft| {
            let named = move |column: &'a ColumnRow| {
                (draft, column, hash(&(column.relation, column.number, &column.name)))
            };
            found.columns_of(draft.relation.oid).iter().map(named)
        });
        let before = match self.before {
            Some(before) if self.are_files_refused => before,
            _ => {
                self.after.known_columns = Arc::new(columns.map(|(.., name)| name).collect());
                return Vec::new();
            }
        };
        self.after.known_columns = before.known_columns.clone();
        let mut withheld = Vec::new();
        for (draft, column, _) in columns.filter(|(.., name)| !before.known_columns.contains(name))
        {
            self.problems
                .push(self.withheld_warning(&format!("{}.{}", draft.plain_name, column.name)));
            withheld.push((column.relation, column.number));
        }
        withheld
    }

    /// Each column that inherits a concealed column, with the ancestor that conceals it.
    pub(super) fn inherited(&self) -> impl Iterator<Item = (ColumnId, u32)> {
        self.found.descendants.iter().flat_map(|descendant| {
            let names = self.concealed_names(descendant.ancestor);
            let own = self.found.columns_of(descendant.relation).iter();
            own.filter(move |column| names.contains(&column.name.as_str()))
                .map(|column| ((column.relation, column.number), descendant.ancestor))
        })
    }

    pub(super) fn concealed_names(&self, relation: u32) -> Vec<&'a str> {
        let columns = self.found.columns_of(relation).iter();
        columns
            .filter(|column| self.is_concealed((relation, column.number)))
            .map(|column| column.name.as_str())
            .collect()
    }

    /// Conceals each column of a view that may be made from a concealed column. The views that it
    /// reads are done first.
    fn conceal_in_view(&mut self, oid: u32, pending: &mut HashMap<u32, &'a RelationRow>) {
        let Some((relation, view)) = pending.remove(&oid).zip(self.tracer.view_row(oid)) else {
            return;
        };
        for &(read, _) in &view.reads {
            self.conceal_in_view(read, pending);
        }
        let read = view
            .reads
            .iter()
            .filter(|&&id| self.is_concealed(id))
            .filter_map(|&id| self.found.column(id));
        let names: Vec<&str> = read.map(|column| column.name.as_str()).collect();
        let has_whole_row = view.reads_whole_rows
            && view.reads.iter().any(|&(read, _)| !self.concealed_names(read).is_empty());
        for (column, row) in
            self.tracer.shape(relation).columns.iter().zip(self.found.columns_of(oid))
        {
            let is_tainted = match (column.origin, &column.mentions) {
                (Some((_, origin)), _) if self.is_concealed((origin.relation, origin.number)) => {
                    true
                }
                (Some(_), _)
                    if view.reads.iter().all(|&(read, _)| self.tracer.view_row(read).is_none()) =>
                {
                    false
                }
                (None, _) if has_whole_row => true,
                (_, Some(words)) => names.iter().any(|&name| words.contains(name)),
                (_, None) => !names.is_empty(),
            };
            if is_tainted {
                self.after.concealed.insert((oid, row.number));
            }
        }
    }

    /// If a lock keeps a view's text from being read, the view would be served with all its columns
    /// hidden.
    fn suspend_if_text_is_locked(&self, draft: &mut Draft<'a>) {
        let is_unread = self.found.opened.is_provisional
            && draft.shape.is_some()
            && self.found.opened.text_of_view(draft.relation.oid).is_none();
        if is_unread && !self.concealed_names(draft.relation.oid).is_empty() {
            let name = &draft.plain_name;
            draft.fail(Problem::warning(format!(
                "`{name}` is out of service until a lock on what it reads is released"
            )));
        }
    }

    pub(super) fn is_concealed(&self, column: ColumnId) -> bool {
        self.after.concealed.contains(&column)
    }

    /// Whether a value of this type would show a concealed column.
    pub(super) fn reveals_concealed(&self, value_type: &Type) -> bool {
        match &value_type.kind {
            Kind::Array(element) => self.reveals_concealed(element),
            Kind::Composite(fields) => {
                self.concealing_types.contains(&value_type.oid)
                    || fields.iter().any(|field| self.reveals_concealed(&field.value_type))
            }
            _ => false,
        }
    }
}
