//! What a definition file may hold. `docs/definitions.schema.json` is made from these types,
//! so editors show their comments.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use serde::Deserialize;

use super::cache_control::CacheControl;
use super::{Extensions, Name, Naming, QuerySql, Sql};

/// Definitions for rowgate. Refer to tables, columns and functions by their names in the database.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, schemars(title = "rowgate definitions"))]
pub struct File {
    #[serde(default)]
    pub catalog: Rules,
    /// Sets, keyed by the name of a table or view: `film`, or `"sales.item"` outside the first exposed schema.
    #[serde(default)]
    pub set: BTreeMap<String, SetDefinition>,
    /// Named queries, keyed by name. Each publishes a SQL statement.
    #[serde(default)]
    pub query: BTreeMap<String, QueryDefinition>,
    /// Functions and procedures, keyed by name. For a single overload, use `"name(integer, text)"`.
    #[serde(default)]
    pub function: BTreeMap<String, FunctionDefinition>,
}

/// Rules that apply to the whole API.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Rules {
    /// How names are spelt in the API. A name that is given with `name` is not changed.
    pub naming: Option<Naming>,
    /// Expose only the sets and functions that have a definition.
    pub only_defined: Option<bool>,
    /// Expose only the sets that have a definition or match one of these patterns. `*` and `?` are wildcards.
    pub expose: Option<Vec<String>>,
    /// Hide the sets that match one of these patterns. `*` and `?` are wildcards.
    pub hide: Option<Vec<String>>,
    /// Hide the functions that match one of these patterns. `*` and `?` are wildcards.
    pub hide_functions: Option<Vec<String>>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SetDefinition {
    /// The name of the set in the API.
    pub name: Option<Name>,
    /// The name of the table or view before a migration renames it. The entry applies under either name.
    pub was: Option<String>,
    /// `true` lets the table or view be missing from the database, as before the migration that adds it.
    #[serde(default)]
    pub optional: bool,
    /// `true` hides the set. `false` exposes it whatever the patterns in `[catalog]` say.
    pub hidden: Option<bool>,
    /// The description of the set, in place of the table's comment.
    pub description: Option<String>,
    /// The columns that identify a row in its URL.
    pub key: Option<Vec<String>>,
    /// What callers may do with the set. By default, every operation is allowed.
    pub operations: Option<Vec<Permission>>,
    /// The order of rows when a request gives none, such as `["released:desc", "title"]`.
    pub sort: Option<Vec<String>>,
    /// The `tsvector` or text column that `$search` reads. It may be hidden.
    pub search: Option<String>,
    /// The page size when a request gives none.
    pub default_limit: Option<NonZeroU32>,
    /// The largest page size.
    pub max_limit: Option<NonZeroU32>,
    /// A SQL condition. Rows that do not meet it can be neither read nor written.
    pub filter: Option<Sql>,
    /// A date, timestamp or boolean column that a delete sets instead of removing the row.
    pub soft_delete: Option<String>,
    /// `true` if reading the set writes to the database, as when a view calls a function that logs.
    #[serde(default)]
    pub writes: bool,
    /// The `Cache-Control` header of a read, such as `"public, max-age=60"`.
    pub cache_control: Option<CacheControl>,
    /// Expose only the properties and associations that have a definition.
    #[serde(default)]
    pub only_defined: bool,
    /// Properties, keyed by the name of a column, or by a new name for a computed property.
    #[serde(default)]
    pub property: BTreeMap<String, PropertyDefinition>,
    /// Associations, keyed by the name that `rowgate dump` shows, or by a new name to declare an association.
    #[serde(default)]
    pub association: BTreeMap<String, AssociationDefinition>,
    #[serde(skip)]
    pub rename: Option<Rename>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[cfg_attr(test, schemars(rename = "Operation"))]
#[serde(rename_all = "snake_case")]
pub enum Permission {
    Read,
    Create,
    Update,
    Delete,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct PropertyDefinition {
    /// The name of the property in the API.
    pub name: Option<Name>,
    /// The name of the column before a migration renames it. The entry applies under either name.
    pub was: Option<String>,
    /// `true` lets the column be missing from the database, as before the migration that adds it.
    #[serde(default)]
    pub optional: bool,
    /// `true` hides the property. `false` exposes a view's column even if it copies a hidden column.
    pub hidden: Option<bool>,
    /// The description of the property, in place of the column's comment.
    pub description: Option<String>,
    /// Callers can read the property, and send it back unchanged, but cannot set it.
    #[serde(default)]
    pub read_only: bool,
    /// Callers can set the property, but cannot read it, filter by it or sort by it.
    #[serde(default)]
    pub write_only: bool,
    /// A SQL expression that computes the property from the row's columns.
    pub sql: Option<Sql>,
    /// `true` if the column holds the identifier of an uploaded file. `false` serves a `bytea` as a plain value, not as a file.
    pub file: Option<bool>,
    /// For a `bytea`, the column that holds the name of its file.
    pub file_name: Option<String>,
    #[serde(skip)]
    pub rename: Option<Rename>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct AssociationDefinition {
    /// The name of the association in the API.
    pub name: Option<Name>,
    /// The name of the association before a migration renames it. The entry applies under either name.
    pub was: Option<String>,
    /// `true` lets the association be missing, as before the migration that adds its foreign key.
    #[serde(default)]
    pub optional: bool,
    /// The description of the association.
    pub description: Option<String>,
    /// `true` hides the association. `false` keeps it even if its columns or its junction are hidden.
    pub hidden: Option<bool>,
    /// `true` if deleting an entity also deletes the entities that this association leads to.
    pub composition: Option<bool>,
    /// The kind of association. Set it to declare an association that has no foreign key.
    pub kind: Option<AssociationKind>,
    /// The table or view that a declared association leads to.
    pub target: Option<String>,
    /// The join columns in this set. The default is the set's key, except for `many_to_one`.
    pub columns: Option<Vec<String>>,
    /// The join columns in the target. For `many_to_one` and `many_to_many`, the default is the target's key.
    pub target_columns: Option<Vec<String>>,
    /// The junction (join table) of a `many_to_many`.
    pub via: Option<String>,
    /// The junction's columns that match `columns`.
    pub via_columns: Option<Vec<String>>,
    /// The junction's columns that match `target_columns`.
    pub via_target_columns: Option<Vec<String>>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum AssociationKind {
    ManyToOne,
    OneToOne,
    OneToMany,
    ManyToMany,
}

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct QueryDefinition {
    /// One SQL statement, with `:name` for each parameter.
    pub sql: QuerySql,
    /// The name of the query in the API.
    pub name: Option<Name>,
    /// The description of the query.
    pub description: Option<String>,
    /// `true` if the statement is a SELECT that writes, by calling a function that writes.
    #[serde(default)]
    pub writes: bool,
    /// `true` lets a caller ask for a dry run with `Prefer: tx=rollback`, which runs the call and then rolls it back.
    #[serde(default)]
    pub dry_run: bool,
    /// The columns that identify a row of the result, for paging with `$after`.
    pub key: Option<Vec<String>>,
    /// The `Cache-Control` header of a read, such as `"public, max-age=60"`.
    pub cache_control: Option<CacheControl>,
    /// Parameters, keyed by their names in `sql`.
    #[serde(default)]
    pub parameter: BTreeMap<String, ParameterDefinition>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ParameterDefinition {
    /// The value to use when a request leaves the parameter out, written as in a JSON body.
    #[cfg_attr(test, schemars(with = "Option<serde_json::Value>"))]
    pub default: Option<toml::Value>,
    /// `true` lets a request leave the parameter out, which makes it null.
    #[serde(default)]
    pub optional: bool,
    /// The description of the parameter.
    pub description: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct FunctionDefinition {
    /// The name of the function in the API.
    pub name: Option<Name>,
    /// `true` hides the function. `false` exposes it even if a pattern matches it, or if it takes or returns something hidden.
    pub hidden: Option<bool>,
    /// The description of the function, in place of its comment in the database.
    pub description: Option<String>,
    /// The columns that identify a row of the result, for paging with `$after`.
    pub key: Option<Vec<String>>,
    /// The `Cache-Control` header of a read, such as `"public, max-age=60"`.
    pub cache_control: Option<CacheControl>,
    /// `true` if the function returns claims as JSON. The gateway signs them, and answers with the token.
    #[serde(default)]
    pub token: bool,
    /// The columns of a function that returns `record`, such as `["id integer", "name text"]`.
    pub columns: Option<Vec<Sql>>,
    /// `true` lets a caller ask for a dry run with `Prefer: tx=rollback`, which runs the call and then rolls it back.
    #[serde(default)]
    pub dry_run: bool,
}

/// The two names of an entry that has `was`. The entry's key is the one that the database has now.
#[derive(Clone, Debug, PartialEq)]
pub struct Rename {
    pub old: String,
    pub new: String,
    pub has_both: bool,
}

impl Rename {
    pub fn other_than(&self, name: &str) -> &str {
        if self.old == name { &self.new } else { &self.old }
    }
}

impl AssociationDefinition {
    /// Whether the set is safe to serve without this entry.
    pub fn only_names(&self) -> bool {
        self.hidden != Some(true)
            && self.composition != Some(true)
            && self.kind.is_none()
            && self.extensions.is_empty()
    }
}

impl Permission {
    pub const ON_STORED_ROWS: [Self; 3] = [Self::Read, Self::Update, Self::Delete];
    pub const ALL: [Self; 4] = [Self::Read, Self::Create, Self::Update, Self::Delete];

    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Create => "create",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }
}

impl PropertyDefinition {
    pub fn conceals(&self) -> bool {
        self.hidden == Some(true) || self.write_only
    }
}

impl SetDefinition {
    pub fn limits_rows(&self) -> bool {
        self.filter.is_some() || self.soft_delete.is_some()
    }

    /// Whether a caller would gain by reaching the relation under another name.
    pub fn restricts(&self) -> bool {
        let of_property = |it: &PropertyDefinition| it.conceals() || it.read_only;
        self.hidden == Some(true)
            || self.operations.is_some()
            || self.limits_rows()
            || self.only_defined
            || self.property.values().any(of_property)
    }
}
