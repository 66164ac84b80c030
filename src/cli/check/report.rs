//! All that `rowgate check` has to say. Programs read it as JSON, so its names never change.

use std::collections::HashMap;

use serde::Serialize;

use crate::catalog::{Callable, CallableKind, Catalog, EntitySet, Permission, Visibility};
use crate::reload::Loaded;
use crate::review::Caller;
use crate::review::advice::Advice;
use crate::review::findings::Finding;

#[derive(Serialize)]
pub struct Report<'a> {
    pub sets: Vec<Set<'a>>,
    pub queries: Vec<Call>,
    pub functions: Vec<Call>,
    pub hidden: Vec<String>,
    pub left_out: Vec<LeftOut<'a>>,
    pub definition_files: usize,
    pub findings: Vec<Finding>,
    /// The findings that `check.allow` accepts.
    pub accepted: Vec<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<Vec<Advice>>,
    pub warnings: Vec<String>,
    pub errors: Vec<String>,
}

#[derive(Serialize)]
pub struct Set<'a> {
    pub name: &'a str,
    pub kind: &'static str,
    pub relation: String,
    pub filtered: bool,
    pub operations: Vec<&'static str>,
    pub key: Vec<&'a str>,
    pub properties: Vec<&'a str>,
    pub write_only: Vec<&'a str>,
    pub hidden: Vec<&'a str>,
    pub files: Vec<&'a str>,
    pub soft_delete: Option<&'a str>,
    pub associations: Vec<&'a str>,
    pub associations_by_name_only: Vec<&'a str>,
    pub compositions: Vec<&'a str>,
}

#[derive(Serialize)]
pub struct Call {
    pub signature: String,
    pub method: &'static str,
    /// False for a call that writes, while writes are off.
    pub available: bool,
}

#[derive(Serialize)]
pub struct LeftOut<'a> {
    pub kind: &'static str,
    pub name: &'a str,
    pub reason: &'a str,
}

impl<'a> Report<'a> {
    pub fn new(loaded: &'a Loaded, callers: &'a [Caller], is_for_one_role: bool) -> Self {
        let whole = loaded.catalog();
        let catalog = callers.first().filter(|_| is_for_one_role).map_or(whole, |it| &it.catalog);
        let takes_writes = loaded.snapshot.settings.write.is_enabled;
        let calls = |kind: CallableKind| {
            catalog.callables(kind).all().map(|it| call(it, takes_writes)).collect()
        };
        Self {
            sets: catalog.sets().map(|it| set(it, operations(it, callers, takes_writes))).collect(),
            queries: calls(CallableKind::Query),
            functions: calls(CallableKind::Function),
            hidden: whole.hidden().map(|it| it.relation.to_string()).collect(),
            left_out: whole
                .left_out
                .iter()
                .map(|it| LeftOut { kind: it.kind, name: &it.name, reason: &it.reason })
                .collect(),
            definition_files: whole.definitions.files.len(),
            findings: Vec::new(),
            accepted: Vec::new(),
            advice: None,
            warnings: warnings(whole),
            errors: whole.errors().map(ToString::to_string).collect(),
        }
    }

    /// An operation can need more than the grants on its set, such as those on the table behind a view.
    pub fn narrow_operations(&mut self, working: &HashMap<String, Vec<Permission>>) {
        for set in &mut self.sets {
            set.operations.retain(|name| {
                working.get(set.name).is_some_and(|all| all.iter().any(|it| it.name() == *name))
            });
        }
    }

    /// `are_all` says that the findings are those of every role.
    pub fn add_findings(&mut self, findings: Vec<Finding>, loaded: &Loaded, are_all: bool) {
        let allowed = &loaded.snapshot.settings.allowed_findings;
        let schema = loaded.catalog().schemas.first().map_or("", String::as_str);
        (self.accepted, self.findings) = findings
            .into_iter()
            .partition(|finding| allowed.iter().any(|it| it.accepts(finding, schema)));
        let unused = allowed.iter().filter(|it| {
            are_all && !self.accepted.iter().any(|finding| it.accepts(finding, schema))
        });
        self.warnings.extend(
            unused.map(|it| format!("check.allow has `{it}`, and there is no such finding")),
        );
    }
}

/// What at least one of the callers can do.
fn operations(set: &EntitySet, callers: &[Caller], takes_writes: bool) -> Vec<&'static str> {
    let own = callers.iter().filter_map(|caller| caller.catalog.set(&set.name).ok());
    let open = Vec::from_iter(own.flat_map(|set| set.advertised_operations(takes_writes)));
    Permission::ALL.into_iter().filter(|it| open.contains(it)).map(Permission::name).collect()
}

fn set<'a>(set: &'a EntitySet, operations: Vec<&'static str>) -> Set<'a> {
    let unshown = |visibility: Visibility| {
        set.unshown
            .iter()
            .filter(|it| it.visibility == visibility)
            .map(|it| it.column.as_str())
            .collect()
    };
    let compositions = set.children.iter().filter(|it| it.is_composition).chain(&set.owned);
    Set {
        name: &set.name,
        kind: set.kind.name(),
        relation: set.relation.to_string(),
        filtered: set.filter.is_some(),
        operations,
        key: set.key.iter().map(|it| it.name.as_str()).collect(),
        properties: set.property_names().collect(),
        write_only: unshown(Visibility::WriteOnly),
        hidden: unshown(Visibility::Hidden),
        files: set.file_fields(&set.outline.key).into_iter().map(|it| it.name.as_str()).collect(),
        soft_delete: set.soft_delete.as_ref().map(|it| it.mark.column.as_str()),
        associations: set.associations.iter().map(|it| it.name.as_str()).collect(),
        associations_by_name_only: set.further_names.keys().map(String::as_str).collect(),
        compositions: compositions.map(|it| it.name.as_str()).collect(),
    }
}

fn call(callable: &Callable, takes_writes: bool) -> Call {
    Call {
        signature: callable.signature(),
        method: if callable.writes { "POST" } else { "GET" },
        available: takes_writes || !callable.writes,
    }
}

fn warnings(catalog: &Catalog) -> Vec<String> {
    let mut warnings =
        Vec::from_iter(catalog.problems.iter().filter(|it| !it.is_error).map(ToString::to_string));
    if catalog.sets().next().is_none() {
        warnings
            .push("no table or view would be served; check the grants, or try --db-schema".into());
    }
    if !catalog.has_store && catalog.stored_file_fields().next().is_some() {
        warnings.push("some properties have `file = true`, but the database has no file store; run `rowgate migrate`".into());
    }
    warnings
}
