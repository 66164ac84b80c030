//! One difference between two snapshots.

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Impact {
    /// A request that worked may now fail, or get an answer that its client does not expect.
    Breaking,
    /// A caller can reach something that it could not.
    Exposed,
    Harmless,
}

pub struct Change {
    pub impact: Impact,
    pub sentence: String,
    /// The lines of a definition file that would keep the old API.
    pub definition: Option<String>,
    pub roles: BTreeSet<String>,
}

/// The changes for one role.
#[derive(Default)]
pub struct Report(pub Vec<Change>);

impl Report {
    pub fn add(&mut self, impact: Impact, sentence: String) {
        self.0.push(Change { impact, sentence, definition: None, roles: BTreeSet::new() });
    }

    pub fn add_break(&mut self, sentence: String, definition: Option<String>) {
        self.0.push(Change {
            impact: Impact::Breaking,
            sentence,
            definition,
            roles: BTreeSet::new(),
        });
    }

    pub fn breaks(&self) -> usize {
        self.0.iter().filter(|it| it.impact == Impact::Breaking).count()
    }
}
