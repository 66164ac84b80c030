//! Settings that let in more than is meant.

use super::audit::Audit;
use super::finding::{Code, Finding};
use crate::catalog::{CallableKind, Permission};

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let Audit { api, caller, reached, .. } = audit;
    let mut findings = Vec::new();
    if api.token_roles_without_audience.contains(&caller.role) {
        findings.push(Code::JwksWithoutAudience.about(
            "auth.jwt.audience",
            "With `jwks_url` and no `audience`, a token that the issuer made for any other service is accepted too.",
            "auth.jwt.audience = [\"the name of this API at the issuer\"]",
        ));
    }
    let mut calls = CallableKind::ALL.into_iter().flat_map(|kind| api.calls_of(caller, kind));
    let has_endless_list =
        reached.iter().any(|it| it.can(Permission::Read) && it.set.paging.max_limit.is_none())
            || calls.any(|it| it.rows().is_some_and(|rows| !rows.is_single));
    if api.is_public && caller.is_anonymous && caller.max_rows.is_none() && has_endless_list {
        findings.push(Code::AnonymousWithoutMaxRows.about(
            "read.max_rows",
            "Anyone can download a whole table in one request, with no credentials.",
            "read.max_rows = 1000",
        ));
    }
    findings
}
