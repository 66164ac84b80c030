//! Bounds the memory that the bodies of all requests, or all answers, take together.
//!
//! Memory is charged before it is taken. A request is refused if it would go past the limit together
//! with the others, so one that is alone always fits.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;
use parking_lot::Mutex;

use crate::error::{Code, Error, Result};

/// A body this short is always taken, so that uploads cannot keep small writes out.
pub const UNCOUNTED_BODY_BYTES: usize = 64 << 10;
/// An answer this short is always sent, so that slow clients cannot keep ordinary pages from
/// others.
pub const UNCOUNTED_ANSWER_BYTES: usize = 1 << 20;

/// `limits.live_queries` alone bounds the memory of live lists this short.
const UNCOUNTED_LIVE_BYTES: usize = 16 << 10;

/// What all the requests of a process have been charged.
#[derive(Default)]
pub struct Budgets {
    bodies: Arc<AtomicUsize>,
    answers: Arc<AtomicUsize>,
    answers_to_writes: Arc<AtomicUsize>,
    live_lists: Arc<AtomicUsize>,
}

/// One request's accounts. The default has no limits.
#[derive(Clone, Default)]
pub struct Memory {
    pub body: Account,
    pub answer: Account,
    /// Counted apart from `answer`, so that slow readers cannot make a write fail.
    pub answer_to_write: Account,
}

#[derive(Clone, Default)]
pub struct Account(Option<Arc<Limited>>);

struct Limited {
    total: Arc<AtomicUsize>,
    limit: usize,
    uncounted: usize,
    noun: &'static str,
    held: Mutex<Held>,
}

#[derive(Default)]
struct Held {
    bytes: usize,
    /// The part of `bytes` that no [`Charge`] will give back.
    kept: usize,
}

/// Bytes of an account, which are given back when the charge is dropped.
#[derive(Default)]
pub struct Charge {
    account: Account,
    bytes: usize,
}

struct Charged {
    bytes: Bytes,
    _charge: Charge,
}

impl Budgets {
    /// The account of one list that live queries hold. Such lists have a budget of their own, since they stay.
    pub fn for_live_list(&self, limit: usize) -> Account {
        let total = self.live_lists.clone();
        Account(Some(Arc::new(Limited {
            total,
            limit,
            uncounted: UNCOUNTED_LIVE_BYTES,
            noun: "live query",
            held: Mutex::default(),
        })))
    }

    pub fn for_request(&self, all_bodies_bytes: usize, all_answers_bytes: usize) -> Memory {
        let account =
            |total: &Arc<AtomicUsize>, limit: usize, uncounted: usize, noun: &'static str| {
                let total = total.clone();
                let held = Mutex::default();
                Account(Some(Arc::new(Limited { total, limit, uncounted, noun, held })))
            };
        let for_answers =
            |total| account(total, all_answers_bytes, UNCOUNTED_ANSWER_BYTES, "answer");
        Memory {
            body: account(&self.bodies, all_bodies_bytes, UNCOUNTED_BODY_BYTES, "body"),
            answer: for_answers(&self.answers),
            answer_to_write: for_answers(&self.answers_to_writes),
        }
    }
}

impl Memory {
    /// Gives back all that the request has kept, once its answer is ready. Only `whole` counts from
    /// now on, until its last byte has been sent. If `is_committed`, the answer is never refused,
    /// since the client must learn that its write was stored.
    pub fn settle(&self, whole: Bytes, is_committed: bool) -> Result<Bytes> {
        let mut charge = self.answer.take_kept();
        let mut of_write = self.answer_to_write.take_kept();
        drop(self.body.take_kept());
        if !is_committed {
            charge.resize(whole.len())?;
            return Ok(charge.attach(whole));
        }
        charge.resize_regardless(whole.len());
        of_write.resize_regardless(whole.len());
        Ok(charge.attach(of_write.attach(whole)))
    }
}

impl Account {
    #[cfg(any(test, fuzzing))]
    pub const UNLIMITED: &Self = &Self(None);

    /// A new charge of no bytes.
    pub fn charge(&self) -> Charge {
        Charge { account: self.clone(), bytes: 0 }
    }

