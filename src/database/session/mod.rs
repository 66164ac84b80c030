//! The state of a server session between requests. A committed function may leave anything there,
//! so after a write that may have run code, the session is put back as it was at login.

mod inert;

use std::sync::Arc;

use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use super::Identity;
use super::target::unless_refused;
use super::wire::Flight;
use crate::value::array_literal;

pub use inert::{CodeRun, InertTables};

/// Settings that the gateway overrules, since any other value would change an answer.
const PINNED: [(&str, &str); 5] = [
    // A GIN index would give a random part of the rows that match.
    ("gin_fuzzy_search_limit", "0"),
    // A policy would be an error, in place of a filter.
    ("row_security", "on"),
    // Every error would seem to be about a parameter.
    ("log_parameter_max_length_on_error", "0"),
    // A fragment that is read from an `xml` column could not be sent back.
    ("xmloption", "content"),
    // The text of a `regclass` would change.
    ("quote_all_identifiers", "off"),
];

/// With this setting, the server ends a statement whose gateway has been killed.
const CONNECTION_CHECK: (&str, &str) = ("client_connection_check_interval", "1000");

/// Only a warning tells that a COMMIT stopped waiting for its replica.
const WARNINGS: (&str, &str) = ("client_min_messages", "warning");
const WARNINGS_LOCALLY: &str = "SET LOCAL client_min_messages = warning";

/// A pooler has merely SET the encoding that we gave at login, so RESET takes it away.
const RESET: [&str; 5] =
    ["RESET ALL", "SET client_encoding = 'UTF8'", "RESET ROLE", "CLOSE ALL", "DISCARD TEMP"];
const RESTORE: &str = "SELECT pg_catalog.set_config(pg_catalog.unnest($1::pg_catalog.text[]), \
    pg_catalog.unnest($2::pg_catalog.text[]), false)";
const DISCARD_SEQUENCES: &str = "DISCARD SEQUENCES";

const HAS_LOGIN_TRIGGER: &str = "select exists (select from pg_catalog.pg_event_trigger \
    where evtevent = 'login' and evtenabled <> 'D')";

pub struct Session {
    /// A pooler may give each transaction another session.
    is_behind_pooler: bool,
    /// The names and the values to set again after a reset, as two array literals.
    restored: [String; 2],
    /// Behind a pooler, the commands that pin the settings for one transaction.
    local_settings: Vec<String>,
    /// When false, only a new login can bring back what a login trigger did.
    pub can_be_restored: bool,
    pub inert_tables: InertTables,
    sequences: Sequences,
}

/// The session keeps `lastval()`, and the numbers that a sequence has cached for it.
enum Sequences {
    Unused,
    /// `None` is the gateway's own login.
    UsedBy(Option<Arc<Identity>>),
    /// The rules in SQL may tell callers apart who have the same identity.
    UsedByUnknown,
}

impl Session {
    pub async fn set_up(
        client: &Client,
        is_behind_pooler: bool,
        application_name: &str,
    ) -> Result<Self, Error> {
        let (mut names, mut values, can_be_restored) = left_by_login_triggers(client).await?;
        let mut script = String::new();
        let mut local_settings = Vec::new();
        let mut pinned = PINNED.to_vec();
        if !is_behind_pooler {
            pinned.push(WARNINGS);
        }
        if can_check_connection(client).await? {
            pinned.push(CONNECTION_CHECK);
        }
        for (name, value) in pinned {
            if !is_behind_pooler {
                script += &format!("SET {name} = {value};");
                names.push(name.into());
                values.push(value.into());
            } else if name == PINNED[0].0 || setting(client, name).await? != value {
                // The pooler's later sessions may have other values. Only `gin_fuzzy_search_limit`
                // would then lose rows, so it is always set.
                local_settings.push(format!("SET LOCAL {name} = {value}"));
            }
        }
        if is_behind_pooler {
            names.push("application_name".into());
            values.push(application_name.into());
        } else {
            client.batch_execute(&script).await?;
        }
        Ok(Self {
            is_behind_pooler,
            restored: [names, values].map(|items| array_literal(items, ',')),
            local_settings,
            can_be_restored,
            inert_tables: InertTables::default(),
            sequences: Sequences::Unused,
        })
    }

