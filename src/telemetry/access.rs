//! The lines that a request leaves in the log. The query string and a refusal's detail are left
//! out: they hold people's data.

use std::time::Duration;

use tracing::Level;

use super::exchange::Ending;
use crate::error::excerpt;

pub fn log(&Ending { exchange, spent, method, status, elapsed, is_aborted }: &Ending<'_>) {
    let error = exchange.error.as_ref();
    macro_rules! log {
        ($level:expr) => {
            tracing::event!(
                $level,
                request_id = exchange.id(),
                traceparent = exchange.traceparent.as_ref().and_then(|it| it.to_str().ok()),
                client = %exchange.client,
                role = exchange.identity.as_ref().map(|identity| identity.role.as_str()),
                method,
                path = excerpt(exchange.uri.path()),
                status = status.parse::<u16>().ok(),
                bytes = exchange.sent_bytes,
                duration_ms = milliseconds(elapsed),
                database_ms = spent.waited.map(|_| milliseconds(spent.held)),
                replica = spent.replica.as_deref(),
                retried = exchange.is_retried.then_some(true),
                aborted = is_aborted.then_some(true),
                committing = (exchange.status.is_none() && spent.has_sent_commit).then_some(true),
                code = error.map(|error| error.code.name()),
                cause = error.and_then(|error| error.cause.as_deref()),
                "request"
            )
        };
    }
    match error.is_some_and(|error| error.code.status() >= 500) {
        true => log!(Level::ERROR),
        false => log!(Level::INFO),
    }
}

/// It names the set and not the path, which may hold a key.
pub fn log_slow(&Ending { exchange, spent, method, status, elapsed, .. }: &Ending<'_>) {
    tracing::warn!(
        request_id = exchange.id(),
        traceparent = exchange.traceparent.as_ref().and_then(|it| it.to_str().ok()),
        method,
        set = exchange.labels.set.as_deref(),
        status = status.parse::<u16>().ok(),
        duration_ms = milliseconds(elapsed),
        wait_ms = spent.waited.map(milliseconds),
        database_ms = milliseconds(spent.held),
        statements = spent.statements,
        rows = spent.rows,
        sql_ms = spent.slowest.as_ref().map(|(took, _)| milliseconds(*took)),
        sql = spent.slowest.as_ref().map(|(_, sql)| sql.as_str()),
        "slow request"
    );
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}
