//! What two requests must have in common to share a count.

use std::hash::{Hash, Hasher};

use sha2::{Digest, Sha256};

use super::measure::Extent;
use crate::database::Transaction;
use crate::sql::Statement;

/// A digest, so that an entry is small whatever the size of the request's values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key([u8; 32]);

impl Key {
    pub fn new(transaction: &Transaction, statement: &Statement, extent: Extent) -> Self {
        let mut digest = Sha256Hasher(Sha256::new());
        (
            transaction.replica_name(),
            transaction.identity(),
            transaction.request_context(),
            statement,
            extent,
        )
            .hash(&mut digest);
        Self(digest.0.finalize().into())
    }
}

/// A collision would give one caller the count of another, so 64 bits are too few.
struct Sha256Hasher(Sha256);

impl Hasher for Sha256Hasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.clone().finalize().iter().fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }
}
