use super::Statement;
use super::writer::Writer;

/// Selects a text that changes with every commit on the server. A standby's snapshot does not list the
/// running transactions, so there the position of the replay stands in.
pub fn commit_position() -> Statement {
    let mut w = Writer::default();
    w.syntax(
        "SELECT CASE WHEN pg_catalog.pg_is_in_recovery() THEN pg_catalog.pg_last_wal_replay_lsn()::pg_catalog.text \
         ELSE pg_catalog.pg_current_snapshot()::pg_catalog.text END",
    );
    w.finish()
}
