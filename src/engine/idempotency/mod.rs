//! Idempotency keys. A write claims its key first, and stores its answer last, all in its own transaction.

pub mod claim;
pub mod once;
mod shown;
