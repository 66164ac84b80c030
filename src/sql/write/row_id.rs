//! An id by which a row is found again in the same transaction. The server gives it as text, and
//! takes it back.

use tokio_postgres::types::Type as Pg;

use crate::catalog::{EntitySet, Property};
use crate::sql::Setting;
use crate::sql::source::joining_column;
use crate::sql::term::operator;
use crate::sql::value::{cast, parameter_array_type};
use crate::sql::writer::{Alias, Writer};
use crate::value::Kind;

pub type RowId = Vec<Option<String>>;

/// What the parts of an id are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IdKind {
    Key,
    /// `tableoid` and `ctid`, which hold until the row is updated.
    Location,
}

impl IdKind {
    /// The kind of id that no two rows of the set share.
    pub fn unique_in(set: &EntitySet) -> Self {
        if set.has_enforced_key() { Self::Key } else { Self::Location }
    }

    /// Selects the id as one array.
    pub(super) fn select(self, w: &mut Writer, root: Alias, set: &EntitySet) {
        w.syntax("ARRAY[");
        match self {
            Self::Key => w.separated(", ", &set.key, |w, part| key_part(w, root, part)),
            Self::Location => w.separated(", ", ["tableoid", "ctid"], |w, name| {
                _ = w.column(root, name).cast(&Pg::TEXT)
            }),
        };
        w.syntax("]");
    }

    /// Writes the ids as a table, with a row number and a column for each part.
    pub(super) fn table(self, w: &mut Writer, alias: Alias, set: &EntitySet, ids: &[RowId]) {
        let parts = if self == Self::Key { set.key.len() } else { 2 };
        w.require(Setting::CustomPlans).require(Setting::NoJit);
        w.syntax("(SELECT pg_catalog.generate_series(0, ")
            .integer(ids.len() as i64 - 1)
            .syntax(") AS number");
        for part in 0..parts {
            let texts = ids.iter().map(|id| id.get(part)?.as_ref());
            let own_type = match self {
                Self::Key => parameter_array_type(&set.key[part].value_type),
                Self::Location => None,
            };
            w.syntax(", pg_catalog.unnest(")
                .array_as(own_type.unwrap_or((Pg::TEXT_ARRAY.oid(), ',')), texts);
            w.syntax(") AS ").identifier(&part_name(part));
        }
        w.syntax(") ").alias(alias);
    }

    /// Writes the condition that `root` has the id in a row of the [`table`](Self::table).
    pub(super) fn matches(self, w: &mut Writer, root: Alias, ids: Alias, set: &EntitySet) {
        if self == Self::Location {
            w.alias(root).syntax(".tableoid = ").column(ids, &part_name(0)).cast(&Pg::OID);
            w.syntax(" AND ")
                .alias(root)
                .syntax(".ctid = ")
                .column(ids, &part_name(1))
                .cast(&Pg::TID);
            return;
        }
        w.separated(" AND ", set.key.iter().enumerate(), |w, (index, part)| {
            joining_column(w, root, part, &part.value_type);
            cast(
                operator(w, "=", &part.value_type),
                &|w| _ = w.column(ids, &part_name(index)),
                &part.value_type,
            );
        });
    }
}

/// Under some values of `DateStyle`, a date or a time zone is read back as another.
fn key_part(w: &mut Writer, root: Alias, part: &Property) {
    match part.value_type.kind {
        // `to_json` gives ISO dates under any `DateStyle`, so the setting can stay as triggers and
        // views expect it.
        Kind::Date | Kind::Timestamp | Kind::TimestampTz => {
            w.syntax("(pg_catalog.to_json(").column(root, &part.column).syntax(") #>> '{}')");
            return;
        }
        Kind::Array(_)
        | Kind::Composite(_)
        | Kind::Range(_)
        | Kind::Multirange(_)
        | Kind::Other => {
            w.require(Setting::IsoDates);
        }
        _ => {}
    }
    w.require(Setting::ExactFloats).column(root, &part.column).cast(&Pg::TEXT);
}

fn part_name(index: usize) -> String {
    format!("part{index}")
}
