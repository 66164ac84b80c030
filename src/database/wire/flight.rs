//! Statements that go to the server in one write, and whose answers come back in one.
//!
//! After an error the server skips the rest of the flight. So a statement never runs without the
//! BEGIN and the role that were sent before it.

use std::io;

use bytes::BytesMut;
use postgres_protocol::message::frontend;
use postgres_protocol::{IsNull, Oid};
use tokio_postgres::types::Type;

use super::prepared::{Found, Prepared};
use super::{Progress, Wire};
use crate::catalog::NAME_CHECK;
use crate::sql::Statement;

const TEXT: i16 = 0;
const BINARY: i16 = 1;
const STATEMENT: u8 = b'S';
const PORTAL: u8 = b'P';
/// The portal for checks, which run while the query holds the unnamed portal.
const CHECK_PORTAL: &str = "check";
/// The plan of a longer statement takes megabytes of the server, and is seldom used twice.
const MAX_PREPARED_BYTES: usize = 16 << 10;

#[must_use = "nothing is sent before `end`"]
pub struct Flight<'a> {
    wire: &'a mut Wire,
    statements: usize,
}

impl Wire {
    /// The answer to the previous flight must have been read to its end.
    pub fn flight(&mut self) -> Flight<'_> {
        assert!(self.progress.is_none() || self.lost_reason.is_some());
        self.progress = Some(Progress::default());
        self.kept_text = None;
        self.response = None;
        self.stamp = None;
        self.snapshot.clear();
        for name in self.statements.begin_flight() {
            self.encode(|out| frontend::close(STATEMENT, &name, out));
        }
        Flight { wire: self, statements: 0 }
    }

    /// A flight of commands with semicolons between them, none of which is prepared.
    pub fn script(&mut self, sql: &str) {
        self.flight().wire.encode(|out| frontend::query(sql, out));
    }

    fn run_prepared(&mut self, portal: &str, sql: &str, texts: &[&str]) {
        let Self { statements, output, lost_reason, .. } = self;
        let encoded = match statements.command(sql) {
            Found::Known(name) => run_command(portal, name, texts, output),
            Found::New(name) => parse_command(name, sql, texts, output)
                .and_then(|()| run_command(portal, name, texts, output)),
        };
        if let Err(error) = encoded {
            *lost_reason = Some(error.to_string());
        }
    }

    fn run_unnamed(&mut self, portal: &str, sql: &str, texts: &[&str]) {
        self.encode(|out| {
            parse_command("", sql, texts, out)?;
            run_command(portal, "", texts, out)
        });
    }

    fn run_beside_query(&mut self, sql: &'static str, texts: &[&str], may_keep: bool) {
        if may_keep {
            self.run_prepared(CHECK_PORTAL, sql, texts);
        } else {
            self.run_unnamed(CHECK_PORTAL, sql, texts);
        }
        self.encode(|out| frontend::close(PORTAL, CHECK_PORTAL, out));
    }

    /// A failure to encode leaves part of a message in the buffer, so nothing more may be sent.
    fn encode(&mut self, write: impl FnOnce(&mut BytesMut) -> io::Result<()>) {
        if let Err(error) = write(&mut self.output) {
            self.lost_reason = Some(error.to_string());
        }
    }
}

