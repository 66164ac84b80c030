//! Finds keys that are each valid, but cannot go together.

use std::collections::{BTreeMap, HashSet};

use super::{
    AssociationDefinition, AssociationKind, Definitions, Permission, Problem, PropertyDefinition,
    QueryDefinition, SetDefinition, Spot,
};
use crate::error::did_you_mean;

const NOT_FOR_WRITES: &str =
    "cannot be used with something that writes, whose answers are never cached";

pub fn contradictions(definitions: &Definitions) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (key, complaint) in of_old_names(&definitions.sets, |it| &it.was) {
        problems.push(definitions.spot("set", key).at("was").error(complaint));
    }
    for (key, set) in &definitions.sets {
        let spot = definitions.spot("set", key);
        for (key, complaint) in of_old_names(&set.property, |it| &it.was) {
            problems.push(spot.at("property").at(key).at("was").error(complaint));
        }
        for (key, complaint) in of_old_names(&set.association, |it| &it.was) {
            problems.push(spot.at("association").at(key).at("was").error(complaint));
        }
        if let Some((key, complaint)) = of_set(set) {
            problems.push(spot.at(key).error(complaint));
        }
        for (key, property) in &set.property {
            if let Some(complaint) = of_property(property) {
                problems.push(spot.at("property").at(key).error(complaint));
            }
        }
        for (key, association) in &set.association {
            if let Some(complaint) = of_association(association) {
                problems.push(spot.at("association").at(key).error(complaint));
            }
        }
    }
    for (key, query) in &definitions.queries {
        problems.extend(of_query(query, &definitions.spot("query", key)));
    }
    for (key, function) in definitions.functions.iter().filter(|(_, function)| function.token) {
        let spot = definitions.spot("function", key);
        if function.dry_run {
            problems.push(spot.at("dry_run").error(
                "cannot be used with `token`: a caller could get a token and undo the record of it",
            ));
        }
        if function.cache_control.is_some() {
            problems.push(
                spot.at("cache_control")
                    .error("cannot be used with `token`: a token is never cached"),
            );
        }
    }
    problems
}

/// Two entries must never hold for one object.
fn of_old_names<T>(
    entries: &BTreeMap<String, T>,
    was: impl Fn(&T) -> &Option<String>,
) -> Vec<(&String, String)> {
    let (mut seen, mut complaints) = (HashSet::new(), Vec::new());
    for (key, entry) in entries {
        let Some(old) = was(entry) else { continue };
        if old == key {
            complaints.push((
                key,
                "is the same as the entry's own key; use the new name as the key, and the old name as `was`".into(),
            ));
        } else if entries.contains_key(old) || !seen.insert(old) {
            complaints.push((
                key,
                format!("names `{old}`, which has another entry; merge the two entries"),
            ));
        }
    }
    complaints
}

fn of_set(set: &SetDefinition) -> Option<(&'static str, &'static str)> {
    let has =
        |operation: Permission| set.operations.as_ref().is_none_or(|all| all.contains(&operation));
    if (has(Permission::Update) || has(Permission::Delete)) && !has(Permission::Read) {
        Some(("operations", "needs \"read\" too: an update or a delete reveals which rows match"))
    } else if set.operations.as_ref().is_some_and(Vec::is_empty) {
        Some(("operations", "is empty; to stop serving the set, write `hidden = true`"))
    } else if set.default_limit.zip(set.max_limit).is_some_and(|(default, max)| default > max) {
        Some(("default_limit", "is more than `max_limit`"))
    } else if set.writes && set.cache_control.is_some() {
        Some(("cache_control", NOT_FOR_WRITES))
    } else {
        None
    }
}

fn of_property(property: &PropertyDefinition) -> Option<&'static str> {
    match property {
        PropertyDefinition { write_only: true, read_only: true, .. } => Some(
            "is both `read_only` and `write_only`; to allow neither reading nor writing, use `hidden = true`",
        ),
        PropertyDefinition { write_only: true, sql: Some(_), .. } => {
            Some("is computed by `sql`, so it cannot be `write_only`")
        }
        PropertyDefinition { was: Some(_), sql: Some(_), .. }
        | PropertyDefinition { optional: true, sql: Some(_), .. } => Some(
            "is computed by `sql`, so it cannot have `was` or `optional`, which apply only to a column",
        ),
        PropertyDefinition { file: Some(true), sql: Some(_), .. } => {
            Some("is computed by `sql`, so it cannot hold the identifier of a `file`")
        }
        PropertyDefinition { file: Some(false), file_name: Some(_), .. } => {
            Some("has `file = false`, so it cannot have a `file_name`")
        }
        _ => None,
    }
}

fn of_association(association: &AssociationDefinition) -> Option<String> {
    use AssociationKind::{ManyToMany, ManyToOne};
    let AssociationDefinition { kind, target, columns, target_columns, .. } = association;
    if kind.is_some() && association.was.is_some() {
        return Some("is declared with `kind`, so it cannot have `was`: no migration renames a declared association".into());
    }
    let is_junction = *kind == Some(ManyToMany);
    // Each key: whether it is given, whether it is needed, and whether it is allowed.
    let keys = [
        ("target", target.is_some(), kind.is_some(), kind.is_some()),
        ("columns", columns.is_some(), *kind == Some(ManyToOne), kind.is_some()),
        (
            "target_columns",
            target_columns.is_some(),
            !matches!(kind, None | Some(ManyToOne | ManyToMany)),
            kind.is_some(),
        ),
        ("via", association.via.is_some(), is_junction, is_junction),
        ("via_columns", association.via_columns.is_some(), is_junction, is_junction),
        ("via_target_columns", association.via_target_columns.is_some(), is_junction, is_junction),
    ];
    for (key, is_given, is_needed, is_allowed) in keys {
        if !is_given && is_needed {
            return Some(format!("needs `{key}`"));
        }
        if is_given && kind.is_none() {
            return Some(format!(
                "has `{key}`, so it needs a `kind`: \"many_to_one\", \"one_to_one\", \"one_to_many\" or \"many_to_many\""
            ));
        }
        if is_given && !is_allowed {
            return Some(format!("has `{key}`, which is only for the kind \"many_to_many\""));
        }
    }
    None
}

fn of_query(query: &QueryDefinition, spot: &Spot<'_>) -> Vec<Problem> {
    let used = query.sql.parameters();
    let mut problems = Vec::new();
    if query.sql.locks() && !query.sql.writes() && !query.writes {
        problems.push(spot.at("sql").error(
            "locks rows, which a read-only transaction cannot do; remove the locking clause, or add `writes = true`",
        ));
    }
    if query.cache_control.is_some() && (query.writes || query.sql.writes()) {
        problems.push(spot.at("cache_control").error(NOT_FOR_WRITES));
    }
    for (name, parameter) in &query.parameter {
        let spot = spot.at("parameter").at(name);
        if !used.contains(name) {
            let advice = did_you_mean(name, used.iter().map(String::as_str));
            problems.push(spot.error(format!("is not in the SQL as `:{name}`{advice}")));
        } else if parameter.optional && parameter.default.is_some() {
            problems.push(spot.error(
                "has a `default`, so it cannot be `optional`, which makes null the default",
            ));
        }
    }
    problems
}
