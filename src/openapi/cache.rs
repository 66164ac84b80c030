//! A document is made at its first request, and kept for as long as its catalog is in use.

use std::sync::{Arc, Weak};

use bytes::Bytes;
use tokio::sync::Mutex;
use tokio::task::block_in_place;

use super::Access;
use crate::catalog::Catalog;

/// Only one is made at a time.
#[derive(Default)]
pub struct Documents(Mutex<Vec<Kept>>);

struct Kept {
    catalog: Weak<Catalog>,
    access: Access,
    base_path: String,
    bytes: Bytes,
}

impl Documents {
    pub async fn get(
        &self,
        catalog: &Arc<Catalog>,
        access: Access,
        base_path: &str,
        make: impl FnOnce() -> Vec<u8>,
    ) -> Bytes {
        let (mut all, catalog) = (self.0.lock().await, Arc::downgrade(catalog));
        all.retain(|kept| kept.catalog.strong_count() > 0);
        let is_it = |kept: &&Kept| {
            kept.catalog.ptr_eq(&catalog) && kept.access == access && kept.base_path == base_path
        };
        if let Some(kept) = all.iter().find(is_it) {
            return kept.bytes.clone();
        }
        let bytes = Bytes::from(block_in_place(make));
        all.push(Kept { catalog, access, base_path: base_path.to_owned(), bytes: bytes.clone() });
        bytes
    }
}
