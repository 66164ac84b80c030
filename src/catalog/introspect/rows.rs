//! One struct for the rows of each query.

use tokio_postgres::{Error, Row};

use super::text::{text, texts};
use crate::catalog::{Collation, OnDelete, SetKind, Skips};
use crate::value::QualifiedName;

#[derive(Debug, Default)]
pub struct RelationRow {
    pub oid: u32,
    pub row_type: u32,
    /// If not, it is only read by a view.
    pub is_exposed: bool,
    pub name: QualifiedName,
    pub kind: SetKind,
    pub description: Option<String>,
    pub has_policies: bool,
    pub is_large: bool,
    pub has_heirs: bool,
    pub is_partitioned: bool,
    pub alters_inserts: bool,
    pub alters_updates: bool,
    pub alters_deletes: bool,
    pub skips: Skips,
}

impl RelationRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            oid: row.try_get("oid")?,
            row_type: row.try_get("row_type")?,
            is_exposed: row.try_get("is_exposed")?,
            name: qualified_name(row)?,
            kind: match row.try_get("kind")? {
                "v" => SetKind::View,
                "m" => SetKind::MaterializedView,
                "f" => SetKind::ForeignTable,
                _ => SetKind::Table,
            },
            description: text(row, "description")?,
            has_policies: row.try_get("has_policies")?,
            is_large: row.try_get("is_large")?,
            has_heirs: row.try_get("has_heirs")?,
            is_partitioned: row.try_get::<_, &str>("kind")? == "p",
            alters_inserts: row.try_get("alters_inserts")?,
            alters_updates: row.try_get("alters_updates")?,
            alters_deletes: row.try_get("alters_deletes")?,
            skips: Skips {
                inserts: row.try_get("may_skip_inserts")?,
                updates: row.try_get("may_skip_updates")?,
                redundant_updates: row.try_get("skips_redundant_updates")?,
            },
        })
    }
}

/// A relation, and the number of one of its columns.
pub type ColumnId = (u32, i16);

#[derive(Debug, Default)]
pub struct ColumnRow {
    pub relation: u32,
    pub number: i16,
    pub name: String,
    pub type_oid: u32,
    pub declared_type: Option<String>,
    pub is_not_null: bool,
    pub modifier: i32,
    pub is_computed: bool,
    pub is_identity: bool,
    pub has_default: bool,
    pub default_sql: Option<String>,
    pub collation: Option<Collation>,
    pub search_language: Option<u32>,
    pub description: Option<String>,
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
            number: row.try_get("number")?,
            name: text(row, "name")?.unwrap_or_default(),
            type_oid: row.try_get("type")?,
            declared_type: row.try_get("declared_type")?,
            is_not_null: row.try_get("is_not_null")?,
            modifier: row.try_get("modifier")?,
            is_computed: row.try_get("is_computed")?,
            is_identity: row.try_get("is_identity")?,
            has_default: row.try_get("has_default")?,
            default_sql: text(row, "default_sql")?,
            collation,
            search_language: row.try_get("search_language")?,
            description: text(row, "description")?,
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
    pub on_delete: OnDelete,
}

impl ForeignKeyRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            child: row.try_get("child")?,
            child_columns: texts(row, "child_columns")?,
            parent: row.try_get("parent")?,
            parent_columns: texts(row, "parent_columns")?,
            on_delete: match (row.try_get("outlives_parent")?, row.try_get("goes_with_parent")?) {
                (true, _) => OnDelete::Stay,
                (_, true) => OnDelete::Follow,
                _ => OnDelete::Block,
            },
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
    pub field_modifiers: Vec<i32>,
    pub modifier: i32,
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
            field_modifiers: row.try_get("field_modifiers")?,
            modifier: row.try_get("modifier")?,
            extension: row.try_get("extension")?,
            operator_schema: row.try_get("operator_schema")?,
        })
    }
}

#[derive(Debug)]
pub struct DescendantRow {
    pub ancestor: u32,
    pub relation: u32,
    pub row_type: u32,
}

