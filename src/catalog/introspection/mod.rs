//! What `database/introspect` has read from `pg_catalog`, as plain values.

mod grants;
mod opened;
mod probe;
mod relational;
mod rows;
pub mod safeguards;
mod schema;

pub use grants::{Columns, Grant, Grants};
pub use opened::{Described, Opened, Refusal};
pub use probe::Probe;
pub use relational::{AggregateRow, CastRow, ConstraintRow, RelationalOptions, RelationalRows};
pub use rows::{
    ColumnId, ColumnRow, DescendantRow, ForeignKeyRow, FunctionRow, IneligibleRow,
    OffPathSchemaRow, ParameterRow, RelationRow, RoleRow, RoleSettingRow, TypeRow, UniqueKeyRow,
    ViewRow,
};
pub use schema::Introspection;
