//! The statements that a session has prepared, by name.

use std::sync::Arc;

use lru::LruCache;
use uuid::Uuid;

use crate::sql::Parameter;

#[derive(Clone, Default)]
pub struct Prepared {
    /// Empty for the unnamed statement.
    pub name: Arc<str>,
    /// The types of its columns, once the server has told them.
    pub columns: Arc<[u32]>,
}

pub struct Statements {
    /// Commands of our own, of which there are a dozen.
    commands: Vec<(&'static str, Arc<str>)>,
    queries: LruCache<Vec<u8>, Prepared>,
    /// Those that the server is yet to be told to close.
    dropped: Vec<Arc<str>>,
    /// Part of every name. Behind a pooler that has gone unnoticed, the session may hold the
    /// statements of other connections, and no name may stand for one of those.
    connection: Uuid,
    named: u64,
    /// What the present flight prepares.
    first_new_command: usize,
    has_new_query: bool,
    /// That of the last query.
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

    /// Gives the names to close.
    pub fn begin_flight(&mut self) -> Vec<Arc<str>> {
        (self.first_new_command, self.has_new_query) = (self.commands.len(), false);
        std::mem::take(&mut self.dropped)
    }

    pub fn command(&mut self, sql: &'static str) -> Found<&str> {
        if let Some(index) = self.commands.iter().position(|(known, _)| *known == sql) {
            return Found::Known(&self.commands[index].1);
        }
        let name = self.new_name("command");
        Found::New(&self.commands.push_mut((sql, name)).1)
    }

    /// Each role has its own. A plan is not always made again for another role's policies, and
    /// never checks the rights on a schema again.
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
        if let Some(new) = self.queries.peek_mut(&self.key).filter(|_| self.has_new_query) {
            new.columns = columns.clone();
        }
    }

    /// After an error the server skips the rest of a flight, so it may lack what that was to prepare.
    pub fn forget_new(&mut self) {
        self.dropped.extend(self.commands.drain(self.first_new_command..).map(|(_, name)| name));
        if self.has_new_query {
            self.dropped.extend(self.queries.pop(&self.key).map(|new| new.name));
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
