//! Bounds the memory that the bodies of all requests, or of all answers, take together.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Code, Error, Result};

/// A body this short is always taken, so that uploads cannot keep small writes out.
pub const UNCOUNTED_BYTES: usize = 64 << 10;

#[derive(Clone, Default)]
pub struct BodyBudget(Arc<AtomicUsize>);

/// One request's part, given back when it is dropped.
pub struct Share {
    budget: BodyBudget,
    limit: usize,
    bytes: usize,
}

impl BodyBudget {
    pub fn share(&self, limit: usize) -> Share {
        Share { budget: self.clone(), limit, bytes: 0 }
    }
}

impl Share {
    pub fn grow_to(&mut self, bytes: usize) -> Result<()> {
        if bytes <= self.bytes.max(UNCOUNTED_BYTES) {
            return Ok(());
        }
        let grown = |used: usize| -> Option<usize> {
            let others = used - self.bytes;
            (others == 0 || others + bytes <= self.limit).then_some(others + bytes)
        };
        let outcome = self.budget.0.try_update(Ordering::Relaxed, Ordering::Relaxed, grown);
        outcome.map(|_| self.bytes = bytes).map_err(|_| {
            Error::new(Code::Overloaded, "The gateway has no room for another large body just now.")
        })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.budget.0.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