    fn take_kept(&self) -> Charge {
        let bytes = self.0.as_ref().map_or(0, |it| std::mem::take(&mut it.held.lock().kept));
        Charge { account: self.clone(), bytes }
    }
}

impl Limited {
    fn counted(&self, bytes: usize) -> usize {
        if bytes > self.uncounted { bytes } else { 0 }
    }

    /// Returns whether there was room.
    fn replace(&self, old_bytes: usize, new_bytes: usize, limit: usize) -> bool {
        let mut held = self.held.lock();
        let bytes = held.bytes - old_bytes + new_bytes;
        let (before, after) = (self.counted(held.bytes), self.counted(bytes));
        let changed = |total: usize| -> Option<usize> {
            let others = total - before;
            (after < before || others == 0 || others + after <= limit).then_some(others + after)
        };
        let has_room = before == after
            || self.total.try_update(Ordering::Relaxed, Ordering::Relaxed, changed).is_ok();
        if has_room {
            held.bytes = bytes;
        }
        has_room
    }
}

impl Drop for Limited {
    fn drop(&mut self) {
        let bytes = self.held.get_mut().bytes;
        self.replace(bytes, 0, usize::MAX);
    }
}

impl Charge {
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        if let Some(account) = &self.account.0
            && !account.replace(self.bytes, bytes, account.limit)
        {
            let detail = format!(
                "The gateway has no memory to spare for another large {} just now.",
                account.noun
            );
            return Err(Error::new(Code::Overloaded, detail));
        }
        self.bytes = bytes;
        Ok(())
    }

    /// Ignores the limit. Use it only for memory that another charge has made room for.
    pub fn resize_regardless(&mut self, bytes: usize) {
        if let Some(account) = &self.account.0 {
            account.replace(self.bytes, bytes, usize::MAX);
        }
        self.bytes = bytes;
    }

    /// Moves all the bytes to a new charge, and leaves this charge empty.
    pub fn split_off(&mut self) -> Self {
        Self { account: self.account.clone(), bytes: std::mem::take(&mut self.bytes) }
    }

    /// Keeps the bytes counted until the request is [settled](Memory::settle), for memory that
    /// outlives its charge.
    pub fn keep(mut self) {
        if let Some(account) = &self.account.0 {
            account.held.lock().kept += std::mem::take(&mut self.bytes);
        }
    }

    /// Keeps the charge for as long as any part of `bytes` is in use.
    pub fn attach(self, bytes: Bytes) -> Bytes {
        match &self.account.0 {
            Some(account) if self.bytes > account.uncounted => {
                Bytes::from_owner(Charged { bytes, _charge: self })
            }
            _ => bytes,
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.resize_regardless(0);
        }
    }
}

impl AsRef<[u8]> for Charged {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    #[test]
    fn only_a_request_that_is_alone_may_go_past_the_limit() {
        let budgets = Budgets::default();
        let [one, other] = [(); 2].map(|()| budgets.for_request(0, 10 * MIB));
        let (mut first, mut second) = (one.answer.charge(), other.answer.charge());
        first.resize(20 * MIB).unwrap();
        one.answer.charge().resize(20 * MIB).unwrap();
        second.resize(MIB).unwrap();
        assert!(second.resize(2 * MIB).is_err());
        first.resize(8 * MIB).unwrap();
        second.resize(2 * MIB).unwrap();
        assert!(first.resize(9 * MIB).is_err());
    }

    #[test]
    fn all_is_given_back_however_a_request_ends() {
        let budgets = Budgets::default();
        let total = || budgets.answers.load(Ordering::Relaxed);
        for is_settled in [false, true] {
            let memory = budgets.for_request(0, 10 * MIB);
            let mut charge = memory.answer.charge();
            charge.resize(5 * MIB).unwrap();
            charge.keep();
            assert_eq!(total(), 5 * MIB);
            let answer = is_settled.then(|| memory.settle(vec![0; 2 * MIB].into(), false).unwrap());
            drop(memory);
            assert_eq!(total(), if is_settled { 2 * MIB } else { 0 });
            drop(answer);
            assert_eq!(total(), 0);
        }
    }
}
