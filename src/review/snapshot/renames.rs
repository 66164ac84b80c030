//! Guesses which new name stands for one that is gone. A guess only chooses the advice, since the old name
//! is a break either way.

use std::collections::{BTreeMap, HashSet};

use super::facts::Facts;

/// Beyond this many pairs of a lost and a new name, no guess is made.
const MAX_PAIRS: usize = 250_000;

/// The new name of each old one.
#[derive(Default)]
pub struct Renames<'a>(BTreeMap<&'a str, &'a str>);

impl<'a> Renames<'a> {
    /// A set is recognised by sharing most of its properties.
    pub fn of_sets(old: &'a Facts, new: &'a Facts) -> Self {
        Self::guess(old, new, |old, new| {
            let (old, new) = (old.get("property"), new.get("property"));
            let shared = old.children.keys().filter(|it| new.has(it)).count();
            let likeness = shared as f64 / old.children.len().max(new.children.len()) as f64;
            (likeness > 0.5 || (likeness == 0.5 && old.children.len() == new.children.len()))
                .then_some(likeness)
        })
    }

    /// A property is recognised by its type, and a call by its parameters and its result.
    pub fn of_equals(old: &'a Facts, new: &'a Facts) -> Self {
        Self::guess(old, new, |old, new| {
            let is_alike = old.has("type") && old.get("type") == new.get("type");
            (old == new).then_some(1.0).or(is_alike.then_some(0.5))
        })
    }

    pub fn new_name(&self, old: &str) -> Option<&'a str> {
        self.0.get(old).copied()
    }

    pub fn apply<'s>(&'s self, old: &'s str) -> &'s str {
        self.new_name(old).unwrap_or(old)
    }

    pub fn is_new_name(&self, name: &str) -> bool {
        self.0.values().any(|it| *it == name)
    }

    fn guess(
        old: &'a Facts,
        new: &'a Facts,
        likeness: impl Fn(&Facts, &Facts) -> Option<f64>,
    ) -> Self {
        let (lost, added) = (Vec::from_iter(old.without(new)), Vec::from_iter(new.without(old)));
        let mut pairs = Vec::new();
        let compared = if lost.len() * added.len() <= MAX_PAIRS { &lost[..] } else { &[] };
        for &(was, before) in compared {
            for &(is, after) in &added {
                // Of two that are equally alike, the one with the nearer name wins.
                pairs.extend(
                    likeness(before, after).map(|it| (it + strsim::jaro(was, is) / 100.0, was, is)),
                );
            }
        }
        pairs.sort_by(|one, other| other.0.total_cmp(&one.0));
        let (mut renames, mut taken) = (BTreeMap::new(), HashSet::new());
        for (_, was, is) in pairs {
            if !renames.contains_key(was.as_str()) && taken.insert(is) {
                renames.insert(was.as_str(), is.as_str());
            }
        }
        Self(renames)
    }
}
