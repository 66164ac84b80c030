//! Files, which go to and from PostgreSQL a chunk at a time.

mod claim;
mod download;
mod sweep;
mod upload;

pub(super) use claim::{claim, unknown_upload};
pub use download::File;
pub use sweep::Swept;
pub use upload::Upload;

use crate::database::{Identity, Transaction};
use crate::error::{Code, Error, Result};
use crate::sql::store;

/// The database is asked, since the catalog may not have seen the migration yet.
pub(super) async fn require_store(transaction: &mut Transaction) -> Result<()> {
    if transaction.scalar(&store::exists()).await? {
        return Ok(());
    }
    Err(Error::new(Code::NoFileStore, "The database has no file store.")
        .hint("Whoever runs the gateway can create the file store with `rowgate migrate`."))
}

pub(super) fn uploader(identity: Option<&Identity>) -> String {
    identity.map(Identity::digest).unwrap_or_default()
}
