//! Compares what sets and the results of calls have in common: a key, properties and associations.

use std::collections::BTreeMap;

use super::change::{Impact, Report};
use super::facts::Facts;
use super::pins::Pins;
use super::renames::Renames;
use super::types::compare_types;

/// Parameters that a property of the same name takes the place of.
const PARAMETERS: [&str; 5] = ["limit", "offset", "sort", "order", "links"];

/// The old and the new sets of one role, with what seems to have been renamed.
pub struct Schemas<'a> {
    pub old: &'a Facts,
    pub new: &'a Facts,
    pub pins: Pins<'a>,
    pub sets: Renames<'a>,
    /// By the old name of the set.
    properties: BTreeMap<&'a str, Renames<'a>>,
}

/// A set or a call, before and after.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    /// The old name.
    pub name: &'a str,
    pub old: &'a Facts,
    pub new: &'a Facts,
    /// The new name of the set. `None` for a call.
    pub set: Option<&'a str>,
}

impl<'a> Schemas<'a> {
    pub fn new(old: &'a Facts, new: &'a Facts, pins: Pins<'a>) -> Self {
        let sets = Renames::of_sets(old, new);
        let of_properties = |(name, set): (&'a String, &'a Facts)| {
            let now = new.get(sets.apply(name));
            (name.as_str(), Renames::of_equals(set.get("property"), now.get("property")))
        };
        Self { old, new, pins, properties: old.children.iter().map(of_properties).collect(), sets }
    }

    /// The name that an old property of an old set seems to have now.
    pub fn property_now<'s>(&'s self, set: &str, property: &'s str) -> &'s str {
        self.properties.get(set).map_or(property, |it| it.apply(property))
    }

    pub fn compare_rows(&self, report: &mut Report, pair: Pair<'_>) {
        let Pair { name, old, new, .. } = pair;
        let (was, is) = (old.values_of("key"), new.values_of("key"));
        if was.is_empty() && !is.is_empty() {
            report.add(Impact::Harmless, format!("`{name}` now has the key {}.", listed(is)));
        } else if was.iter().map(|it| self.property_now(name, it)).ne(is) {
            let sentence = match is {
                [] => format!("`{name}` no longer has a key, which was {}.", listed(was)),
                _ => format!("The key of `{name}` was {}, and is now {}.", listed(was), listed(is)),
            };
            report.add_break(sentence, pair.set.and_then(|set| self.pins.key(set, was)));
        }
        compare_description(report, &format!("`{name}`"), old, new);
        self.compare_properties(report, pair);
        self.compare_associations(report, pair);
    }

    fn compare_properties(&self, report: &mut Report, pair: Pair<'_>) {
        let (owner, old, new) = (pair.name, pair.old.get("property"), pair.new.get("property"));
        let renames = Renames::of_equals(old, new);
        for (name, was) in &old.children {
            let subject = format!("`{owner}.{name}`");
            if let Some(is) = renames.new_name(name) {
                let pin = pair.set.and_then(|set| self.pins.property(set, name, is));
                report.add_break(
                    format!("The property {subject} is gone. It may have been renamed to `{is}`."),
                    pin,
                );
            }
            match new.children.get(renames.apply(name)) {
                Some(is) => compare_property(report, &subject, was, is, pair),
                None => report.add(Impact::Breaking, format!("The property {subject} is gone.")),
            }
        }
        for (name, is) in new.without(old) {
            report.add(
                Impact::Exposed,
                format!(
                    "The property `{owner}.{name}` is new, for {}.",
                    is.values_of("access").join(", ")
                ),
            );
            if is.has("required")
                && pair.old.get("operation").has("create")
                && !renames.is_new_name(name)
            {
                report.add(Impact::Breaking, format!("The new property `{owner}.{name}` is required, so a create without it fails. Give its column a default."));
            }
            if PARAMETERS.contains(&name.as_str()) && is.includes("access", "read") {
                let pin = pair.set.and_then(|set| self.pins.out_of_the_way(set, name));
                report.add_break(format!("The new property `{owner}.{name}` takes the place of `{name}` in requests and answers."), pin);
            }
        }
    }

