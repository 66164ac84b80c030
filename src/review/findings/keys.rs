//! PostgreSQL checks constraints against every row, whatever the policies say.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::audit::Audit;
use super::finding::{Code, Finding};
use crate::catalog::introspection::safeguards::{ForeignKey, Policy, Relation, Role, UniqueKey};
use crate::catalog::{Permission, Property};
use crate::review::api::Reached;
use crate::review::identifier;
use crate::review::row_security::{Rows, conditions_of, owner_columns, passed};
use crate::value::Kind;

const STORING: [Permission; 2] = [Permission::Create, Permission::Update];

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for reached in audit.reached.iter().filter(|it| it.can_store()) {
        let Some(source) = reached.written() else { continue };
        let Some(role) = audit.bound_reader(source) else { continue };
        let table = source.table;
        let own = owner_columns(table, role, &[Permission::Read]);
        for key in table
            .unique_keys
            .iter()
            .filter(|key| !is_surrogate(reached, key) && !is_within_owner(table, key, &own))
        {
            if let Some(owner) = own.first()
                && operations_that_set(reached, table, role, &key.columns).next().is_some()
            {
                findings.push(unique_key(table, key, owner));
            }
        }
        for key in &table.foreign_keys {
            let Some(parent) =
                audit.api.safeguards.relations.get(&key.parent).filter(|it| audit.is_bound_by(it))
            else {
                continue;
            };
            let of_parent = owner_columns(parent, role, &[Permission::Read]);
            // A policy that is always true has a finding of its own.
            let is_unchecked = |operation: Permission| {
                let checked = owner_columns(table, role, &[operation]);
                passed(&role.policies(table, operation), Policy::on_new_rows) == Rows::Some
                    && !(own.is_empty() && checked.is_empty())
                    && !key.columns.iter().any(|it| checked.contains(it.as_str()))
            };
            if !of_parent.is_empty()
                && operations_that_set(reached, table, role, &key.columns).any(is_unchecked)
            {
                let shared = own
                    .intersection(&of_parent)
                    .find(|&it| key.columns.iter().all(|column| column != it));
                findings.push(foreign_key(table, key, parent, shared.copied()));
            }
        }
    }
    findings
}

/// The operations by which the caller can choose a value for one of the columns.
fn operations_that_set<'a>(
    reached: &'a Reached<'_>,
    table: &'a Relation,
    role: &'a Role,
    columns: &'a [String],
) -> impl Iterator<Item = Permission> + 'a {
    STORING.into_iter().filter(move |&operation| {
        let policies = role.policies(table, operation);
        let follows_input = |it: &Arc<Property>| {
            reached.can_set(it, operation) || (it.is_computed && reached.can(operation))
        };
        conditions_of(operation).iter().all(|&it| passed(&policies, it) != Rows::None)
            && columns.iter().filter_map(|it| reached.property_of(it)).any(follows_input)
    })
}

/// Whether the key has an owner's column, or a column that a foreign key ties to one. In the table of the
/// tenants themselves, no key can be within one tenant.
fn is_within_owner(table: &Relation, key: &UniqueKey, owners: &BTreeSet<&str>) -> bool {
    let is_owner = |column: &String| owners.contains(column.as_str());
    let ties = |it: &ForeignKey| {
        let mut others = it.columns.iter().filter(|column| !is_owner(column)).peekable();
        it.columns.iter().any(is_owner)
            && others.peek().is_some()
            && others.all(|column| key.columns.contains(column))
    };
    key.columns.iter().any(is_owner)
        || table.foreign_keys.iter().any(ties)
        || table
            .unique_keys
            .iter()
            .any(|it| it.predicate.is_none() && it.columns.iter().all(is_owner))
}

/// That another tenant has a row with some number says nothing of that row.
fn is_surrogate(reached: &Reached<'_>, key: &UniqueKey) -> bool {
    key.columns.iter().filter_map(|it| reached.property_of(it)).any(|property| {
        let kind = &property.value_type.kind;
        let is_id =
            key.is_primary && key.columns.len() == 1 && (kind.is_integer() || *kind == Kind::Uuid);
        is_id
            || property.is_numbered
            || property.is_identity
            || (property.has_default && !property.has_stable_default)
    })
}

