//! Functions that run with the rights of their owners.

use super::audit::Audit;
use super::finding::{Code, Finding};
use crate::catalog::CallableKind;
use crate::catalog::introspection::safeguards::{Definer, PUBLIC};
use crate::review::identifier;

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let mut findings = Vec::new();
    let calls = audit.api.calls_of(audit.caller, CallableKind::Function);
    for function in calls.filter_map(|it| audit.api.safeguards.definers.get(&it.function_oid?)) {
        let Definer { name, sql_name, grantees, .. } = function;
        let stands_in = audit.caller.is_login && audit.role.is_exempt;
        if grantees.contains(&PUBLIC)
            && (stands_in || !grantees.iter().any(|it| audit.role.memberships.contains(it)))
        {
            findings.push(Code::DefinerFunctionPublic.about(
                name,
                format!("`{name}` runs with the rights of its owner, and callers can run it only because PostgreSQL grants EXECUTE to PUBLIC by default."),
                format!("REVOKE EXECUTE ON {sql_name} FROM PUBLIC;  -- then grant EXECUTE to the roles that need it"),
            ));
        }
        if !function.has_search_path {
            findings.push(Code::DefinerFunctionSearchPath.about(
                name,
                format!("`{name}` runs with the rights of its owner and has no fixed `search_path`, so anyone who can create a table or a function can make it use their object instead of the intended one."),
                format!("ALTER {sql_name} SET search_path = {}, pg_temp;", identifier(&name.schema)),
            ));
        }
    }
    findings
}