impl Flight<'_> {
    /// Adds a command that is kept prepared. Its parameters are `text`, and its rows are discarded.
    pub fn command(&mut self, sql: &str, texts: &[&str]) {
        if self.wire.is_behind_pooler {
            return self.unnamed(sql, texts);
        }
        self.wire.run_prepared("", sql, texts);
        self.statements += 1;
    }

    /// Like [`command`](Self::command), but the command is not kept prepared.
    pub fn unnamed(&mut self, sql: &str, texts: &[&str]) {
        self.wire.run_unnamed("", sql, texts);
        self.statements += 1;
    }

    /// Adds the one statement whose rows are wanted. `capacity` is how many queries the session may
    /// keep prepared.
    pub fn query(
        &mut self,
        Statement { text, parameters, name_checks, settings, gives_text, .. }: &Statement,
        role: &str,
        capacity: usize,
    ) {
        let may_keep = !self.wire.is_behind_pooler && capacity > 0;
        let found = if may_keep && text.len() <= MAX_PREPARED_BYTES {
            self.wire.statements.query(role, text, parameters, capacity)
        } else {
            Found::New(Prepared::default())
        };
        let (Found::Known(Prepared { name, columns }) | Found::New(Prepared { name, columns })) =
            &found;
        if let Found::New(_) = found {
            let types = parameters.iter().map(|parameter| parameter.type_oid);
            self.wire.encode(|out| frontend::parse(name, text, types, out));
            self.wire.encode(|out| frontend::describe(STATEMENT, name, out));
        }
        // The values of a request go as text, for the type's own input function to read.
        let formats = parameters.iter().map(|it| if it.binary().is_some() { BINARY } else { TEXT });
        let values = parameters.iter().map(|it| it.text().map(str::as_bytes).or(it.binary()));
        let result_format = if *gives_text { TEXT } else { BINARY };
        self.wire.encode(|out| bind("", name, formats, values, result_format, out));
        // To bind takes the locks, so no migration can come between the checks and the query.
        for check in name_checks {
            self.wire.run_beside_query(NAME_CHECK, &check.arguments(), may_keep);
        }
        let mut commands_between = name_checks.len();
        for sql in settings.iter().filter_map(|setting| setting.command_once_planned()) {
            self.wire.run_beside_query(sql, &[], may_keep);
            commands_between += 1;
        }
        self.wire.encode(|out| frontend::execute("", 0, out));
        let progress = self.wire.progress.get_or_insert_default();
        progress.expect_query(self.statements, commands_between, columns.clone());
        self.statements += 1;
    }

    /// Keeps the text that the next command returns, for [`Wire::take_kept_text`].
    pub fn keep_text(&mut self) -> &mut Self {
        self.wire.progress.get_or_insert_default().expect_text(self.statements);
        self
    }

    /// Keeps the text that the next command returns, for [`Wire::take_response`].
    pub fn keep_response(&mut self) -> &mut Self {
        self.wire.progress.get_or_insert_default().response = Some(self.statements);
        self
    }

    /// Keeps the first value that the next command returns, for [`Wire::take_stamp`].
    pub fn keep_stamp(&mut self) -> &mut Self {
        self.wire.progress.get_or_insert_default().stamp = Some(self.statements);
        self
    }

    /// Marks any error of the next command as one of `database.pre_request`.
    pub fn expect_pre_request(&mut self) -> &mut Self {
        self.wire.progress.get_or_insert_default().pre_request = Some(self.statements);
        self
    }

    /// Keeps the value of every command that follows, for [`Wire::take_snapshot`].
    pub fn keep_snapshot(&mut self) -> &mut Self {
        self.wire.progress.get_or_insert_default().expect_snapshot(self.statements);
        self
    }

    /// Has the server answer what it has done so far, without waiting for the rest.
    pub fn flush(&mut self) {
        frontend::flush(&mut self.wire.output);
    }

    pub fn end(self) {
        frontend::sync(&mut self.wire.output);
    }
}

fn parse_command(name: &str, sql: &str, texts: &[&str], out: &mut BytesMut) -> io::Result<()> {
    frontend::parse(name, sql, texts.iter().map(|_| -> Oid { Type::TEXT.oid() }), out)
}

fn run_command(portal: &str, name: &str, texts: &[&str], out: &mut BytesMut) -> io::Result<()> {
    bind(portal, name, [], texts.iter().map(|text| Some(text.as_bytes())), BINARY, out)?;
    frontend::execute(portal, 0, out)
}

fn bind<'v>(
    portal: &str,
    name: &str,
    formats: impl IntoIterator<Item = i16>,
    values: impl Iterator<Item = Option<&'v [u8]>>,
    result_format: i16,
    out: &mut BytesMut,
) -> io::Result<()> {
    let write = |value: Option<&[u8]>, out: &mut BytesMut| {
        out.extend_from_slice(value.unwrap_or_default());
        Ok(if value.is_some() { IsNull::No } else { IsNull::Yes })
    };
    frontend::bind(portal, name, formats, values, write, [result_format], out)
        .map_err(|_| io::Error::other("the parameters are too large to send"))
}
