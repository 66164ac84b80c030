//! Compares the sets of one role: what can be done with them, and to which rows.

use super::change::{Impact, Report};
use super::facts::Facts;
use super::rows::{Pair, Schemas, listed};
use super::types::compare_limit;
use crate::catalog::Permission;
use crate::review::row_security::depends_on_caller;

pub fn compare_sets(report: &mut Report, schemas: &Schemas<'_>) {
    for (name, old) in &schemas.old.children {
        if let Some(now) = schemas.sets.new_name(name) {
            report.add_break(
                format!("The set `{name}` is gone. It may have been renamed to `{now}`."),
                schemas.pins.set(name, now),
            );
        }
        match schemas.new.children.get_key_value(schemas.sets.apply(name)) {
            Some((_, new)) if new == old => {}
            Some((now, new)) => {
                let pair = Pair { name, old, new, set: Some(now) };
                compare_operations(report, pair);
                compare_row_rules(report, pair, schemas);
                schemas.compare_rows(report, pair);
                compare_constraints(report, pair, schemas);
            }
            None if schemas.pins.0.suspended().any(|it| it == name) => {
                let advice = "If the table or a column has been renamed, use the new name as the key of its definition entry, and give the old name as `was` and `name`.";
                report.add(Impact::Breaking, format!("The set `{name}` is out of service, since its definition no longer fits. {advice}"));
            }
            None => report.add(Impact::Breaking, format!("The set `{name}` is gone.")),
        }
    }
    for (name, set) in schemas.new.without(schemas.old) {
        let operations = Vec::from_iter(
            Permission::ALL
                .map(Permission::name)
                .into_iter()
                .filter(|it| set.get("operation").has(it)),
        )
        .join(", ");
        let guard = if set.has("row_security") { "under" } else { "with no" };
        report.add(
            Impact::Exposed,
            format!("The set `{name}` is new, for {operations}, {guard} row security."),
        );
    }
}

/// A permissive policy adds rows, and a restrictive one takes rows away. A changed policy may do both.
fn compare_policies(report: &mut Report, Pair { name, old, new, .. }: Pair<'_>, operation: &str) {
    let [was, is] = [old, new].map(|it| it.get("policies").values_of(operation));
    let has_more = |one: &[String], other: &[String], is_restrictive: bool| {
        one.iter().any(|it| it.starts_with("restrictive ") == is_restrictive && !other.contains(it))
    };
    if has_more(was, is, false) || has_more(is, was, true) {
        report.add(Impact::Breaking, format!("The policies to {operation} `{name}` have changed, and may keep out rows that they allowed before."));
    }
    if has_more(is, was, false) || has_more(was, is, true) {
        report.add(
            Impact::Exposed,
            format!(
                "The policies to {operation} `{name}` have changed, and may allow rows that they kept out before."
            ),
        );
    }
}

fn compare_operations(report: &mut Report, pair @ Pair { name, old, new, .. }: Pair<'_>) {
    let is_switched_off = old.has("row_security") && !new.has("row_security");
    if is_switched_off {
        report.add(Impact::Exposed, format!("Row security no longer applies to `{name}`."));
    } else if !old.has("row_security") && new.has("row_security") {
        report.add(Impact::Harmless, format!("Row security now applies to `{name}`."));
    }
    for operation in Permission::ALL.map(Permission::name) {
        let [was, is] = [old, new].map(|it| it.get("operation").get(operation).first());
        let (impact, sentence) = match (was, is) {
            ("some_rows", "some_rows") => {
                compare_policies(report, pair, operation);
                continue;
            }
            _ if was == is => continue,
            (_, "") => {
                (Impact::Breaking, format!("`{name}` no longer has the operation {operation}."))
            }
            ("", _) => (Impact::Exposed, format!("`{name}` now has the operation {operation}.")),
            (_, "no_rows") => (
                Impact::Breaking,
                format!("The policies now let callers {operation} no rows of `{name}`."),
            ),
            ("all_rows", _) => (
                Impact::Breaking,
                format!("The policies now let callers {operation} only some rows of `{name}`."),
            ),
            _ if is_switched_off => continue,
            _ => (
                Impact::Exposed,
                format!(
                    "The policies now let callers {operation} {} of `{name}`.",
                    is.replace('_', " ")
                ),
            ),
        };
        report.add(impact, sentence);
    }
}

