//! One struct for the rows of each query.

use tokio_postgres::{Error, Row};

use crate::catalog::{Collation, SetKind};
use crate::value::QualifiedName;

#[derive(Debug)]
pub struct RelationRow {
    pub oid: u32,
    pub name: QualifiedName,
    pub kind: SetKind,
    pub description: Option<String>,
    pub has_heirs: bool,
    pub is_readable: bool,
}

impl RelationRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            oid: row.try_get("oid")?,
            name: QualifiedName { schema: row.try_get("schema")?, name: row.try_get("name")? },
            kind: match row.try_get("kind")? {
                "v" => SetKind::View,
                "m" => SetKind::MaterializedView,
                "f" => SetKind::ForeignTable,
                _ => SetKind::Table,
            },
            description: row.try_get("description")?,
            has_heirs: row.try_get("has_heirs")?,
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
    pub is_generated: bool,
    pub has_default: bool,
    pub default_sql: Option<String>,
    pub collation: Option<Collation>,
    pub description: Option<String>,
    pub is_readable: bool,
}

impl ColumnRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let collation = match row.try_get("collation")? {
            Some(name) => Some(Collation {
                name: QualifiedName { schema: row.try_get("collation_schema")?, name },
                is_deterministic: row.try_get("is_deterministic")?,
            }),
            None => None,
        };
        Ok(Self {
            relation: row.try_get("relation")?,
            name: row.try_get("name")?,
            type_oid: row.try_get("type")?,
            declared_type: row.try_get("declared_type")?,
            is_not_null: row.try_get("is_not_null")?,
            is_generated: row.try_get("is_generated")?,
            has_default: row.try_get("has_default")?,
            default_sql: row.try_get("default_sql")?,
            collation,
            description: row.try_get("description")?,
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
        Ok(Self { relation: row.try_get("relation")?, columns: row.try_get("columns")? })
    }
}

#[derive(Debug)]
pub struct ForeignKeyRow {
    pub child: u32,
    pub child_columns: Vec<String>,
    pub parent: u32,
    pub parent_columns: Vec<String>,
}

impl ForeignKeyRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            child: row.try_get("child")?,
            child_columns: row.try_get("child_columns")?,
            parent: row.try_get("parent")?,
            parent_columns: row.try_get("parent_columns")?,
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
            schema: row.try_get("schema")?,
            name: row.try_get("name")?,
            sql_name: row.try_get("sql_name")?,
            class: row.try_get("class")?,
            delimiter: row.try_get("delimiter")?,
            is_not_null: row.try_get("is_not_null")?,
            inner_type: row.try_get("inner_type")?,
            labels: row.try_get("labels")?,
            field_names: row.try_get("field_names")?,
            field_types: row.try_get("field_types")?,
            extension: row.try_get("extension")?,
            operator_schema: row.try_get("operator_schema")?,
        })
    }
}
