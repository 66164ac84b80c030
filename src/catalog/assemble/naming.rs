//! Shares out the names of one set among its associations.

use std::collections::{BTreeMap, HashSet};

/// The names that one association would like.
pub struct NameRequest {
    /// The best name first. A name goes to the request of the highest rank, and to none if there is
    /// a tie.
    pub preferred: Vec<String>,
    pub rank: Rank,
    /// A name that is always granted, with a number added if it is taken.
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
    /// Each name that no request won, with the indexes of the requests that wanted it.
    pub contested: BTreeMap<String, Vec<usize>>,
    /// For each request so far, the names that it got, the best first. There is always at least
    /// one.
    pub granted: Vec<Vec<String>>,
    /// Names that only a request or a definition uses, each with the index of the request that got it.
    pub further: BTreeMap<String, usize>,
}

impl Names {
    pub fn new(properties: impl Iterator<Item = String>) -> Self {
        Self {
            taken: properties.collect(),
            contested: BTreeMap::new(),
            granted: Vec::new(),
            further: BTreeMap::new(),
        }
    }

    /// Allocates one round of names. Later rounds get only the names that are left.
    pub fn allocate(&mut self, requests: &[NameRequest]) {
        let first = self.granted.len();
        self.granted.resize(first + requests.len(), Vec::new());
        let fallbacks: Vec<String> = requests.iter().map(|c| self.reserve(&c.fallback)).collect();

        let mut rivals: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (index, request) in requests.iter().enumerate() {
            for wanted in request.preferred.iter().filter(|wanted| !self.taken.contains(*wanted)) {
                rivals.entry(wanted).or_default().push(index);
            }
        }
        for (index, (request, fallback)) in requests.iter().zip(fallbacks).enumerate() {
            let beats = |&rival: &usize| rival == index || requests[rival].rank < request.rank;
            let wins =
                |wanted: &&String| rivals.get(wanted.as_str()).is_some_and(|r| r.iter().all(beats));
            let won = request.preferred.iter().filter(wins).cloned();
            self.granted[first + index] = won.chain([fallback]).collect();
        }
        self.taken.extend(self.granted[first..].iter().flatten().cloned());
        for (name, rivals) in rivals {
            if self.taken.insert(name.to_owned()) {
                self.contested.insert(name.to_owned(), rivals.iter().map(|i| first + i).collect());
            }
        }
    }

    /// Grants each name that is free and that only one request wants.
    pub fn allocate_further(&mut self, wanted: &[(String, usize)]) {
        for (name, index) in wanted {
            if !self.taken.contains(name)
                && wanted.iter().filter(|other| other.0 == *name).count() == 1
            {
                self.further.insert(name.clone(), *index);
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
