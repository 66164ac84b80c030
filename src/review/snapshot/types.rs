//! A type by what its values look like and what it takes. Its name in the database is no part of the API.

use super::change::{Impact, Report};
use super::facts::Facts;
use crate::value::{Capacity, Kind, Type};

/// Each of these takes all that those before it do, and shows it alike.
const INTEGERS: [&str; 3] = ["smallint", "integer", "bigint"];

const LIMITS: [(&str, &str); 3] = [
    ("max_length", "characters"),
    ("max_whole_digits", "whole digits"),
    ("max_decimals", "decimals"),
];

pub fn describe_type(facts: &mut Facts, value_type: &Type) {
    let label = match (&value_type.kind, value_type.capacity) {
        (Kind::Array(element), _) => {
            describe_type(facts, element);
            facts.at("type").values.insert(0, "array".into());
            return;
        }
        (Kind::Enum(labels), _) => {
            facts.state("labels", labels);
            "enum".into()
        }
        (Kind::Composite(fields), _) => {
            for field in fields {
                describe_type(
                    facts.at("field").at(&field.name),
                    &field.value_type.with_own_capacity(),
                );
            }
            "record".into()
        }
        _ if value_type.label == "character varying" => "text".into(),
        (_, Some(Capacity::PaddedCharacters(size) | Capacity::Bits(size))) => {
            format!("{}({size})", value_type.label)
        }
        (_, Some(Capacity::Interval(modifier @ 0..))) => format!("interval({modifier})"),
        _ => value_type.label.clone(),
    };
    facts.state("type", [label]);
    match value_type.capacity {
        Some(Capacity::Characters(most) | Capacity::Bytes(most)) => {
            facts.state("max_length", [most])
        }
        Some(Capacity::SecondDecimals(most @ ..6)) => facts.state("max_decimals", [most]),
        Some(Capacity::Digits { whole, decimals }) => {
            facts.state("max_whole_digits", [whole]);
            facts.state("max_decimals", [decimals]);
        }
        _ => {}
    }
}

/// `subject` is the property or the parameter, in backticks.
pub fn compare_types(report: &mut Report, subject: &str, old: &Facts, new: &Facts) {
    let (was, is) = (old.values_of("type"), new.values_of("type"));
    if was != is {
        let impact = if is_wider_integer(was, is) { Impact::Harmless } else { Impact::Breaking };
        report.add(
            impact,
            format!(
                "{subject} was of the type {}, and is now of the type {}.",
                was.join(" of "),
                is.join(" of ")
            ),
        );
        return;
    }
    for (word, unit) in LIMITS {
        compare_limit(report, (old.get(word), new.get(word)), &format!("{subject} takes"), unit);
    }
    compare_labels(report, subject, old.values_of("labels"), new.values_of("labels"));
    for (name, field) in &old.get("field").children {
        let subject = format!("The field `{name}` of {subject}");
        match new.get("field").children.get(name) {
            Some(now) => compare_types(report, &subject, field, now),
            None => report.add(Impact::Breaking, format!("{subject} is gone.")),
        }
    }
    for (name, _) in new.get("field").without(old.get("field")) {
        report.add(Impact::Exposed, format!("{subject} has the new field `{name}`."));
    }
}

/// No limit is the widest.
pub fn compare_limit(report: &mut Report, (old, new): (&Facts, &Facts), start: &str, unit: &str) {
    let [was, is] = [old, new].map(|it| it.first().parse().unwrap_or(i64::MAX));
    let said = |limit: i64| {
        if limit == i64::MAX { "any number of".into() } else { format!("up to {limit}") }
    };
    if was != is {
        let impact = if is < was { Impact::Breaking } else { Impact::Harmless };
        report
            .add(impact, format!("{start} {} {unit}, in place of {} {unit}.", said(is), said(was)));
    }
}

fn is_wider_integer(was: &[String], is: &[String]) -> bool {
    let rank = |words: &[String]| {
        INTEGERS.iter().position(|it| words.last().is_some_and(|last| last == it))
    };
    was.len() == is.len() && rank(was).zip(rank(is)).is_some_and(|(was, is)| was < is)
}

fn compare_labels(report: &mut Report, subject: &str, was: &[String], is: &[String]) {
    for label in was.iter().filter(|it| !is.contains(it)) {
        report.add(Impact::Breaking, format!("{subject} no longer has the label `{label}`."));
    }
    for label in is.iter().filter(|it| !was.contains(it)) {
        report.add(Impact::Harmless, format!("{subject} has the new label `{label}`."));
    }
    if was.iter().filter(|it| is.contains(it)).ne(is.iter().filter(|it| was.contains(it))) {
        report.add(Impact::Breaking, format!("The labels of {subject} sort in another order."));
    }
}
