//! The rules of one attempt at a request.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::options::RequestSettings;
use super::response::{self, ResponseSettings};
use super::{RoleSettings, SqlRules};
use crate::catalog::TransactionSettings;
use crate::database::wire::Flight;
use crate::error::Result;
use crate::text::quote_identifier;
use crate::value::array_literal;

macro_rules! set_context {
    ($more:literal) => {
        concat!(
            "SELECT pg_catalog.set_config('request.method', $1, true), pg_catalog.set_config('request.path', $2, true), \
             pg_catalog.set_config('request.headers', $3, true), pg_catalog.set_config('request.cookies', $4, true)",
            $more
        )
    };
}

const SET_CONTEXT: &str = set_context!("");
const SET_CONTEXT_AND_PATH: &str = set_context!(", pg_catalog.set_config('search_path', $5, true)");
const SET_PATH: &str = "SELECT pg_catalog.set_config('search_path', $1, true)";

const SET_ALL: &str = "SELECT pg_catalog.set_config(pg_catalog.unnest($1::pg_catalog.text[]), pg_catalog.unnest($2::pg_catalog.text[]), true)";

/// What SQL is told of a request. The headers and the cookies are JSON objects.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct RequestContext {
    pub method: String,
    pub path: String,
    pub headers: String,
    pub cookies: String,
}

pub struct RequestRules {
    pub(in crate::database) options: Arc<SqlRules>,
    pub(in crate::database) context: Option<Arc<RequestContext>>,
    role: Option<Arc<RoleSettings>>,
    search_path: Option<String>,
    /// The names and the values of further settings, as two array literals.
    settings: Option<[String; 2]>,
    /// The function may write for any method but GET and HEAD, as one that counts requests does. Such a
    /// request can have transactions that only read, where the function must not fail for that.
    may_pre_request_write: bool,
    has_sent_pre_request: AtomicBool,
    response: Mutex<ResponseSettings>,
}

impl RequestRules {
    pub fn new(
        options: Arc<SqlRules>,
        context: Option<Arc<RequestContext>>,
        role: Option<Arc<RoleSettings>>,
        takes_writes: bool,
        chosen: &RequestSettings,
    ) -> Self {
        let context = options.has_request_context.then(|| context.unwrap_or_default());
        let may_write =
            context.as_ref().is_some_and(|it| !["GET", "HEAD"].contains(&it.method.as_str()));
        Self {
            search_path: search_path(&options, chosen),
            settings: local_settings(&options, chosen),
            may_pre_request_write: takes_writes && may_write && options.pre_request.is_some(),
            role: if options.applies_role_settings { role } else { None },
            options,
            context,
            has_sent_pre_request: AtomicBool::new(false),
            response: Mutex::default(),
        }
    }

    pub fn role_settings(&self) -> TransactionSettings {
        self.role.as_ref().map(|role| role.transaction).unwrap_or_default()
    }

    pub fn take_response(&self) -> ResponseSettings {
        std::mem::take(&mut self.response.lock())
    }

    pub(in crate::database) fn has_search_path(&self) -> bool {
        self.options.search_path.is_some()
    }

    pub(in crate::database) fn is_pre_request_due(&self) -> bool {
        self.options.pre_request.is_some() && !self.has_sent_pre_request.load(Ordering::Relaxed)
    }

    /// Adds the commands that run as the login. None of them takes the snapshot. `could_write` says that
    /// the transaction is read-only by our choice alone.
    pub(in crate::database) fn prepare(&self, flight: &mut Flight<'_>, could_write: bool) {
        if could_write && self.may_pre_request_write {
            flight.unnamed("SET TRANSACTION READ WRITE", &[]);
        }
        for command in self.role.iter().flat_map(|role| &role.commands) {
            flight.unnamed(command, &[]);
        }
    }

    /// Adds the commands that run as the caller.
    pub(in crate::database) fn apply(&self, flight: &mut Flight<'_>, could_write: bool) {
        match (self.context.as_deref(), &self.search_path) {
            (Some(RequestContext { method, path, headers, cookies }), Some(schemas)) => {
                flight.command(SET_CONTEXT_AND_PATH, &[method, path, headers, cookies, schemas])
            }
            (Some(RequestContext { method, path, headers, cookies }), None) => {
                flight.command(SET_CONTEXT, &[method, path, headers, cookies])
            }
            (None, Some(schemas)) => flight.command(SET_PATH, &[schemas]),
            (None, None) => {}
        }
        if let Some([names, values]) = &self.settings {
            flight.command(SET_ALL, &[names, values]);
        }
        if let Some(function) = &self.options.pre_request {
            // A prepared call would not check the next role's right to use the schema.
            flight.expect_pre_request().unnamed(&function.call, &[]);
            self.has_sent_pre_request.store(true, Ordering::Relaxed);
        }
        if could_write && self.may_pre_request_write {
            flight.unnamed("SET TRANSACTION READ ONLY", &[]);
        }
    }

    /// A function that has run in a write may have deallocated what was prepared, and a write cannot simply start again.
    pub(in crate::database) fn ask_for_response(
        &self,
        flight: &mut Flight<'_>,
        may_be_prepared: bool,
    ) {
        if self.context.is_some() {
            let flight = flight.keep_response();
            if may_be_prepared {
                flight.command(response::READ, &[])
            } else {
                flight.unnamed(response::READ, &[])
            }
        }
    }

    pub(in crate::database) fn note_response(&self, json: &str) -> Result<()> {
        self.response.lock().update(json)
    }
}

fn search_path(options: &SqlRules, chosen: &RequestSettings) -> Option<String> {
    let schemas = chosen
        .schema
        .iter()
        .chain(options.search_path.as_ref()?.iter().skip(chosen.schema.iter().len()));
    Some(Vec::from_iter(schemas.map(|name| quote_identifier(name))).join(", "))
}

fn local_settings(options: &SqlRules, chosen: &RequestSettings) -> Option<[String; 2]> {
    let time_zone = chosen.time_zone.as_deref().map(|zone| ("timezone", zone));
    let (names, values): (Vec<&str>, Vec<&str>) = time_zone
        .into_iter()
        .chain(options.settings.iter().map(|(name, value)| (&**name, &**value)))
        .unzip();
    (!names.is_empty()).then(|| [names, values].map(|items| array_literal(items, ',')))
}
