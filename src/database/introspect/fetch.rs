//! How the queries on `pg_catalog` are run.

use super::unreadable;
use crate::text::quote_identifier;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Error, Row, Transaction};

/// These settings make our SQL mean the same, and run as fast, whatever the session has set.
pub const SETTINGS: &str = "set local search_path = pg_catalog, pg_temp; set local jit = off; \
                        set local max_parallel_workers_per_gather = 0; set local standard_conforming_strings = on; \
    set local quote_all_identifiers = off; set local extra_float_digits = 1";

/// Names must mean what they will mean in a request.
pub const AS_IN_A_REQUEST: &str = "set local search_path to default; set local standard_conforming_strings to default; set local lock_timeout = '5ms'";

/// Unlike a call of `set_config`, this command takes no snapshot.
pub fn set_role(role: &str) -> String {
    format!("SET LOCAL ROLE {}", quote_identifier(role))
}

/// Runs a query whose parameter is `list`.
pub async fn fetch<P: ArrayElement, T>(
    transaction: &Transaction<'_>,
    query: &str,
    list: &[P],
    read: fn(&Row) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    unreadable::query(transaction, query, &[(&list, P::ARRAY)]).await?.iter().map(read).collect()
}

/// An item of the list that a query of the catalog is about.
pub trait ArrayElement: ToSql + Sync {
    const ARRAY: Type;
}

impl ArrayElement for u32 {
    const ARRAY: Type = Type::OID_ARRAY;
}

impl ArrayElement for String {
    const ARRAY: Type = Type::TEXT_ARRAY;
}