    fn compare_associations(&self, report: &mut Report, pair: Pair<'_>) {
        let (owner, old, new) =
            (pair.name, pair.old.get("association"), pair.new.get("association"));
        for (name, was) in &old.children {
            let (subject, words) =
                (format!("`{owner}.{name}`"), self.identity_now(owner, &was.values));
            let pin = || {
                pair.set
                    .filter(|_| was.has("listed") && words == was.values)
                    .and_then(|set| self.pins.association(set, name, &words))
            };
            let Some(is) = new.children.get(name) else {
                let choices = pair.new.get("ambiguous").values_of(name);
                if !choices.is_empty() {
                    report.add_break(
                        format!(
                            "The association {subject} has become ambiguous: it could be {}.",
                            listed(choices)
                        ),
                        pin(),
                    );
                } else if pair.new.get("property").has(name) {
                    let pin = pair.set.and_then(|set| self.pins.out_of_the_way(set, name));
                    report.add_break(
                        format!("The association {subject} has lost its name to a property."),
                        pin,
                    );
                } else if words != was.values {
                    report.add(Impact::Breaking, format!("The association {subject} is gone, because the column or set that it was named after has been renamed."));
                } else {
                    report.add_break(format!("The association {subject} is gone."), pin());
                }
                continue;
            };
            if !leads_to_the_same(&words, &is.values) {
                report.add_break(
                    format!(
                        "The association {subject} was `{}`, and is now `{}`.",
                        was.values.join(" "),
                        is.values.join(" ")
                    ),
                    pin(),
                );
            } else if was.has("listed") && !is.has("listed") {
                report.add_break(
                    format!("The association {subject} has another name in answers."),
                    pin(),
                );
            } else if has_other_on_delete(was, is)
                && [pair.old, pair.new].iter().all(|it| it.get("operation").has("delete"))
            {
                report.add(
                    Impact::Breaking,
                    format!("The foreign key of {subject} has another ON DELETE action."),
                );
            } else if was.has("composition") != is.has("composition") {
                let when = if is.has("composition") { "now" } else { "no longer" };
                report.add(
                    Impact::Breaking,
                    format!("A delete from `{owner}` {when} deletes its `{name}` too."),
                );
            }
            compare_description(report, &subject, was, is);
        }
        for (name, _) in new.without(old).filter(|(_, it)| it.has("listed")) {
            report.add(Impact::Harmless, format!("The association `{owner}.{name}` is new."));
        }
    }

    /// The words that tell an old association apart, with the names that seem to be in use now.
    fn identity_now(&self, owner: &str, words: &[String]) -> Vec<String> {
        let (holder, first_column) = match words {
            [_, _, via, junction, ..] if via == "via" => (junction.as_str(), 5),
            [kind, ..] if kind == "many_to_one" => (owner, 3),
            [_, target, ..] => (target.as_str(), 3),
            _ => return words.to_vec(),
        };
        let now = |(place, word): (usize, &String)| match place {
            _ if place >= first_column => self.property_now(holder, word).to_owned(),
            1 | 3 => self.sets.apply(word).to_owned(),
            _ => word.clone(),
        };
        words.iter().enumerate().map(now).collect()
    }
}

/// A foreign key that gains a tenant's id leads to the same rows as before.
fn leads_to_the_same(was: &[String], is: &[String]) -> bool {
    was.iter().take(2).eq(is.iter().take(2)) && was.iter().all(|word| is.contains(word))
}

fn compare_property(report: &mut Report, subject: &str, old: &Facts, new: &Facts, pair: Pair<'_>) {
    compare_types(report, subject, old, new);
    compare_description(report, subject, old, new);
    // A change to a whole operation is reported once, for the set.
    let is_in_both = |it: &&String| {
        pair.set.is_none() || [pair.old, pair.new].iter().all(|set| set.get("operation").has(it))
    };
    for operation in
        old.values_of("access").iter().filter(is_in_both).filter(|it| !new.includes("access", it))
    {
        report.add(Impact::Breaking, format!("{subject} is no longer open to {operation}."));
    }
    for operation in
        new.values_of("access").iter().filter(is_in_both).filter(|it| !old.includes("access", it))
    {
        report.add(Impact::Exposed, format!("{subject} is now open to {operation}."));
    }
    let is_written = old.values_of("access").iter().any(|it| it != "read");
    let impact = |is_break: bool| if is_break { Impact::Breaking } else { Impact::Harmless };
    match (old.get("nullable").first(), new.get("nullable").first()) {
        ("no", "yes" | "only_in_answers") => report
            .add(impact(old.includes("access", "read")), format!("{subject} can now be null.")),
        ("yes", "no" | "only_in_answers") => {
            report.add(impact(is_written), format!("{subject} no longer takes null."))
        }
        _ => {}
    }
    match (old.has("required"), new.has("required")) {
        (false, true) if pair.old.get("operation").has("create") => {
            report.add(Impact::Breaking, format!("{subject} is now required in a create."))
        }
        (true, false) if new.includes("access", "create") => {
            report.add(Impact::Harmless, format!("{subject} is no longer required."))
        }
        _ => {}
    }
    for (word, is_break, what) in [
        ("collation", true, "collation, so it sorts and compares differently"),
        ("file", true, "`file` in its definition"),
        ("default", false, "default"),
    ] {
        if old.get(word) != new.get(word) {
            report.add(impact(is_break), format!("{subject} has another {what}."));
        }
    }
}

fn compare_description(report: &mut Report, subject: &str, old: &Facts, new: &Facts) {
    if old.get("description") != new.get("description") {
        report.add(Impact::Harmless, format!("{subject} has another description."));
    }
}

pub fn listed(names: &[String]) -> String {
    format!("`{}`", names.join("`, `"))
}

fn has_other_on_delete(was: &Facts, is: &Facts) -> bool {
    fn action(facts: &Facts) -> &str {
        let stated = ["on_delete_behind_view", "on_delete"].into_iter().find(|it| facts.has(it));
        stated.map_or("restrict", |it| facts.get(it).first())
    }
    // An older snapshot says `keep` of every view.
    let is_unknown = is.has("on_delete_behind_view")
        && !was.has("on_delete_behind_view")
        && action(was) == "keep";
    !is_unknown && action(was) != action(is)
}
