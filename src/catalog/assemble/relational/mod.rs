//! Builds the [`RelationalCatalog`]. It has nothing that the definitions hide.

mod functions;
mod relationships;

use std::collections::HashMap;
use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::assembly::{Assembly, Published};
use super::draft::Drafts;
use super::function::row_types;
use crate::catalog::introspection::RelationalRows;
use crate::catalog::relational::{Representation, TableInfo};
use crate::catalog::{EntitySet, RelationalCatalog, SetId};
use relationships::RelationshipFinder;

impl<'a> Assembly<'a> {
    pub(super) fn relational(
        &mut self,
        drafts: &Drafts<'a>,
        sets: &[Arc<EntitySet>],
    ) -> Option<RelationalCatalog> {
        let rows = self.found.relational.as_ref()?;
        let finder = RelationshipFinder::new(rows, drafts, sets);
        let mut tables: HashMap<SetId, TableInfo> = HashMap::new();
        for (set, key) in finder.primary_keys() {
            tables.entry(set).or_default().primary_key = key;
        }
        for (set, relationship) in finder.relationships() {
            tables.entry(set).or_default().relationships.push(Arc::new(relationship));
        }
        let row_types = row_types(drafts, sets);
        let published = std::mem::take(&mut self.published);
        self.add_row_functions(rows, &published, &row_types, &mut tables);
        Some(RelationalCatalog {
            sets: tables,
            representations: representations(rows),
            functions: published
                .iter()
                .filter_map(|it| self.relational_function(it, &row_types))
                .collect(),
            aggregates: rows
                .aggregates
                .iter()
                .filter_map(|it| self.row_aggregate(it, &row_types))
                .map(Arc::new)
                .collect(),
            options: rows.options.clone(),
            schema_descriptions: rows.schema_descriptions.clone(),
            hidden_names: self.hidden_names(drafts, &published),
        })
    }

    fn hidden_names(
        &self,
        drafts: &Drafts<'a>,
        published: &[Published<'a>],
    ) -> Option<Vec<String>> {
        let mut names = Vec::new();
        let mut is_restricted = false;
        for draft in &drafts.all {
            if !draft.is_served() {
                names.push(draft.relation.name.name.clone());
            }
            let concealed =
                draft.properties.iter().filter(|it| draft.is_served() && !it.is_published());
            names.extend(concealed.map(|it| it.column.clone()));
            is_restricted |= draft.filter.is_some() || !draft.closed_tables.is_empty();
        }
        is_restricted |= !names.is_empty();
        if !self.definitions.files.is_empty() {
            let hidden = self
                .found
                .functions
                .iter()
                .filter(|it| published.iter().all(|shown| shown.function.name != it.name));
            names.extend(hidden.map(|it| it.name.name.clone()));
        }
        names.sort_unstable();
        names.dedup();
        (is_restricted || !names.is_empty()).then_some(names)
    }
}

fn representations(rows: &RelationalRows) -> HashMap<u32, Representation> {
    let mut all: HashMap<u32, Representation> = HashMap::new();
    for cast in &rows.casts {
        let function = Some(cast.function.clone());
        if cast.target == Pg::JSON.oid() {
            all.entry(cast.source).or_default().to_json = function;
        } else if cast.source == Pg::JSON.oid() {
            all.entry(cast.target).or_default().from_json = function;
        } else if cast.source == Pg::TEXT.oid() {
            all.entry(cast.target).or_default().from_text = function;
        }
    }
    all
}
