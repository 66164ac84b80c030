//! Which properties hold files. A column that holds identifiers of files is a file field in every
//! set that shows it. Otherwise a caller could link any file through one of the other sets.

use std::collections::HashSet;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts};
use crate::catalog::introspection::{ColumnId, ColumnRow};
use crate::catalog::{FileField, Property, SetKind};
use crate::definition::PropertyDefinition;
use crate::value::Kind;

impl<'a> Assembly<'a> {
    pub(super) fn file_columns(&self, drafts: &Drafts<'a>) -> HashSet<ColumnId> {
        let mut columns = HashSet::new();
        for draft in &drafts.all {
            let defined = draft.defined().into_iter().flat_map(|set| &set.property);
            let names = defined.filter(|(_, it)| it.file == Some(true)).map(|(name, _)| name);
            columns.extend(
                names
                    .filter_map(|name| self.source_column(draft, name))
                    .map(|it| (it.relation, it.number)),
            );
        }
        columns
    }

    pub(super) fn mark_files(&self, draft: &mut Draft<'a>, properties: &mut [Property]) {
        for index in 0..properties.len() {
            let property = &properties[index];
            let own = property.defined_as.as_str();
            let defined = draft.defined().and_then(|set| set.property.get(own));
            if let Some(complaint) = defined.and_then(|it| file_key_error(it, property, properties))
            {
                draft.accept::<()>(&["property", own], Err(complaint));
                continue;
            }
            let is_inline = matches!(property.value_type.kind, Kind::Bytes);
            let source_column = || self.source_column(draft, own);
            let is_file = if is_inline {
                defined.and_then(|it| it.file) != Some(false)
            } else {
                !self.file_columns.is_empty()
                    && source_column()
                        .is_some_and(|it| self.file_columns.contains(&(it.relation, it.number)))
            };
            if !is_file {
                continue;
            }
            let (relation, column) =
                source_column().map_or((draft.relation.oid, own), |it| (it.relation, &it.name));
            let table =
                self.found.relations.iter().find(|it| it.oid == relation).unwrap_or(draft.relation);
            if !is_inline
                && let Some(warning) = expiry_warning(draft.relation.kind, table.kind)
                && let Some((_, spot)) = &draft.definition
            {
                draft.problems.push(spot.at("property").at(own).warning(warning));
            }
            let table = table.name.clone();
            let column = column.to_owned();
            let name_column = defined.and_then(|it| it.file_name.clone());
            properties[index].file =
                Some(Box::new(FileField { is_inline, table, column, name_column }));
        }
    }

    /// The column behind any views, in the topmost table that it is inherited from.
    fn source_column(&self, draft: &Draft<'a>, name: &str) -> Option<&'a ColumnRow> {
        let found = self.found;
        let (index, own) = found
            .columns_of(draft.relation.oid)
            .iter()
            .enumerate()
            .find(|(_, it)| it.name == name)?;
        let stored = draft
            .shape
            .as_ref()
            .and_then(|shape| shape.columns[index].origin)
            .map_or(own, |(_, it)| it);
        let in_ancestor = |column: &&'a ColumnRow| {
            let mut ancestors =
                found.descendants.iter().filter(|it| it.relation == column.relation);
            ancestors.find_map(|it| {
                found.columns_of(it.ancestor).iter().find(|it| it.name == column.name)
            })
        };
        std::iter::successors(Some(stored), in_ancestor).last()
    }
}

/// The sweep of unused files reads only tables. `source` is the kind of the relation that
/// the column comes from.
fn expiry_warning(own: SetKind, source: SetKind) -> Option<&'static str> {
    match (own, source) {
        (SetKind::MaterializedView, _) => Some(
            "is in a materialized view, which does not keep a file from expiring; only a reference in a table does",
        ),
        (_, SetKind::View | SetKind::MaterializedView) => Some(
            "is not a plain column of a table; set `file = true` on the table columns that it comes from too. Otherwise a caller can link any file through those columns, and the files that they refer to may expire",
        ),
        _ => None,
    }
}

fn file_key_error(
    defined: &PropertyDefinition,
    property: &Property,
    all: &[Property],
) -> Option<String> {
    let is_text_column = |name: &str| {
        all.iter().any(|it| {
            it.defined_as == name && matches!(it.value_type.kind, Kind::Text) && !it.is_computed
        })
    };
    match (&property.value_type.kind, &defined.file_name) {
        (Kind::Bytes, Some(name)) if !is_text_column(name) => {
            Some(format!("has the `file_name` `{name}`, which is not a text column"))
        }
        (Kind::Bytes, _) => None,
        (_, Some(_)) => Some("is not a `bytea`, so it cannot have a `file_name`; the file store keeps the name of each file".into()),
        _ if defined.file != Some(true) => None,
        (Kind::Uuid, _) => None,
        _ if ["text", "varchar"].contains(&property.value_type.name.name.as_str()) => None,
        _ => Some("cannot be a `file`: the column's type must be uuid, text, varchar or bytea".into()),
    }
}
