//! One struct for the rows of each query on `pg_catalog`.

use std::sync::Arc;

use crate::catalog::JsonIndex;
use crate::catalog::SearchSchema;
use crate::catalog::transaction_settings::TransactionSettings;
use crate::catalog::{Collation, OnDelete, SetKind, Skips};
use crate::value::QualifiedName;

#[derive(Debug, Default)]
pub struct RelationRow {
    pub oid: u32,
    pub row_type: u32,
    /// False for a relation that is only read by a view.
    pub is_exposed: bool,
    pub name: QualifiedName,
    pub kind: SetKind,
    pub description: Option<String>,
    pub has_policies: bool,
    pub is_large: bool,
    pub has_subtables: bool,
    pub is_partitioned: bool,
    pub alters_inserts: bool,
    pub alters_updates: bool,
    pub alters_deletes: bool,
    pub has_triggers: bool,
    pub skips: Skips,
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
    pub has_stable_default: bool,
    pub default_sql: Option<String>,
    pub collation: Option<Collation>,
    pub search_language: Option<u32>,
    pub json_indexes: Vec<JsonIndex>,
    pub description: Option<String>,
}

#[derive(Clone, Debug)]
pub struct UniqueKeyRow {
    pub relation: u32,
    pub columns: Vec<String>,
}

#[derive(Debug)]
pub struct ForeignKeyRow {
    pub child: u32,
    pub child_columns: Vec<String>,
    pub parent: u32,
    pub parent_columns: Vec<String>,
    pub on_delete: OnDelete,
    /// The constraint has been validated, and is on the whole of the child.
    pub is_enforced: bool,
    /// The table that has the constraint, if the child only inherits its columns.
    pub inherited_from: Option<u32>,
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

#[derive(Debug)]
pub struct DescendantRow {
    pub ancestor: u32,
    pub relation: u32,
    pub row_type: u32,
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
    /// There are rules for writes on the view, or on what it reads.
    pub has_write_rules: bool,
    pub has_write_triggers: bool,
    /// The columns that the view reads. The number is 0 for a relation of which it names no column.
    pub reads: Vec<ColumnId>,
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
    /// It returns a set, and is declared with `ROWS 1`.
    pub expects_one_row: bool,
    /// It returns `record`, and has no OUT parameters to say which.
    pub returns_unknown_record: bool,
    pub parameters: Vec<ParameterRow>,
    pub settings: TransactionSettings,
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

#[derive(Debug)]
pub struct RoleRow {
    pub name: String,
    pub is_login: bool,
    pub can_be_assumed: bool,
    /// Why row-level security does not bind the role. `None` if it does.
    pub exemption: Option<String>,
    /// What `ALTER ROLE … SET` has given the role in this database.
    pub settings: Vec<RoleSettingRow>,
}

#[derive(Debug)]
pub struct RoleSettingRow {
    /// `name=value`.
    pub setting: String,
    /// The SET LOCAL command. `None` if the login may not make the setting.
    pub command: Option<String>,
}

/// A schema that is off the search path, and whose code may name tables with no schema.
#[derive(Debug)]
pub struct OffPathSchemaRow {
    pub schema: Arc<SearchSchema>,
    /// Why it would not be safe to add the schema to the path.
    pub obstacle: Option<String>,
}

/// A relation or a function of an exposed schema that cannot be served, whatever the definitions say.
#[derive(Debug)]
pub struct IneligibleRow {
    pub is_function: bool,
    pub name: QualifiedName,
    pub reason: String,
}
