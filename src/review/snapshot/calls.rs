//! Compares the named queries and the functions of one role.

use super::change::{Impact, Report};

use super::facts::Facts;
use super::renames::Renames;
use super::rows::{Pair, Schemas};
use super::types::compare_types;
use crate::catalog::CallableKind;

pub fn compare_calls(report: &mut Report, old: &Facts, new: &Facts, schemas: &Schemas<'_>) {
    for kind in CallableKind::ALL {
        let word = kind.name();
        let (old, new) = (old.get(word), new.get(word));
        let renames = Renames::of_equals(old, new);
        for (name, was) in &old.children {
            match (new.children.get(name), renames.new_name(name)) {
                (Some(is), _) => compare_overloads(report, word, name, (was, is), schemas),
                (None, Some(now)) => {
                    report.add_break(
                        format!(
                            "The {word} `{name}` is gone. It may have been renamed to `{now}`."
                        ),
                        schemas.pins.call(kind, word, name, now),
                    );
                }
                (None, None) => {
                    report.add(Impact::Breaking, format!("The {word} `{name}` is gone."))
                }
            }
        }
        for (name, overloads) in new.without(old) {
            for inputs in overloads.children.keys() {
                report.add(Impact::Exposed, format!("The {word} `{name}{inputs}` is new."));
            }
        }
    }
}

/// An overload that is gone is compared with the new one that differs least from it.
fn compare_overloads(
    report: &mut Report,
    word: &str,
    name: &str,
    (old, new): (&Facts, &Facts),
    schemas: &Schemas<'_>,
) {
    let mut added = Vec::from_iter(new.without(old));
    let changes = |was: &Facts, is: &Facts| {
        compare_overload(Pair { name, old: was, new: is, set: None }, schemas)
    };
    for (inputs, was) in &old.children {
        let nearest =
            || (0..added.len()).min_by_key(|&place| changes(was, added[place].1).breaks());
        match (new.children.get(inputs), nearest()) {
            (Some(is), _) => report.0.extend(changes(was, is).0),
            (None, Some(place)) => report.0.extend(changes(was, added.remove(place).1).0),
            (None, None) => {
                report.add(Impact::Breaking, format!("The {word} `{name}{inputs}` is gone."))
            }
        }
    }
    for (inputs, is) in added {
        report.add(Impact::Exposed, format!("The {word} `{name}{inputs}` is new."));
        if let Some((rival, _)) = old
            .children
            .iter()
            .find(|(_, was)| takes_required_of(was, is) && takes_required_of(is, was))
        {
            report.add(
                Impact::Breaking,
                format!(
                    "A call of `{name}{rival}` may now be ambiguous, or go to `{name}{inputs}`."
                ),
            );
        }
    }
}

fn takes_required_of(one: &Facts, other: &Facts) -> bool {
    other.get("parameter").without(one.get("parameter")).all(|(_, it)| !it.has("required"))
}

fn compare_overload(pair: Pair<'_>, schemas: &Schemas<'_>) -> Report {
    let (Pair { name, old, new, .. }, mut report) = (pair, Report::default());
    match (old.first(), new.first()) {
        ("GET", "POST") => {
            report.add(Impact::Breaking, format!("`{name}` now writes, so it no longer takes GET."))
        }
        ("POST", "GET") => {
            report.add(Impact::Harmless, format!("`{name}` no longer writes, so it takes GET too."))
        }
        _ => {}
    }
    for (word, what) in
        [("dry_run", "allows a dry run"), ("security_definer", "runs with the rights of its owner")]
    {
        match (old.has(word), new.has(word)) {
            (false, true) => report.add(Impact::Exposed, format!("`{name}` now {what}.")),
            (true, false) => report.add(Impact::Breaking, format!("`{name}` no longer {what}.")),
            _ => {}
        }
    }
    for (parameter, was) in &old.get("parameter").children {
        let subject = format!("The parameter `{parameter}` of `{name}`");
        let Some(is) = new.get("parameter").children.get(parameter) else {
            report.add(Impact::Breaking, format!("{subject} is gone."));
            continue;
        };
        compare_types(&mut report, &subject, was, is);
        if was.has("default") && was.get("default") != is.get("default") {
            report.add(Impact::Breaking, format!("{subject} has another default."));
        }
        match (was.has("required"), is.has("required")) {
            (false, true) => report.add(Impact::Breaking, format!("{subject} is now required.")),
            (true, false) => {
                report.add(Impact::Harmless, format!("{subject} is no longer required."))
            }
            _ => {}
        }
    }
    for (parameter, is) in new.get("parameter").without(old.get("parameter")) {
        let (impact, need) = if is.has("required") {
            (Impact::Breaking, "required")
        } else {
            (Impact::Harmless, "optional")
        };
        report.add(impact, format!("`{name}` has the new {need} parameter `{parameter}`."));
    }
    match [old, new].map(|it| it.get("returns").first()) {
        [was, is] if was == is => schemas.compare_rows(&mut report, pair),
        [was, is] => {
            report.add(Impact::Breaking, format!("`{name}` returned {was}, and now returns {is}."))
        }
    }
    report
}
