//! `rowgate check`.

use std::io::{self, Write};

use super::command::{Outcome, initialize};
use crate::catalog::LeftOut;
use crate::catalog::{CallableKind, Catalog, EntitySet, Permission, Visibility};
use crate::reload::{Inputs, Loaded};

pub async fn run(mut inputs: Inputs) -> Outcome {
    let settings = initialize(&mut inputs)?;
    let loaded = Loaded::new(inputs, settings).await?;
    io::stdout().write_all(listing(&loaded).as_bytes())?;
    for warning in loaded.catalog().problems.iter().filter(|problem| !problem.is_error) {
        eprintln!("warning: {warning}");
    }
    if loaded.catalog().sets().next().is_none() {
        eprintln!(
            "warning: no table or view would be served; check the grants, or try --db-schema"
        );
    }
    if !loaded.catalog().has_store && loaded.catalog().stored_file_fields().next().is_some() {
        eprintln!("warning: there are file fields and no file store; run `rowgate migrate`");
    }
    Ok(loaded.check()?)
}

fn listing(loaded: &Loaded) -> String {
    let catalog = loaded.catalog();
    let takes_writes = loaded.snapshot.settings.write.is_enabled;
    let mut lines: Vec<String> =
        catalog.sets().map(|set| describe_set(set, takes_writes)).collect();
    for (kind, title) in [(CallableKind::Query, "query"), (CallableKind::Function, "function")] {
        for callable in catalog.callables(kind).all() {
            let method = match (callable.writes, takes_writes) {
                (false, _) => "GET",
                (true, true) => "POST",
                (true, false) => "POST, once writes are on",
            };
            lines.push(format!("{title} {}: {method}\n", callable.signature()));
        }
    }
    lines.extend(catalog.hidden().map(|set| format!("hidden {}\n", set.relation)));
    lines.extend(describe_left_out(&catalog.left_out));
    lines.push(summary(catalog, loaded.definitions().files.len()));
    lines.concat()
}

fn describe_set(set: &EntitySet, takes_writes: bool) -> String {
    let operations = set
        .operations
        .iter()
        .filter(|&&each| set.offers(each) && (takes_writes || each == Permission::Read));
    let unshown = |visibility: Visibility| {
        set.unshown
            .iter()
            .filter(|each| each.visibility == visibility)
            .map(|each| each.column.as_str())
            .collect()
    };
    let compositions = set.children.iter().filter(|each| each.is_composition).chain(&set.owned);
    let facts: [(&str, Vec<&str>); 10] = [
        ("operations", operations.map(|each| each.name()).collect()),
        ("key", set.key.iter().map(|part| part.name.as_str()).collect()),
        ("properties", set.property_names().collect()),
        ("write-only", unshown(Visibility::WriteOnly)),
        ("hidden", unshown(Visibility::Hidden)),
        (
            "files",
            set.file_fields(&set.outline.key).into_iter().map(|it| it.name.as_str()).collect(),
        ),
        (
            "marked as deleted in",
            set.soft_delete.iter().map(|it| it.mark.column.as_str()).collect(),
        ),
        ("associations", set.associations.iter().map(|each| each.name.as_str()).collect()),
        ("associations by name only", set.further_names.keys().map(String::as_str).collect()),
        ("deleted with it", compositions.map(|each| each.name.as_str()).collect()),
    ];
    let facts = facts
        .iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(title, names)| format!("  {title}: {}\n", names.join(", ")));
    let filtered = if set.filter.is_some() { ", filtered" } else { "" };
    format!(
        "set {}: {} {}{filtered}\n{}",
        set.name,
        set.kind.name().replace('_', " "),
        set.relation,
        facts.collect::<String>()
    )
}

/// An extension may have hundreds of functions, so its objects share a line.
fn describe_left_out(all: &[LeftOut]) -> Vec<String> {
    let share_line = |one: &LeftOut, other: &LeftOut| {
        (one.kind, &one.reason) == (other.kind, &other.reason) && one.reason.contains("extension")
    };
    let line = |alike: &[LeftOut]| {
        let names = Vec::from_iter(alike.iter().map(|each| each.name.as_str())).join(", ");
        format!("left out {} {names}: {}\n", alike[0].kind.replace('_', " "), alike[0].reason)
    };
    all.chunk_by(share_line).map(line).collect()
}

fn summary(catalog: &Catalog, files: usize) -> String {
    let [queries, functions] = [CallableKind::Query, CallableKind::Function]
        .map(|kind| catalog.callables(kind).all().count());
    let sets = catalog.sets().count();
    let errors = catalog.errors().count();
    format!(
        "\nsets: {sets}, queries: {queries}, functions: {functions}, definition files: {files}, errors: {errors}\n"
    )
}
