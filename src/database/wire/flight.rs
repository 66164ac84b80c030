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
use crate::sql::Statement;

const TEXT: i16 = 0;
const BINARY: i16 = 1;
const STATEMENT: u8 = b'S';
/// The plan of a longer statement takes megabytes of the server, and is seldom used twice.
const LONGEST_KEPT: usize = 16 << 10;

#[must_use = "nothing is sent before `end`"]
pub struct Flight<'a> {
    wire: &'a mut Wire,
    statements: usize,
}

impl Wire {
    /// The answer to the last must have been read to its end.
    pub fn flight(&mut self) -> Flight<'_> {
        debug_assert!(self.progress.is_none() || self.loss.is_some());
        (self.progress, self.finding) = (Some(Progress::default()), None);
        for name in self.statements.begin_flight() {
            self.encode(|out| frontend::close(STATEMENT, &name, out));
        }
        Flight { wire: self, statements: 0 }
    }

    /// A flight of commands with semicolons between them, none of which is prepared.
    pub fn script(&mut self, sql: &str) {
        self.flight().wire.encode(|out| frontend::query(sql, out));
    }

    /// What cannot be encoded has left a part of a message behind, so nothing more may be sent.
    fn encode(&mut self, write: impl FnOnce(&mut BytesMut) -> io::Result<()>) {
        if let Err(error) = write(&mut self.output) {
            self.loss = Some(error.to_string());
        }
    }
}

impl Flight<'_> {
    /// Its parameters are `text`, and its rows are passed over.
    pub fn command(&mut self, sql: &'static str, texts: &[&str]) {
        if self.wire.is_shared {
            return self.unnamed(sql, texts);
        }
        let Wire { statements, output, loss, .. } = self.wire;
        let encoded = match statements.command(sql) {
            Found::Known(name) => run_command(name, texts, output),
            Found::New(name) => parse_command(name, sql, texts, output)
                .and_then(|()| run_command(name, texts, output)),
        };
        if let Err(error) = encoded {
            *loss = Some(error.to_string());
        }
        self.statements += 1;
    }

    /// The same, and it is not kept prepared.
    pub fn unnamed(&mut self, sql: &str, texts: &[&str]) {
        self.wire.encode(|out| {
            parse_command("", sql, texts, out).and_then(|()| run_command("", texts, out))
        });
        self.statements += 1;
    }

    /// The one statement whose rows are wanted. `capacity` is how many such the session may keep.
    pub fn query(
        &mut self,
        Statement { text, parameters, .. }: &Statement,
        role: &str,
        capacity: usize,
    ) {
        let found = match self.wire.is_shared || capacity == 0 || text.len() > LONGEST_KEPT {
            true => Found::New(Prepared::default()),
            false => self.wire.statements.query(role, text, parameters, capacity),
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
        self.wire.encode(|out| run(name, formats, values, out));
        self.wire.progress.get_or_insert_default().expect_query(self.statements, columns.clone());
        self.statements += 1;
    }

    /// The next command gives one text, or none, which becomes the wire's finding.
    pub fn ask(&mut self) -> &mut Self {
        self.wire.progress.get_or_insert_default().expect_finding(self.statements);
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

fn run_command(name: &str, texts: &[&str], out: &mut BytesMut) -> io::Result<()> {
    run(name, [], texts.iter().map(|text| Some(text.as_bytes())), out)
}

fn run<'v>(
    name: &str,
    formats: impl IntoIterator<Item = i16>,
    values: impl Iterator<Item = Option<&'v [u8]>>,
    out: &mut BytesMut,
) -> io::Result<()> {
    let write = |value: Option<&[u8]>, out: &mut BytesMut| {
        out.extend_from_slice(value.unwrap_or_default());
        Ok(if value.is_some() { IsNull::No } else { IsNull::Yes })
    };
    frontend::bind("", name, formats, values, write, [BINARY], out)
        .map_err(|_| io::Error::other("the parameters are too large to send"))?;
    frontend::execute("", 0, out)
}
