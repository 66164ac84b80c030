//! Rows that no policy guards.

use super::audit::Audit;
use super::finding::{Code, Finding};
use crate::catalog::introspection::safeguards::{Policy, Relation, Role};
use crate::catalog::{Permission, SetKind};
use crate::definition::RowNames;
use crate::review::api::{Reached, Source};
use crate::review::identifier;
use crate::review::identifier::entry_of;
use crate::review::row_security::{Rows, conditions_of, depends_on_caller, owner_columns, passed};

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let mut findings = Vec::new();
    if !audit.is_meant_to_be_bound() {
        return findings;
    }
    let mut tables = audit.reached.iter().flat_map(|it| &it.sources).map(|it| it.table);
    let has_policies_elsewhere = tables.any(|it| it.has_row_security || !it.policies.is_empty());
    for reached in &audit.reached {
        for &source in &reached.sources {
            let table = source.table;
            if table.has_row_security {
                findings.extend(bypass(audit, reached, source));
            } else if !table.policies.is_empty() {
                findings.push(policies_not_enabled(table));
            } else if has_policies_elsewhere && shows_every_row(audit, reached, source) {
                findings.push(no_row_security(reached, table));
            }
            if let Some(reader) = audit.bound_reader(source) {
                findings.extend(trusts_user_metadata(reached, table, reader));
            }
        }
        if let Some(source) = reached.written()
            && let Some(writer) = audit.bound_reader(source)
        {
            findings.extend(always_true(reached, source.table, writer));
        }
    }
    findings
}

/// A view may keep callers apart by its own condition, or by an inner join with a table that has policies.
fn shows_every_row(audit: &Audit<'_>, reached: &Reached<'_>, source: Source<'_>) -> bool {
    let views = || source.view.into_iter().chain([reached.relation]);
    let keeps_unmatched_rows = |view: &Relation| {
        let text = audit.api.opened.text_of_view(view.oid).unwrap_or_default();
        ["LEFT JOIN", "RIGHT JOIN", "FULL JOIN", "UNION"].iter().any(|words| text.contains(words))
    };
    let is_joined = reached.sources.iter().any(|it| it.table.has_row_security)
        && !views().any(keeps_unmatched_rows);
    !is_joined && !views().any(|view| audit.api.condition_of(view).is_some_and(depends_on_caller))
}

/// Before `security_invoker`, the way to guard a view was a barrier and a condition on the caller.
fn guards_itself(
    audit: &Audit<'_>,
    reached: &Reached<'_>,
    view: &Relation,
    table: &Relation,
) -> bool {
    let Some(condition) = audit.api.condition_of(view).filter(|it| depends_on_caller(it)) else {
        return false;
    };
    let names = RowNames::new(condition, &[&table.name.name]);
    let owners = owner_columns(table, &audit.role, &[Permission::Read]);
    view.is_barrier
        && (view.has_check_option || !reached.can_store())
        && names.columns().any(|it| owners.contains(it))
}

fn no_row_security(reached: &Reached<'_>, table: &Relation) -> Finding {
    let Relation { name, sql_name, .. } = table;
    let message = format!(
        "`{name}` has no row security although other tables do, so every caller can reach all its rows through `{}`.",
        reached.set.name
    );
    let fix = match table.kind {
        SetKind::ForeignTable => format!(
            "{}.hidden = true  # a foreign table cannot have policies",
            entry_of(reached.set)
        ),
        _ => format!("ALTER TABLE {sql_name} ENABLE ROW LEVEL SECURITY;  -- and give it a policy"),
    };
    Code::NoRowSecurity.about(name, message, fix)
}

fn policies_not_enabled(Relation { name, sql_name, .. }: &Relation) -> Finding {
    Code::PoliciesNotEnabled.about(
        name,
        format!("`{name}` has policies, but they do nothing while its row security is off."),
        format!("ALTER TABLE {sql_name} ENABLE ROW LEVEL SECURITY;"),
    )
}

