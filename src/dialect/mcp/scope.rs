//! What an assistant may reach of the caller's catalog.

use std::sync::Arc;

use super::arguments::Arguments;
use super::message::Message;
use super::tools::Tool;
use crate::catalog::{Callable, CallableKind, EntitySet};
use crate::dialect::kit::{Labels, Limits};
use crate::engine::{Prepared, Session};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::Operation;
use crate::value::json_text;
use crate::value::json_text::member;

pub const READ_ONLY: &str = "This server lets assistants only read.";

const PREFIXES: [(CallableKind, &str); 2] =
    [(CallableKind::Query, "$queries/"), (CallableKind::Function, "$functions/")];

pub struct Scope {
    pub session: Session,
    pub takes_writes: bool,
    pub answer_bytes: usize,
    pub limits: Limits,
}

/// A named query, or the overloads of a function.
pub struct Routine {
    /// Has a prefix if a set or another routine has the same name.
    pub name: String,
    pub kind: CallableKind,
    pub overloads: Vec<Arc<Callable>>,
}

impl Scope {
    pub fn offers(&self, tool: Tool) -> bool {
        self.takes_writes || !tool.always_writes()
    }

    pub fn may_write_by(&self, tool: Tool) -> bool {
        match tool {
            Tool::Read => self.sets().any(|set| set.has_writing_reads),
            Tool::Call => self.routines().iter().flat_map(|it| &it.overloads).any(|it| it.writes),
            _ => tool.always_writes(),
        }
    }

    pub fn sets(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.session.catalog().sets().filter(|set| self.shows(set))
    }

    pub fn shows(&self, set: &EntitySet) -> bool {
        (self.takes_writes || !set.has_writing_reads)
            && !set.advertised_operations(self.takes_writes).is_empty()
    }

    pub fn set(&self, name: &str) -> Result<&Arc<EntitySet>> {
        match self.session.catalog().set(name) {
            Ok(set) if self.shows(set) => Ok(set),
            Err(error) if error.code != Code::UnknownSet => Err(error),
            _ if self.routine(name).is_ok() => Err(Error::new(
                Code::UnknownSet,
                format!("`{name}` is a query or a function, and not a set."),
            )
            .hint("Run it with the tool `call`.")),
            _ => Err(unknown(
                Code::UnknownSet,
                "set",
                name,
                self.sets().map(|set| set.name.as_str()),
            )),
        }
    }

    /// A function that signs a caller in is never among them, so that no token reaches a model.
    pub fn routines(&self) -> Vec<Routine> {
        let mut routines: Vec<Routine> = Vec::new();
        for (kind, _) in PREFIXES {
            let mut names =
                Vec::from_iter(self.session.catalog().callables(kind).all().map(|it| &it.name));
            names.dedup();
            routines.extend(names.into_iter().filter_map(|name| self.routine_of(kind, name)));
        }
        routines
    }

    pub fn routine(&self, name: &str) -> Result<Routine> {
        let found = PREFIXES.into_iter().filter_map(|(kind, prefix)| {
            self.routine_of(kind, name.strip_prefix(prefix).unwrap_or(name))
        });
        let mut found = Vec::from_iter(found);
        if let [query, function] = &found[..] {
            let detail = format!("`{name}` could be `{}` or `{}`.", query.name, function.name);
            return Err(Error::new(Code::AmbiguousCall, detail));
        }
        found.pop().ok_or_else(|| {
            if self.session.catalog().set(name).is_ok_and(|set| self.shows(set)) {
                let detail = format!("`{name}` is a set, and not a query or a function.");
                return Error::new(Code::UnknownFunction, detail).hint("Use the tool `read`.");
            }
            unknown(
                Code::UnknownFunction,
                "query or function",
                name,
                self.routines().iter().map(|it| it.name.as_str()),
            )
        })
    }

    fn routine_of(&self, kind: CallableKind, name: &str) -> Option<Routine> {
        let catalog = self.session.catalog();
        let is_shown = |it: &&Arc<Callable>| !it.issues_token && (self.takes_writes || !it.writes);
        let overloads = Vec::from_iter(
            catalog.callables(kind).overloads(name).ok()?.iter().filter(is_shown).cloned(),
        );
        let is_shared = catalog.has_set(name)
            || PREFIXES.iter().all(|(kind, _)| catalog.callables(*kind).overloads(name).is_ok());
        let name = if is_shared { [prefix_of(kind), name].concat() } else { name.to_owned() };
        (!overloads.is_empty()).then_some(Routine { name, kind, overloads })
    }

    /// A read can reach a set whose reads write by an expansion or a filter.
    pub fn plan(&self, operation: Operation<'_>) -> Result<Prepared> {
        let plan = self.session.plan(operation)?;
        if plan.writes() && !self.takes_writes {
            return Err(Error::new(
                Code::MethodNotAllowed,
                format!("The request reaches a set that writes when it is read. {READ_ONLY}"),
            ));
        }
        Ok(plan)
    }

    /// The session in which to run a tool that takes `dry_run`.
    pub fn session_for(&self, arguments: &Arguments<'_>) -> Result<Session> {
        if arguments.flag("dry_run")? { self.session.dry_run() } else { Ok(self.session.clone()) }
    }

    /// The labels are worked out before the tool runs, so that a cancelled call is logged with them.
    pub fn labels_of(&self, message: &Message) -> Labels {
        let Some(tool) = Tool::named(&message.tool) else { return Labels::default() };
        let given = member(message.arguments(), if tool == Tool::Call { "name" } else { "set" });
        let name = given.and_then(json_text::unquote).unwrap_or_default();
        let set = if tool != Tool::Call && self.session.catalog().has_set(&name) {
            Some(name.into_owned())
        } else {
            given
                .and_then(|_| self.routine(&name).ok())
                .map(|it| [prefix_of(it.kind), &it.overloads[0].name].concat())
        };
        Labels { set, tool: Some(tool.name()) }
    }
}

fn prefix_of(kind: CallableKind) -> &'static str {
    PREFIXES[usize::from(kind == CallableKind::Function)].1
}

pub fn unknown<'a>(
    code: Code,
    noun: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Error {
    Error::new(code, format!("There is no {noun} `{}`.", excerpt(name)))
        .hint("The tool `list_sets` gives the names.")
        .suggest(name, known)
}
