//! Shares out the names of one set among its associations.

use std::collections::{BTreeMap, HashSet};

/// The names that one association would like.
pub struct Claim {
    /// Best first. Each is won by the only claim of the highest rank, or by none.
    pub wishes: Vec<String>,
    pub rank: Rank,
    /// Its own whatever becomes of the wishes; a number is added if it must be.
    pub fallback: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    ManyToMany,
    Direct,
    NamedAfterParent,
}

pub struct Names {
    taken: HashSet<String>,
    /// Names with no winner, each with the claims that wanted it.
    pub contested: BTreeMap<String, Vec<usize>>,
    /// For each claim so far, the names that it got, best first and never none.
    pub granted: Vec<Vec<String>>,
}

impl Names {
    pub fn new(properties: impl Iterator<Item = String>) -> Self {
        Self { taken: properties.collect(), contested: BTreeMap::new(), granted: Vec::new() }
    }

    /// Each round is settled for good: later claims get what is left.
    pub fn settle(&mut self, claims: &[Claim]) {
        let first = self.granted.len();
        self.granted.resize(first + claims.len(), Vec::new());
        let fallbacks: Vec<String> = claims.iter().map(|c| self.reserve(&c.fallback)).collect();

        let mut rivals: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (index, claim) in claims.iter().enumerate() {
            for wish in claim.wishes.iter().filter(|wish| !self.taken.contains(*wish)) {
                rivals.entry(wish).or_default().push(index);
            }
        }
        for (index, (claim, fallback)) in claims.iter().zip(fallbacks).enumerate() {
            let beats = |&rival: &usize| rival == index || claims[rival].rank < claim.rank;
            let wins =
                |wish: &&String| rivals.get(wish.as_str()).is_some_and(|r| r.iter().all(beats));
            let won = claim.wishes.iter().filter(wins).cloned();
            self.granted[first + index] = won.chain([fallback]).collect();
        }
        self.taken.extend(self.granted[first..].iter().flatten().cloned());
        for (name, rivals) in rivals {
            if self.taken.insert(name.to_owned()) {
                self.contested.insert(name.to_owned(), rivals.iter().map(|i| first + i).collect());
            }
        }
    }

    fn reserve(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        let mut number = 1;
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}

/// `language` for `language_id`, `languageId` or `language_ID`.
pub fn stem(column: &str) -> Option<&str> {
    ["_id", "_ID", "Id"]
        .iter()
        .find_map(|ending| column.strip_suffix(ending))
        .map(|stem| stem.trim_end_matches('_'))
        .filter(|stem| !stem.is_empty())
}
