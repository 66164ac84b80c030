//! The columns that nobody may read, and the ways by which they could still come out: partitions
//! and subtables, views that use them, and values of their tables' row types.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::draft::Draft;
use super::{Assembly, Drafts, hash};
use crate::catalog::introspection::{ColumnId, ColumnRow, RelationRow};
use crate::definition::{Problem, PropertyDefinition};
use crate::value::{Kind, Type};

impl<'a> Assembly<'a> {
    pub(super) fn conceal(&mut self, drafts: &mut Drafts<'a>) {
        let has_lost_one = self.conceal_by_definitions(drafts);
        let (strays, new) = (self.stray_columns(drafts), self.withheld_columns(drafts));
        self.after.concealed.extend(strays.into_iter().chain(new));
        // A column keeps its number whatever it or its table is renamed to.
        if let (Some(before), true) = (self.before, has_lost_one) {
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
            drafts.all.iter_mut().for_each(|draft| self.await_text(draft));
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

    /// Says whether a column that a definition conceals has gone missing.
    fn conceal_by_definitions(&mut self, drafts: &Drafts<'a>) -> bool {
        let found = self.found;
        let columns_of = |key: &str| {
            drafts.by_name.get(key).map_or(&[][..], |&id| found.columns_of(drafts[id].relation.oid))
        };
        let id = |column: &ColumnRow| (column.relation, column.number);
        let (concealed, mut has_lost_one) = (&mut self.after.concealed, false);
        for (key, definition) in &self.definitions.sets {
            let columns = columns_of(key);
            let is_concealed = |column: &&ColumnRow| {
                definition
                    .property
                    .get(&column.name)
                    .map_or(definition.only_defined, PropertyDefinition::conceals)
            };
            concealed.extend(columns.iter().filter(is_concealed).map(id));
            has_lost_one |= definition.only_defined && columns.is_empty();
            has_lost_one |= (definition.property.iter()).any(|(name, property)| {
                property.conceals()
                    && property.sql.is_none()
                    && columns.iter().all(|column| column.name != *name)
            });
        }
        has_lost_one
    }

    /// The columns that have come since the files were last sound.
    fn withheld_columns(&mut self, drafts: &Drafts<'a>) -> Vec<ColumnId> {
        let found = self.found;
        let columns = drafts.all.iter().filter(|draft| draft.is_served()).flat_map(|draft| {
            let named = move |column: &'a ColumnRow| {
                (draft, column, hash(&(column.relation, column.number, &column.name)))
            };
            found.columns_of(draft.relation.oid).iter().map(named)
        });
        let Some(before) = self.before.filter(|_| self.are_files_refused) else {
            self.after.known_columns = Arc::new(columns.map(|(.., name)| name).collect());
            return Vec::new();
        };
        self.after.known_columns = before.known_columns.clone();
        let mut withheld = Vec::new();
        for (draft, column, _) in columns.filter(|(.., name)| !before.known_columns.contains(name))
        {
            self.problems.push(self.withheld(&format!("{}.{}", draft.plain_name, column.name)));
            withheld.push((column.relation, column.number));
        }
        withheld
    }

    /// The columns that inherit a concealed one, each with the table that has that.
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

    /// A view's column goes if it may be made from a concealed one. What the view reads comes first.
    fn conceal_in_view(&mut self, oid: u32, pending: &mut HashMap<u32, &'a RelationRow>) {
        let Some((relation, view)) = pending.remove(&oid).zip(self.tracer.view_row(oid)) else {
            return;
        };
        view.reads.iter().for_each(|&(read, _)| self.conceal_in_view(read, pending));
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
            self.after.concealed.extend(is_tainted.then_some((oid, row.number)));
        }
    }

    /// Without its text it would be served for now with all its columns hidden.
    fn await_text(&self, draft: &mut Draft<'a>) {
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
    pub(super) fn gives_away(&self, value_type: &Type) -> bool {
        match &value_type.kind {
            Kind::Array(element) => self.gives_away(element),
            Kind::Composite(fields) => {
                self.concealing_types.contains(&value_type.oid)
                    || fields.iter().any(|field| self.gives_away(&field.value_type))
            }
            _ => false,
        }
    }
}
