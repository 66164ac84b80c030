//! What the search for findings knows of one caller.

use crate::catalog::introspection::safeguards::{Relation, Role};
use crate::review::api::{Api, Caller, Reached, Source};

pub struct Audit<'a> {
    pub api: &'a Api<'a>,
    pub caller: &'a Caller,
    pub role: Role,
    pub reached: Vec<Reached<'a>>,
}

impl<'a> Audit<'a> {
    pub fn new(api: &'a Api<'a>, caller: &'a Caller) -> Self {
        Self { api, caller, role: api.role_of(caller), reached: api.reached_by(caller) }
    }

    /// A role with BYPASSRLS is meant to see every row. But a schema is often checked by a superuser with no
    /// roles configured, and that login then stands in for the callers that the policies are for.
    pub fn is_meant_to_be_bound(&self) -> bool {
        self.caller.is_login || !self.role.is_exempt
    }

    pub fn is_bound_by(&self, table: &Relation) -> bool {
        self.role.is_bound_by(table)
            || (table.has_row_security && self.caller.is_login && self.role.is_exempt)
    }

    /// The role whose policies hold for a table. `None` if no policy does.
    pub fn bound_reader(&self, source: Source<'_>) -> Option<&Role> {
        let reader = self.api.reader(source, &self.role);
        let is_bound = if std::ptr::eq(reader, &self.role) {
            self.is_bound_by(source.table)
        } else {
            reader.is_bound_by(source.table)
        };
        is_bound.then_some(reader)
    }
}