fn compare_row_rules(
    report: &mut Report,
    Pair { name, old, new, .. }: Pair<'_>,
    schemas: &Schemas<'_>,
) {
    if old.values != new.values {
        let [was, is] = [old, new].map(|it| it.first().replace('_', " "));
        report.add(Impact::Harmless, format!("`{name}` was a {was}, and is now a {is}."));
    }
    for word in ["filter", "soft_delete"].into_iter().filter(|it| old.get(it) != new.get(it)) {
        if new.has(word) {
            report.add(
                Impact::Breaking,
                format!("`{name}` has a new `{word}`, which may keep out rows that the set showed before."),
            );
        }
        if old.has(word) {
            report.add(
                Impact::Exposed,
                format!("`{name}` may show rows that its old `{word}` kept out."),
            );
        }
    }
    let sort_key_now = |key: &String| match key.strip_suffix(":desc") {
        Some(property) => format!("{}:desc", schemas.property_now(name, property)),
        None => schemas.property_now(name, key).to_owned(),
    };
    if old.values_of("sort").iter().map(sort_key_now).ne(new.values_of("sort").iter().cloned()) {
        report.add(Impact::Breaking, format!("`{name}` has a different default sort order."));
    }
    compare_limit(
        report,
        (old.get("default_limit"), new.get("default_limit")),
        &format!("By default, a page of `{name}` has"),
        "rows",
    );
    compare_limit(
        report,
        (old.get("max_limit"), new.get("max_limit")),
        &format!("A page of `{name}` has"),
        "rows",
    );
}

fn compare_constraints(
    report: &mut Report,
    Pair { name, old, new, .. }: Pair<'_>,
    schemas: &Schemas<'_>,
) {
    let stores =
        |set: &Facts| set.get("operation").has("create") || set.get("operation").has("update");
    if !stores(old) || !stores(new) {
        return;
    }
    let is_renamed = |property: &String| schemas.property_now(name, property) != property;
    let was_renamed = |now: &String| {
        old.get("property")
            .children
            .keys()
            .any(|it| is_renamed(it) && schemas.property_now(name, it) == now)
    };
    // An old client leaves a new property null, and nulls pass both kinds of constraint unless they test for null.
    let is_left_null = |it: &String| {
        let property = new.get("property").get(it);
        !old.get("property").has(it)
            && property.get("nullable").first() == "yes"
            && !property.has("default")
    };
    for (text, key) in new
        .get("unique")
        .without(old.get("unique"))
        .filter(|(_, it)| !it.values.iter().any(was_renamed))
    {
        let is_implied = |(text, old): (&String, &Facts)| {
            *text == old.values.join(",") && old.values.iter().all(|it| key.values.contains(it))
        };
        let is_plain = *text == key.values.join(",");
        let is_harmless = is_plain
            && (old.get("unique").children.iter().any(is_implied)
                || key.values.iter().any(is_left_null));
        let impact = if is_harmless { Impact::Harmless } else { Impact::Breaking };
        report.add(impact, format!("`{name}` must now be unique by `{text}`."));
    }
    for (_, key) in old.get("unique").without(new.get("unique")) {
        if key.values.iter().all(|it| new.get("property").has(it)) {
            report.add(Impact::Breaking, format!("`{name}` has lost a unique key on {}, which `$upsert` and `$match` could use to find rows.", listed(&key.values)));
        }
    }
    for (text, check) in new
        .get("check")
        .without(old.get("check"))
        .filter(|(_, it)| !it.values.iter().any(was_renamed))
    {
        let is_harmless = check.values.iter().all(is_left_null)
            && !["IS ", "COALESCE", "CASE"].iter().any(|it| text.contains(it))
            && !depends_on_caller(text);
        report.add(
            if is_harmless { Impact::Harmless } else { Impact::Breaking },
            format!("`{name}` now takes only rows where `{text}`."),
        );
    }
    for (text, _) in old
        .get("check")
        .without(new.get("check"))
        .filter(|(_, it)| !it.values.iter().any(is_renamed))
    {
        report.add(Impact::Harmless, format!("`{name}` no longer checks that `{text}`."));
    }
    if new.has("check_option") && !old.has("check_option") {
        report.add(Impact::Breaking, format!("`{name}` now refuses a row that it would not show."));
    }
    let lacking =
        |set: &Facts| set.get("required_but_not_offered").first().parse().unwrap_or(0_usize);
    if lacking(new) > lacking(old) && old.get("operation").has("create") {
        report.add(Impact::Breaking, format!("A new `{name}` now needs a column that callers cannot set. Give that column a default."));
    }
}
