//! An immutable picture of what the API offers, replaced whole on reload.

mod assemble;
mod association;
mod callable;
mod contents;
mod defined;
mod file;
mod id;
pub mod introspection;
mod json_index;
mod name_check;
mod outline;
mod per_set;
mod property;
mod relational;
mod result;
#[cfg(any(test, fuzzing))]
pub mod sample;
mod search_schema;
mod set;
mod suspend;
mod trace;
mod transaction_settings;
mod unique_index;

pub use assemble::{History, Interner};
pub use association::{Association, ColumnPair, Junction, Multiplicity, OnDelete};
pub use callable::{
    Body, Callable, CallableKind, Callables, ColumnDefinitions, Fallback, Outcome, Parameter, Rows,
};
pub use contents::{Catalog, LeftOut};
pub use file::{FORMAT_WITH_KEYS, FileField, STORE_FORMAT};
pub use id::SetId;
pub use json_index::{JsonIndex, JsonStep};
pub use name_check::{NAME_CHECK, NameCheck};
pub use outline::if_readable;
pub use per_set::PerSet;
pub use property::{Collation, Formula, Property, RowScope, Visibility};
pub use relational::{Join, RelationalCatalog, RelationalFunction, Relationship, RowAggregate};
pub use search_schema::SearchSchema;
pub use set::{
    EntitySet, KeyStrength, Keys, OwnKeys, Paging, SetKind, Skips, SoftDelete, Subtable,
};
pub use suspend::NarrowedCatalog;
pub use transaction_settings::{IsolationLevel, TransactionSettings};
pub use unique_index::UniqueIndex;

pub use crate::definition::{CacheControl, Permission};