    /// None of these commands takes the transaction's snapshot.
    pub fn pin_settings(&self, flight: &mut Flight<'_>, may_write: bool) {
        if may_write && self.is_behind_pooler {
            flight.unnamed(WARNINGS_LOCALLY, &[]);
        }
        for sql in &self.local_settings {
            flight.unnamed(sql, &[]);
        }
    }

    /// Keeps `lastval()` from giving another caller's key. Discarding after every write would waste the
    /// cached numbers.
    pub fn discard_sequences_of_others(&self, flight: &mut Flight<'_>, caller: Option<&Identity>) {
        if self.has_sequences_of_another(caller) {
            flight.unnamed(DISCARD_SEQUENCES, &[]);
        }
    }

    /// Called once the server has run all the commands that begin a transaction of `caller`.
    pub fn note_begun(
        &mut self,
        caller: Option<&Arc<Identity>>,
        may_write: bool,
        is_caller_known: bool,
    ) {
        if may_write && !is_caller_known {
            self.sequences = Sequences::UsedByUnknown;
        } else if may_write {
            self.sequences = Sequences::UsedBy(caller.cloned());
        } else if self.has_sequences_of_another(caller.map(Arc::as_ref)) {
            self.sequences = Sequences::Unused;
        }
    }

    /// The reset must be in the COMMIT's flight, since a pooler may give the next flight to another
    /// session.
    pub fn reset(&mut self, flight: &mut Flight<'_>) {
        for sql in RESET {
            flight.command(sql, &[]);
        }
        if self.takes_sequences_away() {
            flight.command(DISCARD_SEQUENCES, &[]);
        }
        flight.command(RESTORE, &[&self.restored[0], &self.restored[1]]);
        if self.is_behind_pooler && !self.can_be_restored {
            // A pooler closes a session that its client leaves in a transaction.
            flight.command("BEGIN", &[]);
        }
    }

    /// A rollback undoes all but the use of sequences.
    pub fn rollback_script(&mut self) -> &'static str {
        if self.takes_sequences_away() { "ROLLBACK; DISCARD SEQUENCES" } else { "ROLLBACK" }
    }

    /// Behind a pooler, nobody knows who has the session next.
    fn takes_sequences_away(&mut self) -> bool {
        self.is_behind_pooler
            && !matches!(
                std::mem::replace(&mut self.sequences, Sequences::Unused),
                Sequences::Unused
            )
    }

    fn has_sequences_of_another(&self, caller: Option<&Identity>) -> bool {
        match (&self.sequences, caller) {
            (Sequences::Unused, _) | (Sequences::UsedBy(None), None) => false,
            (Sequences::UsedBy(Some(last)), Some(caller)) => !last.is_same_caller(caller),
            (Sequences::UsedBy(_) | Sequences::UsedByUnknown, _) => true,
        }
    }
}

pub fn is_pinned(setting: &str) -> bool {
    PINNED.iter().any(|(name, _)| *name == setting)
}

/// The names and the values of the settings that login triggers have set, and whether they are all that
/// the triggers did.
async fn left_by_login_triggers(
    client: &Client,
) -> Result<(Vec<String>, Vec<String>, bool), Error> {
    if !client.query_typed_one(HAS_LOGIN_TRIGGER, &[]).await?.try_get(0)? {
        return Ok((Vec::new(), Vec::new(), true));
    }
    match unless_refused(client, client.query_typed_one(include_str!("login.sql"), &[])).await? {
        Some(row) => Ok((row.try_get(0)?, row.try_get(1)?, row.try_get(2)?)),
        None => Ok((Vec::new(), Vec::new(), false)),
    }
}

/// False if the operator has chosen an interval, or if the server's platform supports none.
async fn can_check_connection(client: &Client) -> Result<bool, Error> {
    let (name, value) = CONNECTION_CHECK;
    if setting(client, name).await? != "0" {
        return Ok(false);
    }
    let attempt = format!("select pg_catalog.set_config('{name}', '{value}', true)");
    Ok(unless_refused(client, client.batch_execute(&attempt)).await?.is_some())
}

async fn setting(client: &Client, name: &str) -> Result<String, Error> {
    let sql = "select pg_catalog.current_setting($1)";
    client.query_typed_one(sql, &[(&name, Type::TEXT)]).await?.try_get(0)
}
