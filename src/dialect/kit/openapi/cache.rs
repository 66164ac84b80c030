//! A document is made at its first request, and kept for as long as its catalog is in use.

use std::io;
use std::sync::{Arc, Weak};

use tokio::sync::Mutex;
use tokio::task::block_in_place;

use super::document::Access;
use super::packed::Packed;
use crate::catalog::Catalog;

/// The locks let one whole document and one partial document be built at a time.
#[derive(Default)]
pub struct Documents {
    whole: Mutex<Vec<Entry>>,
    partial: Mutex<()>,
}

struct Entry {
    catalog: Weak<Catalog>,
    access: Access,
    base_path: String,
    document: Packed,
}

impl Documents {
    pub async fn whole(
        &self,
        catalog: &Arc<Catalog>,
        access: Access,
        base_path: &str,
        build: impl FnOnce() -> io::Result<Packed>,
    ) -> io::Result<Packed> {
        let mut entries = self.whole.lock().await;
        let catalog = Arc::downgrade(catalog);
        entries.retain(|entry| entry.catalog.strong_count() > 0);
        let matches = |entry: &&Entry| {
            entry.catalog.ptr_eq(&catalog) && entry.access == access && entry.base_path == base_path
        };
        if let Some(entry) = entries.iter().find(matches) {
            return Ok(entry.document.clone());
        }
        let document = block_in_place(build)?;
        entries.push(Entry {
            catalog,
            access,
            base_path: base_path.to_owned(),
            document: document.clone(),
        });
        Ok(document)
    }

    /// A partial document is not cached, since there are too many possible choices of sets.
    pub async fn partial(&self, build: impl FnOnce() -> io::Result<Packed>) -> io::Result<Packed> {
        let _guard = self.partial.lock().await;
        block_in_place(build)
    }
}
