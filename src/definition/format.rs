//! What a definition file may hold. `docs/definitions.schema.json` is made from these types,
//! so editors show their comments.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use serde::Deserialize;

use super::{Extensions, Name, Naming, QuerySql, Sql};

/// Definitions for rowgate. Tables, columns and functions go by their names in the database.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(test, schemars(title = "rowgate definitions"))]
pub struct File {
    #[serde(default)]
    pub catalog: Rules,
    /// By the name of a table or view: `film`, or `"sales.item"` outside the first schema.
    #[serde(default)]
    pub set: BTreeMap<String, SetDefinition>,
    /// Named queries, by name.
    #[serde(default)]
    pub query: BTreeMap<String, QueryDefinition>,
    /// By the name of a function or procedure, or for one overload by `"name(integer, text)"`.
    #[serde(default)]
    pub function: BTreeMap<String, FunctionDefinition>,
}

/// What holds for everything.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Rules {
    /// How names are spelt, unless they are given with `name`.
    pub naming: Option<Naming>,
    /// Expose only the sets and functions that have a definition.
    pub only_defined: Option<bool>,
    /// Expose only the sets that have a definition or match a pattern, with `*` and `?`.
    pub expose: Option<Vec<String>>,
    /// Hide the sets that match a pattern, with `*` and `?`.
    pub hide: Option<Vec<String>>,
    /// Hide the functions that match a pattern, with `*` and `?`.
    pub hide_functions: Option<Vec<String>>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SetDefinition {
    /// Its name in the API.
    pub name: Option<Name>,
    /// What the table or view is called before a migration renames it. The entry holds for either name.
    pub was: Option<String>,
    /// The table or view may be absent.
    #[serde(default)]
    pub optional: bool,
    /// `true` hides it; `false` exposes it whatever the patterns say.
    pub hidden: Option<bool>,
    /// In place of the database's comment.
    pub description: Option<String>,
    /// The columns that tell its rows apart.
    pub key: Option<Vec<String>>,
    /// What callers may do. By default, all.
    pub operations: Option<Vec<Permission>>,
    /// The order if a request gives none: `["released:desc", "title"]`.
    pub sort: Option<Vec<String>>,
    /// The size of a page if a request gives none.
    pub default_limit: Option<NonZeroU32>,
    /// The largest page.
    pub max_limit: Option<NonZeroU32>,
    /// A SQL condition. Other rows can be neither read nor written.
    pub filter: Option<Sql>,
    /// A column that a delete sets in place of removing the row: a time, or a boolean.
    pub soft_delete: Option<String>,
    /// Reading it writes, as a view does that calls a function that logs.
    #[serde(default)]
    pub writes: bool,
    /// Expose only the properties and associations that have a definition.
    #[serde(default)]
    pub only_defined: bool,
    /// By the name of a column, or by a new name for a computed property.
    #[serde(default)]
    pub property: BTreeMap<String, PropertyDefinition>,
    /// By the name that `rowgate dump` gives it, or by a new name to declare one.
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
    /// Its name in the API.
    pub name: Option<Name>,
    /// What the column is called before a migration renames it. The entry holds for either name.
    pub was: Option<String>,
    /// The column may be absent.
    #[serde(default)]
    pub optional: bool,
    /// `true` hides it; `false` exposes a view's column that copies a hidden one.
    pub hidden: Option<bool>,
    /// In place of the database's comment.
    pub description: Option<String>,
    /// It can be read, and sent back unchanged, but not set.
    #[serde(default)]
    pub read_only: bool,
    /// It can be set, but never read, filtered or sorted by.
    #[serde(default)]
    pub write_only: bool,
    /// A SQL expression over the row's columns that computes it.
    pub sql: Option<Sql>,
    /// `true` if it holds the identifier of a file. `false` makes a `bytea` a plain value.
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
    /// Its name in the API.
    pub name: Option<Name>,
    /// What the association is called before a migration renames it. The entry holds for either name.
    pub was: Option<String>,
    /// The association may be absent.
    #[serde(default)]
    pub optional: bool,
    /// What it is for.
    pub description: Option<String>,
    /// `true` hides it; `false` keeps it although its columns or its junction are hidden.
    pub hidden: Option<bool>,
    /// Deleting an entity deletes those that this leads to.
    pub composition: Option<bool>,
    /// Declares an association that no foreign key gives.
    pub kind: Option<AssociationKind>,
    /// The table or view that a declared association leads to.
    pub target: Option<String>,
    /// What joins at this end. By default the key, except for `many_to_one`.
    pub columns: Option<Vec<String>>,
    /// What joins in the target. By default its key, for `many_to_one` and `many_to_many`.
    pub target_columns: Option<Vec<String>>,
    /// The junction of a `many_to_many`.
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
    /// One statement, with `:name` for each parameter.
    pub sql: QuerySql,
    /// Its name in the API.
    pub name: Option<Name>,
    /// What it is for.
    pub description: Option<String>,
    /// It writes although it is a SELECT, by calling a function that does.
    #[serde(default)]
    pub writes: bool,
    /// `true` lets a caller have it run and then undone, with `Prefer: tx=rollback`.
    #[serde(default)]
    pub dry_run: bool,
    /// The columns that tell its rows apart, for `$after`.
    pub key: Option<Vec<String>>,
    /// By its name in `sql`.
    #[serde(default)]
    pub parameter: BTreeMap<String, ParameterDefinition>,
    #[serde(skip)]
    pub extensions: Extensions,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ParameterDefinition {
    /// The value if it is left out, as in a JSON body.
    #[cfg_attr(test, schemars(with = "Option<serde_json::Value>"))]
    pub default: Option<toml::Value>,
    /// It is null if it is left out.
    #[serde(default)]
    pub optional: bool,
    /// What it means.
    pub description: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct FunctionDefinition {
    /// Its name in the API.
    pub name: Option<Name>,
    /// `true` hides it; `false` exposes it whatever the patterns say, or the rows that it gives.
    pub hidden: Option<bool>,
    /// In place of the database's comment.
    pub description: Option<String>,
    /// The columns that tell its rows apart, for `$after`.
    pub key: Option<Vec<String>>,
    /// The columns of a function that returns `record`: `["id integer", "name text"]`.
    pub columns: Option<Vec<Sql>>,
    /// `true` lets a caller have it run and then undone, with `Prefer: tx=rollback`.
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
