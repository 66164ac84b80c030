//! What one request has had of the database, for its log line and the metrics.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

/// How much of a statement's text is kept.
const MAX_LOGGED_BYTES: usize = 8 << 10;
/// A batch or an import can run any number of statements.
const MAX_TRACED_STATEMENTS: usize = 256;

#[derive(Default)]
pub struct Usage(Mutex<UsageTotals>);

#[derive(Default)]
pub struct UsageTotals {
    /// The time spent waiting for connections and export permits. `None` if the request needed neither.
    pub waited: Option<Duration>,
    /// How long the request held connections.
    pub held: Duration,
    pub statements: u32,
    /// The rows that the request's statements returned or changed.
    pub rows: u64,
    /// The slowest statement. Its values are parameters, and so are not in the text.
    pub slowest: Option<(Duration, String)>,
    /// The first statements, in the order in which they ended. `None` unless the request is traced.
    pub traced: Option<Vec<StatementRun>>,
    pub has_begun_writing: bool,
    pub has_sent_commit: bool,
    /// The request was run again after its connection had been lost.
    pub has_reconnected: bool,
    has_met_silence: bool,
    has_met_stale_statement: bool,
    needs_serializable: bool,
    /// The relations that the last transaction had opened when it met a rewritten table, as an array of
    /// OIDs.
    relations_to_lock: Option<String>,
    /// The replica that the last transaction was to run on.
    pub replica: Option<Arc<str>>,
}

pub struct StatementRun {
    pub started: Instant,
    pub took: Duration,
    pub text: String,
    pub rows: u64,
}

impl Usage {
    pub fn totals(&self) -> MutexGuard<'_, UsageTotals> {
        self.0.lock()
    }

    pub(super) fn start_waiting(&self) -> Wait<'_> {
        Wait(self, Instant::now())
    }
}

/// Records a wait when it is dropped, so the wait counts even if the client gives up.
pub(super) struct Wait<'a>(&'a Usage, Instant);

impl Drop for Wait<'_> {
    fn drop(&mut self) {
        *self.0.totals().waited.get_or_insert_default() += self.1.elapsed();
    }
}

/// Measures one transaction.
pub struct Meter {
    usage: Arc<Usage>,
    started: Instant,
    running: Option<(Instant, String)>,
    pub rows: u64,
}

impl Meter {
    pub fn start(usage: Arc<Usage>) -> Self {
        Self { usage, started: Instant::now(), running: None, rows: 0 }
    }

    pub fn note_write(&self) {
        self.usage.totals().has_begun_writing = true;
    }

    pub fn note_silence(&self) {
        self.usage.totals().has_met_silence = true;
    }

    pub fn has_met_silence(&self) -> bool {
        self.usage.totals().has_met_silence
    }

    pub fn note_stale_statement(&self) {
        self.usage.totals().has_met_stale_statement = true;
    }

    pub fn has_met_stale_statement(&self) -> bool {
        self.usage.totals().has_met_stale_statement
    }

    pub fn note_relations_to_lock(&self, relations: String) {
        self.usage.totals().relations_to_lock = Some(relations);
    }

    pub fn take_relations_to_lock(&self) -> Option<String> {
        self.usage.totals().relations_to_lock.take()
    }

    pub fn note_need_for_serializable(&self) {
        self.usage.totals().needs_serializable = true;
    }

    pub fn needs_serializable(&self) -> bool {
        self.usage.totals().needs_serializable
    }

    pub fn note_commit(&self) {
        self.usage.totals().has_sent_commit = true;
    }

    pub fn start_statement(&mut self, text: &str) {
        self.end_statement();
        self.running =
            Some((Instant::now(), text[..text.floor_char_boundary(MAX_LOGGED_BYTES)].to_owned()));
    }

    pub fn end_statement(&mut self) {
        let Some((started, text)) = self.running.take() else { return };
        let took = started.elapsed();
        let mut spent = self.usage.totals();
        spent.statements += 1;
        let rows = std::mem::take(&mut self.rows);
        spent.rows += rows;
        if let Some(traced) = &mut spent.traced
            && traced.len() < MAX_TRACED_STATEMENTS
        {
            traced.push(StatementRun { started, took, text: text.clone(), rows });
        }
        if spent.slowest.as_ref().is_none_or(|(longest, _)| took > *longest) {
            spent.slowest = Some((took, text));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.end_statement();
        self.usage.totals().held += self.started.elapsed();
    }
}
