//! What to do with the addressed entities.

use super::{BodyOptions, Entities, Intent, Preconditions, Select};

pub enum Verb<'a> {
    /// If the address is a call that writes, the call is made once, and what it returns is read.
    Read(Read),
    /// Gives the SQL and PostgreSQL's plan of a read, in place of its rows.
    Explain(Read, Explain),
    Write(Box<Write<'a>>),
    /// Calls a query or a function that gives no rows.
    Call,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Read {
    List,
    /// The count and the next page of a list. Its rows will not be sent, so a long one is not started.
    ListHead,
    /// The entity at an address that can have only one.
    One(Version),
    /// The only row of a list. The outcome's count is 0, 1, or 2 for several.
    OnlyRow,
    /// The exact number of matching entities.
    Count,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Explain {
    Plan,
    /// Runs the read too, for its real times and numbers of rows.
    Analyze,
}

/// What the version of an entity covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    NotWanted,
    OfRow,
    /// The row, and the entities that the read shows to refer to it. Those links are in other rows, so
    /// the row's version alone would let a write undo them unseen.
    WithLinks,
}

pub struct Write<'a> {
    pub change: Change<'a>,
    pub preconditions: Preconditions,
    pub read_back: ReadBack,
}

pub enum Change<'a> {
    Save {
        intent: Intent,
        entities: &'a dyn Entities,
        options: BodyOptions,
    },
    /// With `cascades` unset, the gateway's setting decides.
    Delete {
        cascades: Option<bool>,
    },
    /// Deletes one entity, and succeeds if there is none. An entity that a policy keeps is an error.
    DeleteIfPresent,
    /// Takes an entity out of the addressed association, and keeps it. A to-one needs no `member`.
    Unlink {
        member: Option<Vec<String>>,
    },
    /// Takes out `member`, or else every entity, and deletes those that are parts of a composition.
    Remove {
        member: Option<Vec<String>>,
    },
}

/// What to read after a write and before its commit. Nothing is read unless the run has an encoder.
pub enum ReadBack {
    Nothing,
    /// The entities that the write is about.
    Written(Select),
    /// The one entity that is saved, with its [`Version::WithLinks`]. A policy may hide it.
    Saved(Select),
    /// The entity whose association is addressed. The write fails if there is none.
    Owner(Select),
}

impl From<Read> for Verb<'_> {
    fn from(read: Read) -> Self {
        Self::Read(read)
    }
}

impl<'a> From<Write<'a>> for Verb<'a> {
    fn from(write: Write<'a>) -> Self {
        Self::Write(Box::new(write))
    }
}