/// The table has row security, which may not hold on this way to it.
fn bypass(audit: &Audit<'_>, reached: &Reached<'_>, source: Source<'_>) -> Option<Finding> {
    let Relation { name, sql_name, .. } = source.table;
    if !audit.is_bound_by(source.table) {
        return Some(Code::OwnerBypassesRowSecurity.about(
            name,
            format!("Callers have the rights of the owner of `{name}`, so the table's policies do not apply to them."),
            format!("ALTER TABLE {sql_name} FORCE ROW LEVEL SECURITY;"),
        ));
    }
    if let Some(stored) = source.stored_in {
        let message = format!(
            "The materialized view `{}` holds rows of `{name}`, and shows them to callers whatever that table's policies say.",
            stored.name
        );
        let fix = format!(
            "{}.hidden = true  # or serve a view with security_invoker in its place",
            entry_of(reached.set)
        );
        return reached.can(Permission::Read).then(|| {
            Code::MaterializedViewOverPolicies.about(&reached.relation.name, message, fix)
        });
    }
    let view = source.view?;
    let names = |role: &Role, operation: Permission| {
        Vec::from_iter(role.policies(source.table, operation).into_iter().map(|it| &it.name))
    };
    // An owner that has the caller's policies gives the caller nothing more.
    let is_as_bound = |owner: &Role| {
        reached.operations.iter().all(|&it| names(owner, it) == names(&audit.role, it))
    };
    if audit.bound_reader(source).is_some_and(is_as_bound)
        || guards_itself(audit, reached, view, source.table)
    {
        return None;
    }
    let message = format!(
        "The view `{}` uses `{name}` with the rights of its owner, so the callers' policies on that table do not apply.",
        view.name
    );
    let fix = format!("ALTER VIEW {} SET (security_invoker = true);", view.sql_name);
    Some(Code::ViewBypassesRowSecurity.about(&view.name, message, fix))
}

fn always_true(reached: &Reached<'_>, table: &Relation, role: &Role) -> Vec<Finding> {
    let mut findings = Vec::new();
    for &operation in reached.operations.iter().filter(|&&it| it != Permission::Read) {
        let mut policies = role.policies(table, operation);
        // A restrictive policy that reads no column does not say whose rows may be written.
        policies.retain(|it| {
            it.is_permissive || !it.columns.is_empty() || it.on_new_rows() == Some("false")
        });
        let owners = owner_columns(table, role, &[Permission::Read]);
        let is_settable = |column: &&str| {
            reached.property_of(column).is_some_and(|it| reached.can_set(it, operation))
        };
        // Where the caller cannot set whose a row is, only the condition on the stored rows matters.
        let is_owner_fixed = operation != Permission::Delete
            && !owners.is_empty()
            && !owners.iter().any(is_settable);
        let conditions = &conditions_of(operation)
            [..conditions_of(operation).len() - usize::from(is_owner_fixed)];
        for &condition in conditions.iter().filter(|&&it| passed(&policies, it) == Rows::All) {
            for policy in policies
                .iter()
                .filter(|&&it| it.is_permissive && passed(&[it], condition) == Rows::All)
            {
                let message = format!(
                    "The policy `{}` is always true, so it does not stop a caller from writing to other callers' rows in `{}`.",
                    policy.name, table.name
                );
                findings.push(Code::WritePolicyAlwaysTrue.about(
                    object(table, policy),
                    message,
                    alter(table, policy, "a condition on who owns the row"),
                ));
            }
        }
    }
    findings
}

/// Supabase's sign-in lets each user set this claim.
fn trusts_user_metadata(reached: &Reached<'_>, table: &Relation, role: &Role) -> Vec<Finding> {
    let policies = reached.operations.iter().flat_map(|&it| role.policies(table, it));
    let reads_claim = |policy: &&Policy| {
        let mut conditions = policy.using.iter().chain(&policy.with_check);
        conditions.any(|it| {
            it.contains("jwt")
                && ["'user_metadata'", "{user_metadata", ".user_metadata'"]
                    .iter()
                    .any(|claim| it.contains(claim))
        })
    };
    let finding = |policy: &Policy| {
        let message = format!(
            "The policy `{}` trusts the claim `user_metadata`, which users of Supabase's sign-in can set themselves.",
            policy.name
        );
        Code::PolicyTrustsUserMetadata.about(
            object(table, policy),
            message,
            alter(table, policy, "the same condition with app_metadata"),
        )
    };
    policies.filter(reads_claim).map(finding).collect()
}

fn object(table: &Relation, policy: &Policy) -> String {
    format!("{}.{}", table.name, policy.name)
}

fn alter(table: &Relation, policy: &Policy, condition: &str) -> String {
    let clauses = [(&policy.using, "USING"), (&policy.with_check, "WITH CHECK")];
    let clauses = clauses
        .iter()
        .filter(|(given, _)| given.is_some())
        .map(|(_, clause)| format!(" {clause} (/* {condition} */)"));
    format!(
        "ALTER POLICY {} ON {}{};",
        identifier(&policy.name),
        table.sql_name,
        String::from_iter(clauses)
    )
}
