//! The access log. The query string and an error's detail are left out, because they hold people's
//! data.

use std::time::Duration;

use tracing::Level;

use super::summary::Summary;
use crate::error::excerpt;

/// A function can raise a message of any length.
const MAX_CAUSE_BYTES: usize = 8 << 10;

pub fn log(request: &Summary<'_>) {
    let Summary { database, error, .. } = *request;
    macro_rules! log {
        ($level:expr) => {
            tracing::event!(
                $level,
                request_id = request.id,
                traceparent = request.traceparent,
                client = %request.client,
                role = request.role,
                claims = request.claims.map(tracing::field::display),
                method = request.method,
                path = excerpt(request.path),
                tool = request.tool,
                set = request.tool.and(request.set),
                status = request.status.parse::<u16>().ok(),
                bytes = request.sent_bytes,
                duration_ms = milliseconds(request.elapsed),
                database_ms = database.waited.map(|_| milliseconds(database.held)),
                replica = database.replica.as_deref(),
                retried = request.is_retried.then_some(true),
                aborted = request.is_aborted.then_some(true),
                committing = request.was_committing.then_some(true),
                code = error.map(|error| error.code.name()),
                cause = error.and_then(|error| error.cause.as_deref()).map(|it| &it[..it.floor_char_boundary(MAX_CAUSE_BYTES)]),
                "request"
            )
        };
    }
    if error.is_some_and(|error| error.status() >= 500) {
        log!(Level::ERROR);
    } else {
        log!(Level::INFO);
    }
}

/// The line names the set and not the path, because a path may hold a key.
pub fn log_slow(request: &Summary<'_>) {
    let database = request.database;
    tracing::warn!(
        request_id = request.id,
        traceparent = request.traceparent,
        method = request.method,
        tool = request.tool,
        set = request.set,
        status = request.status.parse::<u16>().ok(),
        duration_ms = milliseconds(request.elapsed),
        wait_ms = database.waited.map(milliseconds),
        database_ms = milliseconds(database.held),
        statements = database.statements,
        rows = database.rows,
        sql_ms = database.slowest.as_ref().map(|(took, _)| milliseconds(*took)),
        sql = database.slowest.as_ref().map(|(_, sql)| sql.as_str()),
        "slow request"
    );
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}
