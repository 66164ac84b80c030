//! The key of one attempt at a request.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::shown::Shown;
use crate::catalog::Catalog;
use crate::database::{Database, Identity, Transaction};
use crate::error::{Code, Error, Result};
use crate::sql::idempotency::{self, Key};

pub struct Claim {
    pub(super) key: Key,
    /// A digest of the caller's claims.
    pub(super) claims: String,
    pub shown: Mutex<Shown>,
    /// The write, complete but for its answer and its COMMIT.
    pub(super) parked: Mutex<Option<Transaction>>,
    /// The last transaction has found the key free.
    pub(super) was_free: AtomicBool,
}

impl Claim {
    pub fn new(caller: &Identity, key: &str, catalog: &Catalog) -> Result<Self> {
        if !catalog.has_key_store {
            return Err(Error::new(
                Code::NoFileStore,
                "The database has no store for idempotency keys.",
            )
            .hint(
                "Whoever runs the gateway can create or upgrade the store with `rowgate migrate`.",
            ));
        }
        Ok(Self {
            key: Key { caller: caller.digest(), text: key.to_owned() },
            claims: caller.claims_digest(),
            shown: Mutex::default(),
            parked: Mutex::default(),
            was_free: AtomicBool::new(false),
        })
    }

    /// Fails if the key has been used, and so ends the job before it writes.
    pub async fn begin_write(&self, database: &Database) -> Result<Transaction> {
        if self.parked.lock().is_some() {
            return Err(Error::new(
                Code::Internal,
                "A request with an idempotency key can have only one write transaction.",
            ));
        }
        let mut transaction = database.begin_write().await?;
        let is_free = transaction.scalar(&idempotency::claim(&self.key)).await?;
        self.was_free.store(is_free, Ordering::Relaxed);
        if is_free { Ok(transaction) } else { Err(reused()) }
    }

    pub async fn park(&self, mut transaction: Transaction) -> Result<()> {
        transaction.prepare_to_commit(true).await?;
        *self.parked.lock() = Some(transaction);
        Ok(())
    }
}

pub(super) fn reused() -> Error {
    Error::new(Code::IdempotencyKeyReused, "The idempotency key has been used for a request with another method, target, body or header.")
        .hint("Use a new key for each new write, and repeat a request exactly as it was.")
}
