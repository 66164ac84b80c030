//! The rules of docs/architecture.md on what may use what. One crate cannot state them to the compiler.

#![allow(clippy::unwrap_used)]

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use imports::{Crate, Segments};

static SOURCE: LazyLock<Crate> = LazyLock::new(Crate::read);

struct Layer {
    modules: &'static [&'static str],
    /// The modules of other layers that it may use.
    may_use: &'static [&'static [&'static str]],
    /// The starts of paths into other crates.
    may_not_name: &'static [&'static str],
}

/// The core, less the module that writes SQL.
const MODEL: &[&str] = &[
    "catalog",
    "definition",
    "error",
    "future",
    "memory",
    "operation",
    "plan",
    "review",
    "text",
    "typescript",
    "value",
];
const SQL: &[&str] = &["sql"];
const FILES: &[&str] = &["text_file", "tls"];
const POSTGRES: &[&str] = &["database", "embedded"];
const ENGINE: &[&str] = &["engine", "format"];
const DIALECTS: &[&str] = &["dialect"];
const PROGRAM: &[&str] = &["auth", "cli", "config", "explorer", "reload", "server", "telemetry"];

const HTTP: &[&str] = &["http", "http_body", "hyper"];
const HTTP_AND_IO: &[&str] =
    &["http", "http_body", "hyper", "std::fs", "std::process", "tokio", "tokio_postgres"];

const LAYERS: [Layer; 7] = [
    Layer { modules: MODEL, may_use: &[], may_not_name: HTTP_AND_IO },
    Layer { modules: SQL, may_use: &[MODEL], may_not_name: HTTP_AND_IO },
    Layer { modules: FILES, may_use: &[MODEL], may_not_name: HTTP },
    Layer { modules: POSTGRES, may_use: &[MODEL, SQL, FILES], may_not_name: HTTP },
    Layer { modules: ENGINE, may_use: &[MODEL, SQL, POSTGRES], may_not_name: HTTP },
    Layer {
        modules: DIALECTS,
        may_use: &[MODEL, FILES, ENGINE],
        may_not_name: &["deadpool_postgres", "postgres_protocol", "tokio::net", "tokio_postgres"],
    },
    Layer {
        modules: PROGRAM,
        may_use: &[MODEL, FILES, POSTGRES, ENGINE, DIALECTS],
        may_not_name: &[],
    },
];

/// The names and OIDs of PostgreSQL's types, which need no connection.
const TYPE_NAMES: &str = "tokio_postgres::types";

/// Each group of files that may import each other in a circle, by its first file and its size, and why.
const CIRCLES: &[(&str, usize, &str)] = &[
    (
        "plan/relational/result.rs",
        3,
        "a selection has tables, and an embedded table has a selection",
    ),
    ("sql/grouping.rs", 6, "conditions hold subqueries and embeds, and those hold conditions"),
    ("value/parse/mod.rs", 3, "arrays, composites and ranges hold values of any type"),
];

#[test]
fn a_layer_uses_only_those_before_it() {
    let mut faults = Vec::new();
    for (name, module) in SOURCE.0.iter().skip(1) {
        let layer = LAYERS.iter().find(|layer| layer.modules.contains(&name[1].as_str()));
        let layer = layer.unwrap_or_else(|| panic!("{} is in no layer", module.file));
        let allowed = [layer.modules, &layer.may_use.concat()].concat();
        for path in SOURCE.named_by(name) {
            let text = path.join("::");
            let is_fault = match &path[..] {
                [root, top, ..] if root == "crate" => !allowed.contains(&top.as_str()),
                [_] => false,
                _ if text.starts_with(TYPE_NAMES) => false,
                _ => layer.may_not_name.iter().any(|start| text.starts_with(&format!("{start}::"))),
            };
            faults.extend(is_fault.then(|| format!("{} uses {text}", module.file)));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn only_the_registry_uses_a_dialect() {
    let mut faults = Vec::new();
    for (name, module) in SOURCE.0.iter().filter(|(_, it)| it.file != "dialect/mod.rs") {
        for path in SOURCE.named_by(name) {
            if dialect_of(&path).is_some_and(|used| dialect_of(name) != Some(used)) {
                faults.push(format!("{} uses {}", module.file, path.join("::")));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn at_most_three_files_outside_the_dialects_name_one() {
    let dialects: BTreeSet<&str> = SOURCE.0.keys().filter_map(|name| dialect_of(name)).collect();
    assert!(dialects.contains("hal"), "{dialects:?}");
    let names_one = |name: &Segments, text: &str| {
        // PostgREST is also a program, whose settings, tokens and metrics `rowgate postgrest` has.
        let is_program = name.get(1).is_some_and(|top| PROGRAM.contains(&top.as_str()));
        // MCP has a command of its own.
        let is_command = name.get(1).is_some_and(|top| top == "cli");
        // `JPA-RS` counts as `jpars`.
        let text = text.replace("-RS", "RS").to_lowercase();
        text.split(|it: char| !it.is_alphanumeric()).any(|word| {
            dialects.contains(word)
                && !(is_program && word == "postgrest")
                && !(is_command && word == "mcp")
        })
    };
    let outside = SOURCE.0.iter().filter(|(name, _)| dialect_of(name).is_none());
    let naming: Vec<&str> = outside
        .filter(|(name, module)| names_one(name, &module.text))
        .map(|(_, module)| module.file.as_str())
        .collect();
    assert!(naming.len() <= 3, "{naming:#?}");
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let needs: BTreeMap<_, _> =
        SOURCE.0.keys().map(|name| (name, SOURCE.needed_by(name))).collect();
    let reach: BTreeMap<_, _> = needs.keys().map(|&name| (name, reachable(name, &needs))).collect();
    let circle_of = |name: &Segments| -> BTreeSet<&Segments> {
        reach[name].iter().copied().filter(|other| reach[other].contains(name)).collect()
    };
    let circles: BTreeSet<_> = needs.keys().map(|name| circle_of(name)).collect();
    let file = |name: &Segments| SOURCE.0[name].file.as_str();

    let (mut found, mut report) = (BTreeSet::new(), String::new());
    for circle in circles.iter().filter(|circle| !circle.is_empty()) {
        found.insert((file(circle.first().unwrap()), circle.len()));
        for name in circle {
            let others: Vec<&str> = needs[name].intersection(circle).map(|it| file(it)).collect();
            report += &format!("{} uses {}\n", file(name), others.join(", "));
        }
        report += "\n";
    }
    let allowed = CIRCLES.iter().map(|&(first, size, _)| (first, size)).collect();
    assert!(found == allowed, "{report}");
}

/// The folders in `dialect/` are the dialects, but for the kit that they share.
fn dialect_of(path: &[String]) -> Option<&str> {
    let folder = SOURCE.0.get(path.get(..3)?)?;
    let is_dialect = path[1] == "dialect" && path[2] != "kit" && folder.file.ends_with("mod.rs");
    is_dialect.then_some(&path[2])
}

fn reachable<'a>(
    start: &'a Segments,
    needs: &BTreeMap<&'a Segments, BTreeSet<&'a Segments>>,
) -> BTreeSet<&'a Segments> {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(name) = pending.pop() {
        pending.extend(needs[name].iter().filter(|&&other| seen.insert(other)));
    }
    seen
}
