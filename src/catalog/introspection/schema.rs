//! All that has been read of one database.

use std::collections::BTreeMap;
use std::collections::HashMap;
use std::sync::Arc;

use super::{
    ColumnId, ColumnRow, DescendantRow, ForeignKeyRow, FunctionRow, Grants, Opened, Probe,
    RelationRow, RelationalRows, RoleRow, TypeRow, UniqueKeyRow, ViewRow,
};
use super::{IneligibleRow, OffPathSchemaRow};
use crate::catalog::SearchSchema;
use crate::catalog::UniqueIndex;
use crate::definition::Definitions;
use crate::value::QualifiedName;

#[derive(Debug, Default)]
pub struct Introspection {
    pub database: String,
    pub schemas: Vec<String>,
    pub extensions: BTreeMap<String, String>,
    /// Each configured schema that the database lacks, with advice.
    pub missing_schemas: Vec<(String, String)>,
    pub relations: Vec<RelationRow>,
    pub columns: Vec<ColumnRow>,
    pub unique_keys: Vec<UniqueKeyRow>,
    pub unique_indexes: Vec<UniqueIndex>,
    pub foreign_keys: Vec<ForeignKeyRow>,
    pub descendants: Vec<DescendantRow>,
    pub views: Vec<ViewRow>,
    pub functions: Vec<FunctionRow>,
    pub types: Vec<TypeRow>,
    pub off_path_schemas: Vec<OffPathSchemaRow>,
    pub ineligible: Vec<IneligibleRow>,
    /// What has been left out because its text has no form in UTF-8, such as "the comment on `public.film`".
    pub unreadable: Vec<String>,
    pub opened: Opened,
    pub roles: Vec<RoleRow>,
    /// Functions that PostgreSQL takes for constants, though they may read the claims. Empty unless callers have roles or rules in SQL.
    pub false_constants: Vec<String>,
    /// The function of `database.pre_request` does not exist.
    pub lacks_pre_request: bool,
    /// There is a `database.pre_request`, and some function switches the role.
    pub pre_request_may_switch_role: bool,
    /// `None` if there is no file store.
    pub store_format: Option<i32>,
    pub has_deferred_triggers: bool,
    pub can_identify_snapshots: bool,
    /// `None` unless some dialect has relational operations.
    pub relational: Option<RelationalRows>,
    /// The grants of the login, or `All` if callers have roles.
    pub grants: Grants,
}

impl Introspection {
    /// What a set or a function is called if no definition says otherwise.
    pub fn plain_name(&self, name: &QualifiedName) -> String {
        if self.schemas.first() == Some(&name.schema) {
            name.name.clone()
        } else {
            name.to_string()
        }
    }

    /// The exposed relations, by each name that a definition may call them.
    pub fn relations_by_name(&self) -> HashMap<String, &RelationRow> {
        let exposed = || self.relations.iter().rev().filter(|relation| relation.is_exposed);
        (exposed().map(|relation| (relation.name.to_string(), relation)))
            .chain(exposed().map(|relation| (self.plain_name(&relation.name), relation)))
            .collect()
    }

    /// The definitions with each `was` and `optional` settled for this database.
    pub fn settle(&self, definitions: &Arc<Definitions>) -> Arc<Definitions> {
        if !definitions.spans_a_migration() {
            return definitions.clone();
        }
        let relations = self.relations_by_name();
        Arc::new(definitions.for_schema(&|name| {
            Some(
                self.columns_of(relations.get(name)?.oid)
                    .iter()
                    .map(|it| it.name.as_str())
                    .collect(),
            )
        }))
    }

    /// A probe for each piece of SQL in the definitions, unless its relation is missing.
    pub fn probes(&self, definitions: &Definitions) -> Vec<Probe> {
        let relations = self.relations_by_name();
        let mut probes = Vec::new();
        for (key, set) in &definitions.sets {
            let Some(relation) = relations.get(key) else { continue };
            let formulas = set.property.values().filter_map(|property| property.sql.as_ref());
            for sql in formulas.chain(&set.filter) {
                probes.push(Probe::of_formula(&relation.name, sql));
            }
        }
        probes.extend(definitions.queries.values().map(Probe::of_query));
        probes.extend(
            definitions
                .functions
                .values()
                .filter_map(|it| it.columns.as_deref())
                .map(Probe::of_columns),
        );
        probes
    }

    /// The role that the gateway logs in as.
    pub fn login(&self) -> &str {
        self.roles.iter().find(|role| role.is_login).map_or("", |role| &role.name)
    }

    pub fn columns_of(&self, relation: u32) -> &[ColumnRow] {
        rows_of(&self.columns, relation, |column| column.relation)
    }

    pub fn column(&self, (relation, number): ColumnId) -> Option<&ColumnRow> {
        self.columns_of(relation).iter().find(|column| column.number == number)
    }

    /// The unique keys of a relation, the best first.
    pub fn unique_keys_of(&self, relation: u32) -> &[UniqueKeyRow] {
        rows_of(&self.unique_keys, relation, |key| key.relation)
    }

    pub fn unique_indexes_of(&self, relation: u32) -> &[UniqueIndex] {
        rows_of(&self.unique_indexes, relation, |index| index.relation)
    }

    /// `schema`, if the code in it should have it on the search path and safely can.
    pub fn search_schema(&self, schema: &str) -> Option<Arc<SearchSchema>> {
        let is_addable = |it: &&OffPathSchemaRow| it.schema.name == schema && it.obstacle.is_none();
        self.off_path_schemas.iter().find(is_addable).map(|it| it.schema.clone())
    }

    /// The functions that return `record`, and whose definitions may leave the columns to be learnt.
    pub fn records_to_learn(&self, definitions: &Definitions) -> Vec<&FunctionRow> {
        let entries = definitions.functions.iter().filter(|(_, entry)| entry.columns.is_none());
        let names =
            Vec::from_iter(entries.filter_map(|(key, _)| Some(key.split('(').next()?.trim())));
        let is_named = |name: &QualifiedName| {
            names.contains(&&*name.to_string()) || names.contains(&&*self.plain_name(name))
        };
        self.functions.iter().filter(|it| it.returns_unknown_record && is_named(&it.name)).collect()
    }

    pub fn types_in_use(&self) -> Vec<u32> {
        let extra_functions = self.relational.iter().flat_map(|it| &it.extra_functions);
        let aggregates = self.relational.iter().flat_map(|it| &it.aggregates);
        let of_functions = self.functions.iter().chain(extra_functions).flat_map(|function| {
            function.parameters.iter().map(|each| each.type_oid).chain([function.result_type])
        });
        let mut oids: Vec<u32> = (self.columns.iter().map(|column| column.type_oid))
            .chain(of_functions)
            .chain(aggregates.map(|it| it.result_type))
            .chain(self.opened.types())
            .collect();
        oids.sort_unstable();
        oids.dedup();
        oids
    }
}

/// `rows` must be sorted by their relation.
fn rows_of<T>(rows: &[T], relation: u32, of: impl Fn(&T) -> u32) -> &[T] {
    &rows[rows.partition_point(|row| of(row) < relation)
        ..rows.partition_point(|row| of(row) <= relation)]
}
