//! Reads the rows of each query into their structs.

use tokio_postgres::{Error, Row};

use super::text::{text, texts};
use crate::catalog::UniqueIndex;
use crate::catalog::introspection::{
    ColumnRow, DescendantRow, ForeignKeyRow, FunctionRow, ParameterRow, RelationRow, RoleRow,
    TypeRow, UniqueKeyRow, ViewRow,
};
use crate::catalog::introspection::{IneligibleRow, OffPathSchemaRow};
use crate::catalog::{Collation, OnDelete, SetKind, Skips};
use crate::catalog::{SearchSchema, TransactionSettings};
use crate::value::QualifiedName;

impl RelationRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            oid: row.try_get("oid")?,
            row_type: row.try_get("row_type")?,
            is_exposed: row.try_get("is_exposed")?,
            name: qualified_name(row)?,
            kind: relation_kind(row)?,
            description: text(row, "description")?,
            has_policies: row.try_get("has_policies")?,
            is_large: row.try_get("is_large")?,
            has_subtables: row.try_get("has_subtables")?,
            is_partitioned: row.try_get::<_, &str>("kind")? == "p",
            alters_inserts: row.try_get("alters_inserts")?,
            alters_updates: row.try_get("alters_updates")?,
            alters_deletes: row.try_get("alters_deletes")?,
            has_triggers: row.try_get("has_triggers")?,
            skips: Skips {
                inserts: row.try_get("may_skip_inserts")?,
                updates: row.try_get("may_skip_updates")?,
                redundant_updates: row.try_get("skips_redundant_updates")?,
                has_instead_rules: row.try_get("has_instead_rules")?,
            },
        })
    }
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
            has_stable_default: row.try_get("has_stable_default")?,
            default_sql: text(row, "default_sql")?,
            collation,
            search_language: row.try_get("search_language")?,
            json_indexes: Vec::new(),
            description: text(row, "description")?,
        })
    }
}

impl UniqueKeyRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self { relation: row.try_get("relation")?, columns: texts(row, "columns")? })
    }
}

impl ForeignKeyRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            child: row.try_get("child")?,
            child_columns: texts(row, "child_columns")?,
            parent: row.try_get("parent")?,
            parent_columns: texts(row, "parent_columns")?,
            on_delete: match (row.try_get("outlives_parent")?, row.try_get("goes_with_parent")?) {
                (true, _) => OnDelete::Keep,
                (_, true) => OnDelete::Cascade,
                _ => OnDelete::Restrict,
            },
            is_enforced: row.try_get("is_enforced")?,
            inherited_from: row.try_get("inherited_from")?,
        })
    }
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

impl DescendantRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            ancestor: row.try_get("ancestor")?,
            relation: row.try_get("relation")?,
            row_type: row.try_get("row_type")?,
        })
    }
}

impl ViewRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let relations: Vec<u32> = row.try_get("read_relations")?;
        let columns: Vec<i16> = row.try_get("read_columns")?;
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

impl FunctionRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let names = texts(row, "parameter_names")?;
        let modes = texts(row, "parameter_modes")?;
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
            expects_one_row: row.try_get("expects_one_row")?,
            returns_unknown_record: row.try_get("returns_unknown_record")?,
            settings: TransactionSettings::among(&texts(row, "settings")?),
            parameters,
        })
    }
}

pub(super) fn relation_kind(row: &Row) -> Result<SetKind, Error> {
    Ok(match row.try_get("kind")? {
        "v" => SetKind::View,
        "m" => SetKind::MaterializedView,
        "f" => SetKind::ForeignTable,
        _ => SetKind::Table,
    })
}

pub(super) fn qualified_name(row: &Row) -> Result<QualifiedName, Error> {
    Ok(QualifiedName {
        schema: text(row, "schema")?.unwrap_or_default(),
        name: text(row, "name")?.unwrap_or_default(),
    })
}

impl RoleRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            name: text(row, "name")?.unwrap_or_default(),
            is_login: row.try_get("is_login")?,
            can_be_assumed: row.try_get("can_be_assumed")?,
            exemption: text(row, "exemption")?,
            settings: Vec::new(),
        })
    }
}

impl OffPathSchemaRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        let schema = SearchSchema {
            name: text(row, "name")?.unwrap_or_default(),
            deferrable_triggers: text(row, "deferrable_triggers")?,
        };
        Ok(Self { schema: schema.into(), obstacle: text(row, "obstacle")? })
    }
}

impl UniqueIndex {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            oid: row.try_get("oid")?,
            relation: row.try_get("relation")?,
            columns: texts(row, "columns")?,
            inputs: texts(row, "inputs")?,
            is_plain: row.try_get("is_plain")?,
        })
    }
}

impl IneligibleRow {
    pub(super) fn read(row: &Row) -> Result<Self, Error> {
        Ok(Self {
            is_function: row.try_get("is_function")?,
            name: qualified_name(row)?,
            reason: text(row, "reason")?.unwrap_or_default(),
        })
    }
}
