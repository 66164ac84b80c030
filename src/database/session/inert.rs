//! Finds out that a write has run none of the database's own code, so that its session needs no reset.
//!
//! The gateway's catalog cannot tell, because a trigger may be newer than the catalog. So each session asks
//! PostgreSQL about a table once, and again whenever the table has a new *stamp*. The stamp is the constant `'now'`
//! in a prepared statement that names the table. PostgreSQL evaluates that constant again each time it analyses the
//! statement, which it does after every change to the table's definition.

use std::collections::HashMap;

use crate::database::wire::Flight;

const IS_INERT: &str = include_str!("is_inert.sql");
/// Each table costs the session a prepared statement. A write to any other table is followed by a reset.
const MAX_TABLES: usize = 64;

type Stamp = Vec<u8>;

/// What one session has learnt, by the quoted name of the table.
#[derive(Default)]
pub struct InertTables(HashMap<String, (Stamp, bool)>);

/// Whose code the statements of a write may have run so far.
#[derive(Default)]
pub enum CodeRun {
    #[default]
    None,
    /// Only what belongs to this table. The stamp is `None` until the first statement has ended.
    OfTable(String, Option<Stamp>),
    Any,
}

impl CodeRun {
    /// Follows a statement in its flight, so that the statement's lock keeps the table as it is.
    pub fn add_statement(
        &mut self,
        sole_table: Option<&str>,
        known: &InertTables,
        flight: &mut Flight<'_>,
    ) {
        let has_room = |table: &str| known.0.len() < MAX_TABLES || known.0.contains_key(table);
        match (&*self, sole_table) {
            (Self::None, Some(table)) if has_room(table) => {
                *self = Self::OfTable(table.to_owned(), None)
            }
            (Self::OfTable(earlier, _), Some(table)) if earlier == table => {}
            _ => *self = Self::Any,
        }
        if let Self::OfTable(table, _) = self {
            let literal = table.replace('\\', "\\\\").replace('\'', "''");
            let sql =
                ["SELECT 'now'::pg_catalog.timestamptz, E'", &literal, "'::pg_catalog.regclass"]
                    .concat();
            flight.keep_stamp().command(&sql, &[]);
        }
    }

    /// Called at the end of each statement.
    pub fn add_stamp(&mut self, latest: Option<Stamp>) {
        if let Self::OfTable(_, stamp) = self {
            match latest {
                Some(latest) if stamp.as_ref().is_none_or(|it| *it == latest) => {
                    *stamp = Some(latest)
                }
                _ => *self = Self::Any,
            }
        }
    }
}

impl InertTables {
    /// `None` if PostgreSQL must be [asked](Self::ask).
    pub fn is_inert(&self, run: &CodeRun) -> Option<bool> {
        let CodeRun::OfTable(table, Some(stamp)) = run else { return Some(false) };
        let (known, is_inert) = self.0.get(table)?;
        (known == stamp).then_some(*is_inert)
    }

    /// If the table changes before the answer, the next write has another stamp, and so does not use the answer.
    pub fn ask(run: &CodeRun, flight: &mut Flight<'_>) {
        if let CodeRun::OfTable(table, _) = run {
            flight.keep_text().command(IS_INERT, &[table]);
        }
    }

    pub fn learn(&mut self, run: CodeRun, answer: &str) {
        if let CodeRun::OfTable(table, Some(stamp)) = run {
            self.0.insert(table, (stamp, answer == "true"));
        }
    }

    pub fn forget(&mut self) {
        self.0.clear();
    }
}
