//! One struct for the rows of each query.

use tokio_postgres::{Error, Row};

use super::text::{text, texts};
use crate::catalog::{Collation, SetKind};
use crate::value::QualifiedName;

#[derive(Debug)]
pub struct RelationRow {
    pub oid: u32,
    pub name: QualifiedName,
    pub kind: SetKind,
    pub description: Option<String>,
    pub has_heirs: bool,
    pub alters_inserts: bool,
    pub alters_updates: bool,
    pub alters_deletes: bool,
    pub shows_row_versions: bool,
    pub is_readable: bool,
}

impl RelationRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            oid: row.try_get("oid")?,
            name: QualifiedName {
                schema: text(row, "schema")?.unwrap_or_default(),
                name: text(row, "name")?.unwrap_or_default(),
            },
            kind: match row.try_get("kind")? {
                "v" => SetKind::View,
                "m" => SetKind::MaterializedView,
                "f" => SetKind::ForeignTable,
                _ => SetKind::Table,
            },
            description: text(row, "description")?,
            has_heirs: row.try_get("has_heirs")?,
            alters_inserts: row.try_get("alters_inserts")?,
            alters_updates: row.try_get("alters_updates")?,
            alters_deletes: row.try_get("alters_deletes")?,
            shows_row_versions: row.try_get("shows_row_versions")?,
            is_readable: row.try_get("is_readable")?,
        })
    }
}

#[derive(Debug, Default)]
pub struct ColumnRow {
    pub relation: u32,
    pub name: String,
    pub type_oid: u32,
    pub declared_type: Option<String>,
    pub is_not_null: bool,
    pub modifier: i32,
    pub is_computed: bool,
    pub is_identity: bool,
    pub is_updatable: bool,
    pub has_default: bool,
    pub default_sql: Option<String>,
    pub collation: Option<Collation>,
    pub search_language: Option<u32>,
    pub description: Option<String>,
    pub is_readable: bool,
}

impl ColumnRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let collation = match text(row, "collation")? {
            Some(name) => Some(Collation {
                name: QualifiedName {
                    schema: text(row, "collation_schema")?.unwrap_or_default(),
                    name,
                },
                is_deterministic: row.try_get("is_deterministic")?,
            }),
            None => None,
        };
        Ok(Self {
            relation: row.try_get("relation")?,
            name: text(row, "name")?.unwrap_or_default(),
            type_oid: row.try_get("type")?,
            declared_type: row.try_get("declared_type")?,
            is_not_null: row.try_get("is_not_null")?,
            modifier: row.try_get("modifier")?,
            is_computed: row.try_get("is_computed")?,
            is_identity: row.try_get("is_identity")?,
            is_updatable: row.try_get("is_updatable")?,
            has_default: row.try_get("has_default")?,
            default_sql: text(row, "default_sql")?,
            collation,
            search_language: row.try_get("search_language")?,
            description: text(row, "description")?,
            is_readable: row.try_get("is_readable")?,
        })
    }
}

#[derive(Debug)]
pub struct UniqueKeyRow {
    pub relation: u32,
    pub columns: Vec<String>,
}

impl UniqueKeyRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self { relation: row.try_get("relation")?, columns: texts(row, "columns")? })
    }
}

#[derive(Debug)]
pub struct ForeignKeyRow {
    pub child: u32,
    pub child_columns: Vec<String>,
    pub parent: u32,
    pub parent_columns: Vec<String>,
    pub outlives_parent: bool,
}

impl ForeignKeyRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            child: row.try_get("child")?,
            child_columns: texts(row, "child_columns")?,
            parent: row.try_get("parent")?,
            parent_columns: texts(row, "parent_columns")?,
            outlives_parent: row.try_get("outlives_parent")?,
        })
    }
}

#[derive(Debug, Default)]
pub struct TypeRow {
    pub oid: u32,
    pub schema: String,
    pub name: String,
    pub sql_name: Option<String>,
    /// `pg_type.typtype`.
    pub class: String,
    pub delimiter: String,
    pub is_not_null: bool,
    pub inner_type: Option<u32>,
    pub array_type: Option<u32>,
    pub labels: Vec<String>,
    pub field_names: Vec<String>,
    pub field_types: Vec<u32>,
    pub extension: Option<String>,
    pub operator_schema: Option<String>,
}

impl TypeRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            oid: row.try_get("oid")?,
            schema: text(row, "schema")?.unwrap_or_default(),
            name: text(row, "name")?.unwrap_or_default(),
            sql_name: row.try_get("sql_name")?,
            class: row.try_get("class")?,
            delimiter: row.try_get("delimiter")?,
            is_not_null: row.try_get("is_not_null")?,
            inner_type: row.try_get("inner_type")?,
            array_type: row.try_get("array_type")?,
            labels: texts(row, "labels")?,
            field_names: texts(row, "field_names")?,
            field_types: row.try_get("field_types")?,
            extension: row.try_get("extension")?,
            operator_schema: row.try_get("operator_schema")?,
        })
    }
}
