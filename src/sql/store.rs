//! Calls of the store's functions for files. The first argument of each is the store format that it needs.

use std::time::Duration;

use tokio_postgres::types::Type as Pg;
use uuid::Uuid;

use super::Statement;
use super::value::WriteValue;
use super::writer::{Alias, Writer};
use crate::catalog::FileField;

/// The size of every chunk of a file but the last. The size is part of the store format.
pub const CHUNK_BYTES: usize = 256 << 10;

pub fn exists() -> Statement {
    let mut w = Writer::default();
    w.syntax("SELECT EXISTS (SELECT FROM pg_catalog.pg_tables WHERE schemaname = 'rowgate' AND tablename = 'store_format')");
    w.finish()
}

/// Fails unless the store can be used.
pub fn admit() -> Statement {
    statement("SELECT rowgate.store_admit(", |_| {})
}

pub fn add_chunk(id: Uuid, number: u64, data: &[u8]) -> Statement {
    statement("SELECT FROM rowgate.store_add_chunk(", |w| {
        argument(w, &Pg::UUID, id);
        argument(w, &Pg::INT4, number);
        w.syntax(", ").binary(Pg::BYTEA.oid(), data);
    })
}

pub fn add_file(
    id: Uuid,
    field: &FileField,
    name: Option<&str>,
    size: u64,
    uploader: &str,
    lifetime: Option<Duration>,
) -> Statement {
    statement("SELECT FROM rowgate.store_add_file(", |w| {
        argument(w, &Pg::UUID, id);
        field_argument(w, field);
        w.syntax(", ").plain(&Pg::TEXT, name.map(str::to_owned));
        argument(w, &Pg::INT8, size);
        argument(w, &Pg::TEXT, uploader);
        interval_argument(w, lifetime);
    })
}

pub fn add_field(field: &FileField) -> Statement {
    statement("SELECT rowgate.store_add_field(", |w| field_argument(w, field))
}

/// Links uploads to a field, and selects the id and the name of each upload that may be linked.
pub fn link(ids: &[&str], field: &FileField, caller: &str) -> Statement {
    statement("SELECT id, name FROM rowgate.store_link(", |w| {
        w.syntax(", ").array(&Pg::TEXT_ARRAY, ids.iter().map(Some));
        field_argument(w, field);
        argument(w, &Pg::TEXT, caller);
        argument(w, &Pg::BOOL, !field.is_inline);
    })
}

pub fn sweep(lifetime: Duration) -> Statement {
    statement("SELECT rowgate.store_sweep(", |w| interval_argument(w, Some(lifetime)))
}

pub fn purge(most: i32) -> Statement {
    statement("SELECT rowgate.store_purge(", |w| argument(w, &Pg::INT4, most))
}

pub(super) fn name<'w>(w: &'w mut Writer, table: Alias, column: &str) -> &'w mut Writer {
    call(w, "rowgate.store_name(").syntax(", ").column(table, column).cast(&Pg::TEXT).syntax(")")
}

pub(super) fn read_whole(w: &mut Writer, id: WriteValue<'_>) {
    id(call(w.reads_unknown_tables(), "rowgate.store_read_whole(").syntax(", "));
    w.cast(&Pg::UUID).syntax(")");
}

pub(super) fn call<'w>(w: &'w mut Writer, opening: &'static str) -> &'w mut Writer {
    w.syntax(opening).plain(&Pg::INT4, Some("1".into()))
}

pub(super) fn argument(w: &mut Writer, of_type: &Pg, value: impl ToString) {
    w.syntax(", ").plain(of_type, Some(value.to_string()));
}

fn statement(opening: &'static str, arguments: impl FnOnce(&mut Writer)) -> Statement {
    let mut w = Writer::default();
    arguments(call(&mut w, opening));
    w.syntax(")");
    w.finish()
}

fn field_argument(w: &mut Writer, FileField { table, column, .. }: &FileField) {
    w.syntax(", ").array(&Pg::TEXT_ARRAY, [&table.schema, &table.name, column].map(Some));
}

pub(super) fn interval_argument(w: &mut Writer, time: Option<Duration>) {
    w.syntax(", ").plain(&Pg::INTERVAL, time.map(|time| format!("PT{}S", time.as_secs_f64())));
}
