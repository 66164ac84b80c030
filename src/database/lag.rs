//! How far a replica is behind: for how long the primary has had something that the replica lacks.
//! Unlike the time of the last replay, this measure needs no common clock. It is also right for an idle
//! primary and for a replica that has lost touch.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio_postgres::Error;
use tokio_postgres::types::PgLsn;

use super::control::ControlConnection;
use super::wire::WireError;

/// An hour's worth.
const MAX_SAMPLES: usize = 3_600;

const POSITION: &str = "select case when pg_catalog.pg_is_in_recovery() then pg_catalog.pg_last_wal_replay_lsn() \
                        else pg_catalog.pg_current_wal_flush_lsn() end, system_identifier, pg_catalog.current_database() \
                        from pg_catalog.pg_control_system()";

/// A server's position in the write-ahead log.
pub struct Position {
    /// The cluster and the database in it.
    origin: (i64, String),
    offset: u64,
}

impl Position {
    /// `None` if the server will not tell.
    pub async fn of(connection: &ControlConnection) -> Result<Option<Self>, Error> {
        let row = match connection.client.query_typed_one(POSITION, &[]).await {
            Err(error) if WireError::is_refusal(&error) => return Ok(None),
            row => row?,
        };
        let origin = (row.try_get(1)?, row.try_get(2)?);
        Ok(row.try_get::<_, Option<PgLsn>>(0)?.map(|lsn| Self { origin, offset: lsn.into() }))
    }
}

#[derive(Default)]
pub struct History {
    /// The primary's positions in rising order, each with the time when it was first seen.
    samples: Mutex<VecDeque<(Position, Instant)>>,
    /// While the primary is down, when it last answered.
    stopped: Mutex<Option<Instant>>,
}

impl History {
    /// A replica cannot catch up with a primary that is down, and so falls no further behind.
    pub fn stop_at(&self, last_answer: Instant) {
        *self.stopped.lock() = Some(last_answer);
    }

    pub fn record(&self, position: Option<Position>) {
        *self.stopped.lock() = None;
        let mut samples = self.samples.lock();
        let Some(position) = position else { return samples.clear() };
        match samples.back() {
            // Another primary has taken over.
            Some((last, _)) if last.origin != position.origin || last.offset > position.offset => {
                samples.clear()
            }
            Some((last, _)) if last.offset == position.offset => return,
            _ if samples.len() == MAX_SAMPLES => _ = samples.pop_front(),
            _ => {}
        }
        samples.push_back((position, Instant::now()));
    }

    /// The error says why the lag is unknown.
    pub fn lag_of(
        &self,
        replica: Option<Position>,
        is_standby: bool,
    ) -> Result<Duration, &'static str> {
        let now = self.stopped.lock().unwrap_or_else(Instant::now);
        let samples = self.samples.lock();
        let replica = replica.ok_or("it does not report its position in the write-ahead log")?;
        let (first, _) = samples.front().ok_or("the primary's position is not known yet")?;
        if !is_standby {
            return Err("it is not a standby");
        } else if replica.origin != first.origin {
            return Err("it is not a copy of the primary's database");
        } else if replica.offset < first.offset {
            return Err("it has yet to catch up with the primary");
        }
        let lacking = samples.partition_point(|(sample, _)| sample.offset <= replica.offset);
        Ok(samples.get(lacking).map_or(Duration::ZERO, |(_, seen)| now.duration_since(*seen)))
    }
}
