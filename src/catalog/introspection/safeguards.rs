//! What guards the data in the database: policies, constraints, and whose rights views and functions have.

use std::collections::HashMap;

use crate::catalog::{Permission, SetKind};
use crate::value::QualifiedName;

/// The OID that stands for every role in a policy or a grant.
pub const PUBLIC: u32 = 0;

#[derive(Default)]
pub struct Safeguards {
    pub relations: HashMap<u32, Relation>,
    by_name: HashMap<QualifiedName, u32>,
    pub roles: HashMap<u32, Role>,
    pub definers: HashMap<u32, Definer>,
    /// PostgreSQL's `default_text_search_config`.
    pub search_language: String,
}

#[derive(Default)]
pub struct Relation {
    pub oid: u32,
    pub name: QualifiedName,
    pub sql_name: String,
    pub kind: SetKind,
    pub owner: u32,
    pub has_row_security: bool,
    /// The policies bind the table's owner too.
    pub is_forced: bool,
    /// The view has `security_invoker`.
    pub is_invoker: bool,
    pub has_check_option: bool,
    pub is_barrier: bool,
    /// The statistics say that the table has over 100,000 rows.
    pub is_large: bool,
    /// The relations that a view names.
    pub reads: Vec<u32>,
    pub not_null: Vec<String>,
    /// The columns that are not null and have no default.
    pub required: Vec<String>,
    pub policies: Vec<Policy>,
    pub unique_keys: Vec<UniqueKey>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<Check>,
    pub denials: Vec<Denial>,
    pub indexes: Vec<Index>,
}

pub struct Policy {
    pub name: String,
    /// `None` for all operations.
    pub operation: Option<Permission>,
    pub is_permissive: bool,
    pub roles: Vec<u32>,
    pub using: Option<String>,
    pub with_check: Option<String>,
    /// The table's columns that the policy reads, but for flags and times.
    pub columns: Vec<String>,
    /// The names of the functions in `using` that are not immutable, but for PostgreSQL's own cheap ones.
    pub functions: Vec<String>,
}

pub struct Index {
    pub name: String,
    /// Such as `btree` or `gin`.
    pub method: String,
    pub is_partial: bool,
    /// Its predicate says only that the first key is not null.
    pub lacks_only_nulls: bool,
    /// A key that is an expression has an empty name.
    pub columns: Vec<String>,
    /// For each key, whether it descends. `None` if its nulls, its collation or its operator class give it another order.
    pub descends: Vec<Option<bool>>,
    /// A condition on its first key can be checked before a policy.
    pub is_leakproof: bool,
}

/// A unique index, or an exclusion constraint.
pub struct UniqueKey {
    pub name: String,
    pub is_primary: bool,
    /// As in ADD CONSTRAINT, or else the whole CREATE INDEX.
    pub definition: String,
    /// A foreign key refers to it.
    pub is_referred_to: bool,
    pub is_constraint: bool,
    pub columns: Vec<String>,
    pub expressions: Option<String>,
    pub predicate: Option<String>,
}

pub struct ForeignKey {
    pub name: String,
    pub columns: Vec<String>,
    pub parent: u32,
    pub parent_columns: Vec<String>,
    pub cascades: bool,
    /// What follows the columns in its definition, such as ` ON DELETE SET NULL`.
    pub options: String,
}

/// A privilege that a role lacks, and that the grants on a set itself do not show.
pub struct Denial {
    pub role: u32,
    /// `None` for all operations.
    pub operation: Option<Permission>,
    /// If this is set, the role only cannot take that column's default.
    pub column: Option<String>,
}

pub struct Check {
    /// For a domain's constraint, the column that `VALUE` stands for.
    pub column: Option<String>,
    pub condition: String,
}

#[derive(Clone, Default)]
pub struct Role {
    pub oid: u32,
    pub name: String,
    /// The role is a superuser, or has BYPASSRLS.
    pub is_exempt: bool,
    /// The roles whose rights it has, itself among them.
    pub memberships: Vec<u32>,
}

/// A SECURITY DEFINER function.
pub struct Definer {
    pub oid: u32,
    pub name: QualifiedName,
    /// As in a GRANT: `FUNCTION public.price(integer)`.
    pub sql_name: String,
    pub has_search_path: bool,
    pub grantees: Vec<u32>,
}

impl Safeguards {
    pub fn new(
        relations: HashMap<u32, Relation>,
        roles: Vec<Role>,
        definers: Vec<Definer>,
        search_language: String,
    ) -> Self {
        Self {
            search_language,
            by_name: relations.values().map(|it| (it.name.clone(), it.oid)).collect(),
            relations,
            roles: roles.into_iter().map(|it| (it.oid, it)).collect(),
            definers: definers.into_iter().map(|it| (it.oid, it)).collect(),
        }
    }

    pub fn relation(&self, name: &QualifiedName) -> Option<&Relation> {
        self.relations.get(self.by_name.get(name)?)
    }
}

impl Role {
    pub fn is_bound_by(&self, table: &Relation) -> bool {
        table.has_row_security
            && !self.is_exempt
            && (table.is_forced || !self.memberships.contains(&table.owner))
    }

    pub fn is_denied(&self, table: &Relation, operation: Permission) -> bool {
        let denies = |it: &Denial| {
            it.role == self.oid
                && it.column.is_none()
                && it.operation.is_none_or(|own| own == operation)
        };
        table.denials.iter().any(denies)
    }

    /// The columns that this role must give a value in an insert.
    pub fn required_in<'t>(&self, table: &'t Relation) -> Vec<&'t String> {
        table
            .required
            .iter()
            .chain(table.denials.iter().filter(|it| it.role == self.oid).flat_map(|it| &it.column))
            .collect()
    }

    /// The table's policies that name this role, for one operation.
    pub fn policies<'t>(&self, table: &'t Relation, operation: Permission) -> Vec<&'t Policy> {
        let is_named = |role: &u32| *role == PUBLIC || self.memberships.contains(role);
        let applies = |it: &&Policy| {
            it.operation.is_none_or(|own| own == operation) && it.roles.iter().any(is_named)
        };
        table.policies.iter().filter(applies).collect()
    }
}

impl Policy {
    /// The condition on the rows that exist.
    pub fn on_stored_rows(&self) -> Option<&str> {
        self.using.as_deref()
    }

    /// The condition on the rows that a write makes.
    pub fn on_new_rows(&self) -> Option<&str> {
        self.with_check.as_deref().or(self.using.as_deref())
    }
}
