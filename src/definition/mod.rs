//! The files in `schemas/`, which say how the API differs from the database. Whether what
//! they mention exists is for the catalog to find out.

mod cache_control;
mod definitions;
mod extension;
mod format;
mod name;
mod problem;
mod rename;
mod sql;
mod sql_names;
mod syntax;
mod validate;

pub use cache_control::CacheControl;
pub use definitions::Definitions;
pub use extension::{ExtensionTable, Extensions, Level};
#[cfg(test)]
pub use format::File;
pub use format::{
    AssociationDefinition, AssociationKind, FunctionDefinition, ParameterDefinition, Permission,
    PropertyDefinition, QueryDefinition, Rename, Rules, SetDefinition,
};
pub use name::{Name, Naming};
pub use problem::{Problem, SourceFile, Spot};
pub use sql::{QuerySql, Sql, last_statement};
pub use sql_names::RowNames;
pub use validate::contradictions;