impl DescendantRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            ancestor: row.try_get("ancestor")?,
            relation: row.try_get("relation")?,
            row_type: row.try_get("row_type")?,
        })
    }
}

#[derive(Debug)]
pub struct ViewRow {
    pub relation: u32,
    /// Changes when the view is replaced.
    pub version: String,
    /// A function in a select list gives several rows.
    pub multiplies_rows: bool,
    pub aggregates: bool,
    pub reads_whole_rows: bool,
    /// On it, or on what it reads.
    pub has_write_rules: bool,
    pub has_write_triggers: bool,
    /// With the number 0 for a relation of which it names no column.
    pub reads: Vec<ColumnId>,
}

impl ViewRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let (relations, columns): (Vec<u32>, Vec<i16>) =
            (row.try_get("read_relations")?, row.try_get("read_columns")?);
        Ok(Self {
            relation: row.try_get("relation")?,
            version: row.try_get("version")?,
            multiplies_rows: row.try_get("multiplies_rows")?,
            aggregates: row.try_get("aggregates")?,
            reads_whole_rows: row.try_get("reads_whole_rows")?,
            has_write_rules: row.try_get("has_write_rules")?,
            has_write_triggers: row.try_get("has_write_triggers")?,
            reads: relations.into_iter().zip(columns).collect(),
        })
    }
}

#[derive(Debug)]
pub struct FunctionRow {
    pub oid: u32,
    pub name: QualifiedName,
    pub description: Option<String>,
    pub is_procedure: bool,
    pub is_volatile: bool,
    pub is_security_definer: bool,
    pub result_type: u32,
    pub returns_set: bool,
    pub parameters: Vec<ParameterRow>,
}

#[derive(Debug)]
pub struct ParameterRow {
    pub name: Option<String>,
    pub type_oid: u32,
    pub is_input: bool,
    pub is_output: bool,
    pub is_variadic: bool,
    pub has_default: bool,
}

impl FunctionRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let (names, modes) = (texts(row, "parameter_names")?, texts(row, "parameter_modes")?);
        let parameter = |(index, type_oid): (usize, u32)| {
            let mode = modes.get(index).map_or("i", String::as_str);
            ParameterRow {
                name: names.get(index).filter(|name| !name.is_empty()).cloned(),
                type_oid,
                is_input: matches!(mode, "i" | "b" | "v"),
                is_output: matches!(mode, "o" | "b" | "t"),
                is_variadic: mode == "v",
                has_default: false,
            }
        };
        let types: Vec<u32> = row.try_get("parameter_types")?;
        let mut parameters: Vec<_> = types.into_iter().enumerate().map(parameter).collect();
        let defaults = row.try_get::<_, i16>("defaults")?.unsigned_abs().into();
        for last in parameters.iter_mut().filter(|each| each.is_input).rev().take(defaults) {
            last.has_default = true;
        }
        Ok(Self {
            oid: row.try_get("oid")?,
            name: qualified_name(row)?,
            description: text(row, "description")?,
            is_procedure: row.try_get("is_procedure")?,
            is_volatile: row.try_get("is_volatile")?,
            is_security_definer: row.try_get("is_security_definer")?,
            result_type: row.try_get("result_type")?,
            returns_set: row.try_get("returns_set")?,
            parameters,
        })
    }
}

pub(super) fn qualified_name(row: &Row) -> Result<QualifiedName, Error> {
    Ok(QualifiedName {
        schema: text(row, "schema")?.unwrap_or_default(),
        name: text(row, "name")?.unwrap_or_default(),
    })
}

#[derive(Debug)]
pub struct RoleRow {
    pub name: String,
    pub is_login: bool,
    pub can_be_assumed: bool,
    /// Why row-level security does not bind it, if it does not.
    pub exemption: Option<String>,
}

impl RoleRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            name: text(row, "name")?.unwrap_or_default(),
            is_login: row.try_get("is_login")?,
            can_be_assumed: row.try_get("can_be_assumed")?,
            exemption: text(row, "exemption")?,
        })
    }
}
