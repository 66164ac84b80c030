//! The columns that nobody may read, and the ways by which they could still come out: views that
//! copy them, and values of their tables' row types.

use std::collections::HashSet;

use super::draft::Draft;
use super::{Assembly, Drafts};
use crate::catalog::introspect::{ColumnId, ColumnRow};
use crate::definition::{Problem, PropertyDefinition};
use crate::value::{Kind, Type};

impl<'a> Assembly<'a> {
    pub(super) fn conceal(&mut self, drafts: &mut Drafts<'a>) {
        let mut concealed = HashSet::new();
        let mut has_lost_one = false;
        for (key, definition) in &self.definitions.sets {
            let columns = drafts
                .by_name
                .get(key)
                .map_or(&[][..], |&id| self.found.columns_of(drafts[id].relation.oid));
            let is_concealed = |column: &&ColumnRow| {
                definition.property.get(&column.name).map_or(definition.only_defined, conceals)
            };
            concealed.extend(
                columns.iter().filter(is_concealed).map(|column| (column.relation, column.number)),
            );
            has_lost_one |= definition.only_defined && columns.is_empty();
            has_lost_one |= (definition.property.iter()).any(|(name, property)| {
                conceals(property)
                    && property.sql.is_none()
                    && columns.iter().all(|column| column.name != *name)
            });
        }
        // A column keeps its number whatever it or its table is renamed to.
        concealed.extend(
            self.before.iter().filter(|_| has_lost_one).flat_map(|before| &before.concealed),
        );
        if concealed.is_empty() {
            return;
        }
        let copies: Vec<ColumnId> =
            drafts.all.iter_mut().flat_map(|draft| self.copies_in(draft, &concealed)).collect();
        concealed.extend(copies);
        let relations: HashSet<u32> = concealed.iter().map(|&(relation, _)| relation).collect();
        let concealing =
            self.found.relations.iter().filter(|relation| relations.contains(&relation.oid));
        self.concealing_types = concealing.map(|relation| relation.row_type).collect();
        self.after.concealed = concealed;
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

    /// Where a view's column cannot be traced, its name is all that there is to go by.
    fn copies_in(&self, draft: &mut Draft<'a>, concealed: &HashSet<ColumnId>) -> Vec<ColumnId> {
        let Some(shape) = draft.shape.clone() else { return Vec::new() };
        let views = self.tracer.views_behind(draft.relation.oid);
        let read =
            views.iter().flat_map(|view| &view.reads).filter(|read| concealed.contains(read));
        let mut read: Vec<&ColumnRow> = read.filter_map(|&id| self.found.column(id)).collect();
        let has_no_text =
            views.iter().any(|view| self.found.opened.text_of_view(view.relation).is_none());
        if !read.is_empty() && has_no_text && self.found.opened.is_provisional {
            draft.fail(Problem::warning(format!(
                "`{}` is out of service until a lock on what it reads is released",
                draft.plain_name
            )));
        }
        let mut copies = Vec::new();
        for (column, row) in shape.columns.iter().zip(self.found.columns_of(draft.relation.oid)) {
            let is_namesake =
                column.origin.is_none() && read.iter().any(|read| read.name == row.name);
            if is_namesake || column.copies.iter().any(|copied| concealed.contains(copied)) {
                copies.push((row.relation, row.number));
            }
        }
        read.retain(|read| {
            !shape.columns.iter().any(|column| {
                column.name == read.name || column.copies.contains(&(read.relation, read.number))
            })
        });
        let is_vouched_for = draft.defined().is_some_and(|definition| definition.hidden.is_some());
        if let Some(read) = read.first().filter(|_| draft.is_served() && !is_vouched_for) {
            draft.problems.push(Problem::warning(format!(
                "the view `{}` reads the hidden column `{}`, and may give it away; say `hidden = true` or `hidden = false` of the view",
                draft.plain_name, read.name
            )));
        }
        copies
    }
}

fn conceals(property: &PropertyDefinition) -> bool {
    property.hidden == Some(true) || property.write_only
}
