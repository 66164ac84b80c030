//! The result of running a plan.

use super::Listing;
use crate::plan::write::Stored;
use crate::value::Row;

/// Each kind of operation fills its own fields. The fields stay empty if the addressed entity does
/// not exist, or the parent of the addressed association does not.
#[derive(Default)]
pub struct Outcome {
    pub list: Option<Listing>,
    /// The entity that was read, or what a write has read back, if the run had an encoder.
    pub document: Option<Document>,
    /// The row of a read of one entity with no encoder, for an answer that is a bare value.
    pub row: Option<Row>,
    /// How many entities match, or how many a write has changed.
    pub count: Option<i64>,
    /// The keys of the entities that a write was given.
    pub stored: Stored,
    /// A relational upsert has inserted some row, and not only updated.
    pub has_inserted: bool,
}

pub struct Document {
    pub bytes: Vec<u8>,
    pub entities: usize,
    /// The version of the last entity, if it was asked for and there is one.
    pub version: Option<String>,
}
