//! The report of `rowgate check`, for people.

use super::report::{LeftOut, Report, Set};
use crate::cli::command::on_one_line;
use crate::review::advice::Advice;
use crate::review::findings::Finding;

pub fn render(report: &Report<'_>) -> String {
    let mut lines = Vec::from_iter(report.sets.iter().map(describe_set));
    for (calls, title) in [(&report.queries, "query"), (&report.functions, "function")] {
        for call in calls {
            let condition = if call.available { "" } else { ", once writes are on" };
            lines.push(format!("{title} {}: {}{condition}\n", call.signature, call.method));
        }
    }
    lines.extend(report.hidden.iter().map(|relation| format!("hidden {relation}\n")));
    lines.extend(describe_left_out(&report.left_out));
    lines.extend(report.findings.iter().map(describe_finding));
    lines.extend(report.advice.iter().flatten().map(describe_advice));
    lines.push(summary(report));
    lines.concat()
}

fn describe_set(set: &Set<'_>) -> String {
    let facts: [(&str, &[&str]); 10] = [
        ("operations", if set.operations.is_empty() { &["none"] } else { &set.operations }),
        ("key", &set.key),
        ("properties", &set.properties),
        ("write-only", &set.write_only),
        ("hidden", &set.hidden),
        ("files", &set.files),
        ("marked as deleted in", set.soft_delete.as_slice()),
        ("associations", &set.associations),
        ("associations by name only", &set.associations_by_name_only),
        ("deleted with it", &set.compositions),
    ];
    let facts = facts
        .iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(title, names)| format!("  {title}: {}\n", names.join(", ")));
    let filtered = if set.filtered { ", filtered" } else { "" };
    format!(
        "set {}: {} {}{filtered}\n{}",
        set.name,
        set.kind.replace('_', " "),
        set.relation,
        String::from_iter(facts)
    )
}

/// An extension may have hundreds of functions, so its objects share a line.
fn describe_left_out(all: &[LeftOut<'_>]) -> Vec<String> {
    let share_line = |one: &LeftOut<'_>, other: &LeftOut<'_>| {
        (one.kind, one.reason) == (other.kind, other.reason) && one.reason.contains("extension")
    };
    let line = |alike: &[LeftOut<'_>]| {
        let names = Vec::from_iter(alike.iter().map(|each| each.name)).join(", ");
        format!("left out {} {names}: {}\n", alike[0].kind.replace('_', " "), alike[0].reason)
    };
    all.chunk_by(share_line).map(line).collect()
}

fn describe_finding(finding: &Finding) -> String {
    let roles = Vec::from_iter(finding.roles.iter().map(String::as_str)).join(", ");
    let [object, roles, message, fix] =
        [&finding.object, &roles, &finding.message, &finding.fix].map(|it| on_one_line(it));
    format!(
        "\nfinding {}:{object}\n  roles: {roles}\n  {message}\n  fix: {fix}\n",
        finding.code.name()
    )
}

fn describe_advice(advice: &Advice) -> String {
    let lines = [&advice.message]
        .into_iter()
        .chain(&advice.sql)
        .map(|line| format!("  {}\n", on_one_line(line)));
    format!(
        "\nadvice {}:{}\n{}",
        advice.code,
        on_one_line(&advice.object),
        String::from_iter(lines)
    )
}

fn summary(report: &Report<'_>) -> String {
    let findings = match (report.findings.len(), report.accepted.len()) {
        (0, 0) => String::new(),
        (open, accepted) => format!("findings: {open}, accepted: {accepted}\n"),
    };
    let advice =
        report.advice.as_ref().map(|all| format!("advice: {}\n", all.len())).unwrap_or_default();
    format!(
        "\n{findings}{advice}sets: {}, queries: {}, functions: {}, definition files: {}, errors: {}\n",
        report.sets.len(),
        report.queries.len(),
        report.functions.len(),
        report.definition_files,
        report.errors.len()
    )
}
