//! Calls of the store's functions for idempotency keys.

use std::time::Duration;

use tokio_postgres::types::Type as Pg;

use super::Statement;
use super::store::{argument, interval_argument};
use super::writer::Writer;
use crate::catalog::FORMAT_WITH_KEYS;

/// One caller's key.
pub struct Key {
    pub caller: String,
    pub text: String,
}

/// What is kept with a key, in the order of the columns that [`find`] selects.
pub struct Record<'a> {
    /// A digest of the caller's claims.
    pub claims: &'a str,
    /// A digest of the request.
    pub request: &'a [u8],
    pub status: i32,
    pub headers: &'a str,
    pub body: Option<&'a [u8]>,
    pub shown: &'a str,
}

/// Selects whether the key was free. It waits for any transaction that has claimed the key.
pub fn claim(key: &Key) -> Statement {
    about_key("SELECT rowgate.store_claim_key(", key, |_| {})
}

pub fn keep(key: &Key, lifetime: Duration, record: &Record<'_>) -> Statement {
    about_key("SELECT FROM rowgate.store_keep_answer(", key, |w| {
        interval_argument(w, Some(lifetime));
        argument(w, &Pg::TEXT, record.claims);
        w.syntax(", ").binary(Pg::BYTEA.oid(), record.request);
        argument(w, &Pg::INT4, record.status);
        argument(w, &Pg::TEXT, record.headers);
        match record.body {
            Some(body) => w.syntax(", ").binary(Pg::BYTEA.oid(), body),
            None => w.syntax(", ").null(Pg::BYTEA.oid()),
        };
        argument(w, &Pg::TEXT, record.shown);
    })
}

pub fn find(key: &Key) -> Statement {
    about_key(
        "SELECT claims, request, status, headers, body, shown FROM rowgate.store_find_answer(",
        key,
        |_| {},
    )
}

pub fn purge(most: i32) -> Statement {
    call("SELECT rowgate.store_purge_keys(", |w| argument(w, &Pg::INT4, most))
}

fn about_key(opening: &'static str, key: &Key, more: impl FnOnce(&mut Writer)) -> Statement {
    call(opening, |w| {
        argument(w, &Pg::TEXT, &key.caller);
        argument(w, &Pg::TEXT, &key.text);
        more(w);
    })
}

fn call(opening: &'static str, arguments: impl FnOnce(&mut Writer)) -> Statement {
    let mut w = Writer::default();
    arguments(w.syntax(opening).digits(FORMAT_WITH_KEYS.into()));
    w.syntax(")");
    w.finish()
}
