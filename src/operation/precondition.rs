//! What must hold for a write to go ahead. The engine checks it all in the write's own transaction.

use super::{Address, Query, Select};
use crate::catalog::SetId;
use crate::error::Error;

#[derive(Default)]
pub struct Preconditions {
    /// Checked first, in this order.
    pub checks: Vec<Check>,
    /// What the version of the addressed entity's row must be.
    pub version: Expectation,
    pub max_affected: Option<u64>,
}

pub enum Check {
    /// Some entity matches.
    Exists { address: Address, query: Query, otherwise: Error },
    /// No entity matches.
    Absent { address: Address, query: Query, otherwise: Error },
    /// No row of the set has this key, not even one that is marked as deleted.
    KeyIsFree { set: SetId, key: Vec<String>, otherwise: Error },
    /// The entities that refer to the addressed entity are those that a client saw in a read of
    /// `select`. Each of `versions` is `*`, or a [`Version::WithLinks`](super::Version) followed by
    /// a dot and anything.
    LinksUnchanged { select: Select, versions: Vec<String> },
}

/// What a write requires of the version. In both lists, `*` is any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Expectation {
    pub one_of: Option<Vec<String>>,
    pub none_of: Vec<String>,
}

impl Expectation {
    pub fn is_met_by(&self, version: &str) -> bool {
        let has = |list: &Vec<String>| list.iter().any(|item| item == version || item == "*");
        self.one_of.as_ref().is_none_or(has) && !has(&self.none_of)
    }
}
