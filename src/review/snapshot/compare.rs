//! What has changed between two snapshots, and for whom.

use std::collections::BTreeMap;

use super::calls::compare_calls;
use super::change::{Change, Impact, Report};
use super::describe::role_label;
use super::facts::Facts;
use super::pins::Pins;
use super::rows::Schemas;
use super::sets::compare_sets;
use super::types::compare_limit;
use crate::review::api::Caller;

/// `callers` are those of the new API. The changes come by their impact, and then in the order of the sets.
pub fn compare(old: &Facts, new: &Facts, callers: &[Caller]) -> Vec<Change> {
    let mut changes: Vec<Change> = Vec::new();
    let mut places: BTreeMap<(Impact, String), usize> = BTreeMap::new();
    let mut add = |role: &String, report: Report| {
        for change in report.0 {
            let place =
                *places.entry((change.impact, change.sentence.clone())).or_insert(changes.len());
            if place == changes.len() {
                changes.push(change);
            }
            changes[place].roles.insert(role.clone());
        }
    };
    for (role, _) in old.get("role").without(new.get("role")) {
        let mut report = Report::default();
        report.add(Impact::Breaking, "No caller has this role any more.".into());
        add(role, report);
    }
    for caller in callers {
        let role = role_label(caller).to_owned();
        let (was, is) = (old.get("role").get(&role), new.get("role").get(&role));
        let mut report = Report::default();
        match (old.get("writes").first(), new.get("writes").first()) {
            ("on", "off") => report.add(
                Impact::Breaking,
                "Writes are off. If the gateway does allow writes, add --allow-writes.".into(),
            ),
            ("off", "on") => report.add(Impact::Exposed, "Writes are on.".into()),
            _ => {}
        }
        compare_role(&mut report, was, is, Pins(&caller.catalog));
        add(&role, report);
    }
    changes.sort_by_key(|it| it.impact);
    changes
}

fn compare_role(report: &mut Report, old: &Facts, new: &Facts, pins: Pins<'_>) {
    match (old.first(), new.first()) {
        ("", _) => report.add(Impact::Exposed, "The role is new.".into()),
        ("anonymous", "authenticated") => report
            .add(Impact::Breaking, "Callers with no credentials no longer have this role.".into()),
        ("authenticated", "anonymous") => {
            report.add(Impact::Exposed, "Callers with no credentials now have this role.".into())
        }
        _ => {}
    }
    if !old.values.is_empty() {
        compare_limit(report, (old.get("max_rows"), new.get("max_rows")), "A list has", "rows");
    }
    // An older snapshot may not have this fact.
    match (old.get("cascade").first(), new.get("cascade").first()) {
        ("declared", "all") => report.add(
            Impact::Breaking,
            "`write.cascade` is now `all`, so every delete takes its dependants with it.".into(),
        ),
        ("all", "declared") => report.add(
            Impact::Breaking,
            "`write.cascade` is now `declared`, so dependants may block a delete.".into(),
        ),
        _ => {}
    }
    let schemas = Schemas::new(old.get("set"), new.get("set"), pins);
    compare_sets(report, &schemas);
    compare_calls(report, old, new, &schemas);
}
