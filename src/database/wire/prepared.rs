//! The statements that a session has prepared, by name.

use std::sync::Arc;

use lru::LruCache;
use uuid::Uuid;

use crate::sql::Parameter;

#[derive(Clone, Default)]
pub struct Prepared {
    /// Empty for the unnamed statement.
    pub name: Arc<str>,
    /// The types of the columns, once the server has described them.
    pub columns: Arc<[u32]>,
}

pub struct Statements {
    /// Commands of our own, of which there are a dozen, and one for each table with a stamp.
    commands: Vec<(Box<str>, Arc<str>)>,
    queries: LruCache<Vec<u8>, Prepared>,
    /// The statements that the server has yet to be told to close.
    dropped: Vec<Arc<str>>,
    /// Part of every name. Behind an undetected pooler, the session may hold other connections'
    /// statements, and no name may match one of them.
    connection: Uuid,
    named: u64,
    /// The commands from this index on are prepared by the present flight.
    first_new_command: usize,
    has_new_query: bool,
    /// The cache key of the last query.
    key: Vec<u8>,
}

/// Whether the server has a statement already.
pub enum Found<T> {
    Known(T),
    New(T),
}

impl Statements {
    pub fn new() -> Self {
        Self {
            commands: Vec::new(),
            queries: LruCache::unbounded(),
            dropped: Vec::new(),
            connection: Uuid::new_v4(),
            named: 0,
            first_new_command: 0,
            has_new_query: false,
            key: Vec::new(),
        }
    }

    /// Returns the names of the statements to close.
    pub fn begin_flight(&mut self) -> Vec<Arc<str>> {
        self.first_new_command = self.commands.len();
        self.has_new_query = false;
        std::mem::take(&mut self.dropped)
    }

    pub fn command(&mut self, sql: &str) -> Found<&str> {
        if let Some(index) = self.commands.iter().position(|(known, _)| **known == *sql) {
            return Found::Known(&self.commands[index].1);
        }
        let name = self.new_name("command");
        Found::New(&self.commands.push_mut((sql.into(), name)).1)
    }

    /// Each role has its own statements. The server does not always replan for another role's policies,
    /// and never checks the rights on a schema again.
    pub fn query(
        &mut self,
        role: &str,
        text: &str,
        parameters: &[Parameter],
        capacity: usize,
    ) -> Found<Prepared> {
        self.key.clear();
        for part in [role, "\0", text, "\0"] {
            self.key.extend_from_slice(part.as_bytes());
        }
        self.key.extend(parameters.iter().flat_map(|parameter| parameter.type_oid.to_be_bytes()));
        if let Some(known) = self.queries.get(&self.key) {
            return Found::Known(known.clone());
        }
        while self.queries.len() >= capacity
            && let Some((_, oldest)) = self.queries.pop_lru()
        {
            self.dropped.push(oldest.name);
        }
        let prepared = Prepared { name: self.new_name("query"), columns: Arc::default() };
        self.queries.put(self.key.clone(), prepared.clone());
        self.has_new_query = true;
        Found::New(prepared)
    }

    pub fn describe_new_query(&mut self, columns: &Arc<[u32]>) {
        if self.has_new_query
            && let Some(new) = self.queries.peek_mut(&self.key)
        {
            new.columns = columns.clone();
        }
    }

    /// After an error the server skips the rest of a flight, so the flight's new statements may not
    /// exist.
    pub fn forget_new(&mut self) {
        self.dropped.extend(self.commands.drain(self.first_new_command..).map(|(_, name)| name));
        if self.has_new_query
            && let Some(new) = self.queries.pop(&self.key)
        {
            self.dropped.push(new.name);
        }
    }

    pub fn forget_all(&mut self) {
        self.dropped.extend(self.commands.drain(..).map(|(_, name)| name));
        self.dropped.extend(self.queries.iter().map(|(_, prepared)| prepared.name.clone()));
        self.queries.clear();
    }

    fn new_name(&mut self, kind: &str) -> Arc<str> {
        self.named += 1;
        format!("{kind} {} {}", self.connection.simple(), self.named).into()
    }
}
