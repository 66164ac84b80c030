//! Reads the file in a property of one entity, from the store or from its own bytes.

use std::ops::Range;

use tokio_postgres::types::Type as Pg;

use super::source::{Frame, Owner, from_where};
use super::store::{self, CHUNK_BYTES};
use super::writer::{Alias, Writer};
use super::{Statement, rows};
use crate::catalog::Property;
use crate::plan::ReadPlan;

/// Enough of a file to detect its media type.
const HEAD_BYTES: i32 = 8 << 10;

/// Selects the size, the first bytes, the name, and a version that changes whenever the bytes do.
/// If there is no file, the size is null.
pub fn describe_inline(plan: &ReadPlan, file: &Property, name: Option<&Property>) -> Statement {
    let mut w = Writer::default();
    of_entity(&mut w, plan, |w, root| {
        w.syntax("pg_catalog.octet_length(")
            .column(root, &file.column)
            .syntax(")::pg_catalog.int8, ");
        w.syntax("pg_catalog.substr(").column(root, &file.column).syntax(", 1");
        store::argument(w, &Pg::INT4, HEAD_BYTES);
        match name {
            Some(name) => w.syntax("), ").column(root, &name.column).cast(&Pg::TEXT),
            None => w.syntax("), NULL::pg_catalog.text"),
        };
        if file.formula.is_none() {
            rows::version(w.syntax(", "), root, plan.selection.set());
        } else {
            w.syntax(", pg_catalog.sha256(")
                .column(root, &file.column)
                .syntax(")::pg_catalog.text");
        }
    });
    w.finish()
}

/// The range is split into chunks in memory, because each `substr` of a compressed value would
/// decompress it from its start.
pub fn read_inline(plan: &ReadPlan, file: &Property, range: &Range<u64>) -> Statement {
    let mut w = Writer::default();
    w.syntax("SELECT pg_catalog.substr(part, pg_catalog.generate_series(1, pg_catalog.octet_length(part)");
    store::argument(&mut w, &Pg::INT4, CHUNK_BYTES);
    store::argument(w.syntax(")"), &Pg::INT4, CHUNK_BYTES);
    of_entity(w.syntax(") FROM ("), plan, |w, root| {
        w.syntax("pg_catalog.substr(").column(root, &file.column);
        store::argument(w, &Pg::INT4, range.start + 1);
        store::argument(w, &Pg::INT4, range.end - range.start);
        w.syntax(") AS part");
    });
    w.syntax(") wanted");
    w.finish()
}

/// Selects the identifier of a stored file, as text.
pub fn identifier(plan: &ReadPlan, file: &Property) -> Statement {
    let mut w = Writer::default();
    of_entity(&mut w, plan, |w, root| _ = w.column(root, &file.column).cast(&Pg::TEXT));
    w.finish()
}

/// Selects the same columns as [`describe_inline`], for a file in the store.
pub fn describe_stored(id: &str) -> Statement {
    let mut w = Writer::default();
    store::call(w.syntax("SELECT "), "rowgate.store_size(").syntax(", id), pg_catalog.substr(");
    store::call(&mut w, "rowgate.store_read(").syntax(", rowgate.store_uuid(id), 0), 1");
    store::argument(&mut w, &Pg::INT4, HEAD_BYTES);
    store::call(w.syntax("), "), "rowgate.store_name(").syntax(", id), id FROM (SELECT ");
    w.plain(&Pg::TEXT, Some(id.to_owned())).syntax(" AS id) file");
    w.finish()
}

/// Selects the chunks that hold `range`, which must not be empty.
pub fn read_stored(id: &str, range: &Range<u64>) -> Statement {
    let mut w = Writer::default();
    store::argument(store::call(w.syntax("SELECT "), "rowgate.store_read("), &Pg::UUID, id);
    let [first, last] = [range.start, range.end - 1].map(|byte| byte / CHUNK_BYTES as u64);
    w.syntax(", pg_catalog.generate_series(").plain(&Pg::INT4, Some(first.to_string()));
    store::argument(&mut w, &Pg::INT4, last);
    w.syntax("))");
    w.finish()
}

/// The LIMIT also keeps the planner from merging this query into an enclosing one.
fn of_entity(w: &mut Writer, plan: &ReadPlan, select: impl FnOnce(&mut Writer, Alias)) {
    let matches = &plan.selection.matches;
    let frame = Frame::new(w, &matches.tables);
    select(w.syntax("SELECT "), frame.root);
    from_where(w, frame, matches, Owner::None, &[]);
    w.syntax(" LIMIT 1");
}
