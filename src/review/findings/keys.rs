//! PostgreSQL checks constraints against every row, whatever the policies say.

use std::collections::BTreeSet;

use super::audit::Audit;
use super::finding::{Code, Finding, identifier};
use crate::catalog::Permission;
use crate::catalog::introspection::safeguards::{ForeignKey, Relation, Role, UniqueKey};
use crate::review::api::Reached;
use crate::review::row_security::{Rows, conditions_of, owner_columns, passed};
use crate::value::Kind;

const STORING: [Permission; 2] = [Permission::Create, Permission::Update];

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for reached in audit.reached.iter().filter(|it| it.can_store()) {
        let Some(source) = reached.written() else { continue };
        let Some(role) = audit.bound_reader(source) else { continue };
        let table = source.table;
        let can_set_any = |columns: &[String]| can_set_any(reached, table, role, columns);
        let own = owner_columns(table, role, &[Permission::Read]);
        for key in table
            .unique_keys
            .iter()
            .filter(|key| can_set_any(&key.columns) && !is_surrogate(reached, key))
        {
            findings.extend(unique_key(table, key, &own));
        }
        let checked =
            owner_columns(table, role, &[Permission::Read, Permission::Create, Permission::Update]);
        for key in table.foreign_keys.iter().filter(|key| can_set_any(&key.columns)) {
            let parent =
                audit.api.safeguards.relations.get(&key.parent).filter(|it| audit.is_bound_by(it));
            findings
                .extend(parent.and_then(|parent| foreign_key(table, key, &checked, parent, role)));
        }
    }
    findings
}

fn can_set_any(reached: &Reached<'_>, table: &Relation, role: &Role, columns: &[String]) -> bool {
    STORING.into_iter().any(|operation| {
        let policies = role.policies(table, operation);
        conditions_of(operation).iter().all(|&it| passed(&policies, it) != Rows::None)
            && columns
                .iter()
                .filter_map(|it| reached.property_of(it))
                .any(|it| reached.can_set(it, operation))
    })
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

fn unique_key(table: &Relation, key: &UniqueKey, owners: &BTreeSet<&str>) -> Option<Finding> {
    let owner = *owners.first()?;
    if key.columns.iter().any(|it| owners.contains(it.as_str())) {
        return None;
    }
    let message = format!(
        "The unique key on `{}` leaves out `{owner}`, by which the policies pick rows, so a 409 tells a caller which values others have.",
        key.columns.join("`, `")
    );
    let (Relation { sql_name, name, .. }, index) = (table, identifier(&key.name));
    let parts = format!(
        "{}, {}",
        identifier(owner),
        key.expressions.clone().unwrap_or_else(|| list(&key.columns))
    );
    let fix = if key.is_constraint {
        let kind = if key.is_primary { "PRIMARY KEY" } else { "UNIQUE" };
        format!("ALTER TABLE {sql_name} DROP CONSTRAINT {index}, ADD {kind} ({parts});")
    } else {
        let predicate = key.predicate.as_ref().map(|it| format!(" WHERE {it}")).unwrap_or_default();
        format!(
            "CREATE UNIQUE INDEX ON {sql_name} ({parts}){predicate}; DROP INDEX {}.{index};",
            identifier(&name.schema)
        )
    };
    Some(Code::UniqueKeyAcrossTenants.about(format!("{name}.{}", key.name), message, fix))
}

/// `checked` are the columns of the child that its policies tie to the caller.
fn foreign_key(
    table: &Relation,
    key: &ForeignKey,
    checked: &BTreeSet<&str>,
    parent: &Relation,
    role: &Role,
) -> Option<Finding> {
    let of_parent = owner_columns(parent, role, &[Permission::Read]);
    if checked.is_empty()
        || of_parent.is_empty()
        || key.columns.iter().any(|it| checked.contains(it.as_str()))
    {
        return None;
    }
    let message = format!(
        "The foreign key on `{}` leaves out the column by which the policies pick rows, so a caller can link to another's row of `{}`, and learn that it exists.",
        key.columns.join("`, `"),
        parent.name
    );
    let (own, referred) = (list(&key.columns), list(&key.parent_columns));
    let (child_name, parent_name, constraint) =
        (&table.sql_name, &parent.sql_name, identifier(&key.name));
    let fix = match checked.intersection(&of_parent).next().map(|it| identifier(it)) {
        Some(owner) => format!(
            "ALTER TABLE {parent_name} ADD UNIQUE ({owner}, {referred}); \
             ALTER TABLE {child_name} ADD FOREIGN KEY ({owner}, {own}) REFERENCES {parent_name} ({owner}, {referred}){}, DROP CONSTRAINT {constraint};",
            if key.cascades { " ON DELETE CASCADE" } else { "" }
        ),
        None => format!(
            "CREATE POLICY {constraint} ON {child_name} AS RESTRICTIVE USING (true) \
             WITH CHECK (({own}) IS NULL OR ({own}) IN (SELECT {referred} FROM {parent_name}));"
        ),
    };
    Some(Code::ForeignKeyAcrossTenants.about(format!("{}.{}", table.name, key.name), message, fix))
}

fn list(columns: &[String]) -> String {
    Vec::from_iter(columns.iter().map(|it| identifier(it))).join(", ")
}