fn unique_key(table: &Relation, key: &UniqueKey, owner: &str) -> Finding {
    let message = format!(
        "The unique key on `{}` leaves out `{owner}`, the column that the policies filter rows by, so a 409 tells a caller which values exist in other callers' rows.",
        key.columns.join("`, `")
    );
    let (Relation { sql_name, name, .. }, index, owner) =
        (table, identifier(&key.name), identifier(owner));
    let (is_exclusion, definition) = (key.definition.starts_with("EXCLUDE"), &key.definition);
    let widened = definition.replacen(
        " (",
        &format!(" ({owner}{}, ", if is_exclusion { " WITH =" } else { "" }),
        1,
    );
    let mut fix = if key.is_constraint {
        format!("ALTER TABLE {sql_name} DROP CONSTRAINT {index}, ADD CONSTRAINT {index} {widened};")
    } else {
        format!("BEGIN; DROP INDEX {}.{index}; {widened}; COMMIT;", identifier(&name.schema))
    };
    if is_exclusion {
        fix.insert_str(0, "CREATE EXTENSION IF NOT EXISTS btree_gist; ");
    }
    if key.is_referred_to {
        fix += &format!(
            "  -- First drop the foreign keys that refer to this key, and afterwards create them again with {owner}."
        );
    }
    Code::UniqueKeyAcrossTenants.about(format!("{name}.{}", key.name), message, fix)
}

/// `owner` is a column by which the policies of both tables pick rows.
fn foreign_key(
    table: &Relation,
    key: &ForeignKey,
    parent: &Relation,
    owner: Option<&str>,
) -> Finding {
    let message = format!(
        "The foreign key on `{}` leaves out the column that the policies filter rows by, so a caller can link to another caller's row of `{}`, and learn that the row exists.",
        key.columns.join("`, `"),
        parent.name
    );
    let (own, referred) = (list(&key.columns), list(&key.parent_columns));
    let (child_name, parent_name, constraint) =
        (&table.sql_name, &parent.sql_name, identifier(&key.name));
    let fix = match owner {
        Some(column) => {
            let owner = identifier(column);
            let is_key = |it: &UniqueKey| {
                let parts = BTreeSet::from_iter(
                    key.parent_columns.iter().map(String::as_str).chain([column]),
                );
                it.predicate.is_none()
                    && it.expressions.is_none()
                    && it.columns.iter().map(String::as_str).eq(parts)
            };
            let index = identifier(&format!(
                "{}_{column}_{}_key",
                parent.name.name,
                key.parent_columns.join("_")
            ));
            let unique = if parent.unique_keys.iter().any(is_key) {
                String::new()
            } else {
                format!(
                    "CREATE UNIQUE INDEX IF NOT EXISTS {index} ON {parent_name} ({owner}, {referred}); "
                )
            };
            // The tenant must stay when the parent goes.
            let options = key
                .options
                .replace("ON DELETE SET NULL", &format!("ON DELETE SET NULL ({own})"))
                .replace(" MATCH FULL", "");
            format!(
                "{unique}ALTER TABLE {child_name} DROP CONSTRAINT {constraint}, ADD CONSTRAINT {constraint} FOREIGN KEY ({owner}, {own}) \
             REFERENCES {parent_name} ({owner}, {referred}){options};  -- This can rename associations, so run rowgate diff."
            )
        }
        None => format!(
            "CREATE POLICY {constraint} ON {child_name} AS RESTRICTIVE USING (true) \
             WITH CHECK (({own}) IS NULL OR ({own}) IN (SELECT {referred} FROM {parent_name}));"
        ),
    };
    Code::ForeignKeyAcrossTenants.about(format!("{}.{}", table.name, key.name), message, fix)
}

fn list(columns: &[String]) -> String {
    Vec::from_iter(columns.iter().map(|it| identifier(it))).join(", ")
}
