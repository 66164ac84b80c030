//! A document is made at its first request, and kept for as long as its catalog is in use.

use std::io;
use std::sync::{Arc, Weak};

use tokio::sync::Mutex;
use tokio::task::block_in_place;

use super::{Access, Packed};
use crate::catalog::Catalog;

/// Only one whole document is made at a time, and one of a few sets.
#[derive(Default)]
pub struct Documents {
    whole: Mutex<Vec<Kept>>,
    partial: Mutex<()>,
}

struct Kept {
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
        make: impl FnOnce() -> io::Result<Packed>,
    ) -> io::Result<Packed> {
        let (mut all, catalog) = (self.whole.lock().await, Arc::downgrade(catalog));
        all.retain(|kept| kept.catalog.strong_count() > 0);
        let is_it = |kept: &&Kept| {
            kept.catalog.ptr_eq(&catalog) && kept.access == access && kept.base_path == base_path
        };
        if let Some(kept) = all.iter().find(is_it) {
            return Ok(kept.document.clone());
        }
        let document = block_in_place(make)?;
        all.push(Kept {
            catalog,
            access,
            base_path: base_path.to_owned(),
            document: document.clone(),
        });
        Ok(document)
    }

    /// It is not kept, since there is no end to the choices of sets.
    pub async fn partial(&self, make: impl FnOnce() -> io::Result<Packed>) -> io::Result<Packed> {
        let _turn = self.partial.lock().await;
        block_in_place(make)
    }
}
