//! A transaction's part in the rules in SQL, after its start.

use std::time::Duration;

use super::Transaction;
use super::refusal::contention;
use super::rules::RequestContext;
use crate::catalog::{IsolationLevel, TransactionSettings};
use crate::error::Result;

impl Transaction {
    pub fn request_context(&self) -> Option<&RequestContext> {
        self.rules.as_ref()?.context.as_deref()
    }

    pub(super) fn shows_raised_errors(&self) -> bool {
        self.rules.as_ref().is_some_and(|rules| rules.options.shows_raised_errors)
    }

    /// Reads `response.status` and `response.headers`, in a flight of their own.
    pub(super) async fn read_response(&mut self) -> Result<()> {
        let Some(rules) = self.rules.clone().filter(|rules| rules.context.is_some()) else {
            return Ok(());
        };
        self.query_text_with(|flight| rules.ask_for_response(flight)).await?;
        self.take_response()
    }

    /// Called at the end of a flight.
    pub(super) fn take_response(&mut self) -> Result<()> {
        match (&self.rules, self.lease.connection().wire.take_response()) {
            (Some(rules), Some(json)) => rules.note_response(&json),
            _ => Ok(()),
        }
    }

    /// Applies the settings of the function that the next statement calls, if any. Returns a command that
    /// must run before that statement.
    pub(super) fn apply_function_settings(
        &mut self,
        function: TransactionSettings,
    ) -> Result<Option<String>> {
        let role = match &self.rules {
            Some(rules) if rules.options.applies_role_settings => rules.role_settings(),
            _ => return Ok(None),
        };
        if let Some(level) = function.isolation {
            self.require_isolation(level)?;
        }
        let had_timeout =
            std::mem::replace(&mut self.has_function_timeout, function.statement_timeout.is_some());
        if !had_timeout && !self.has_function_timeout {
            return Ok(None);
        }
        self.allow_at_least(function.statement_timeout.unwrap_or_default());
        let milliseconds = |time: Duration| time.as_micros().div_ceil(1_000).to_string();
        let value = function
            .statement_timeout
            .or(role.statement_timeout)
            .map_or("DEFAULT".into(), milliseconds);
        Ok(Some(format!("SET LOCAL statement_timeout TO {value}")))
    }

    /// A write that has begun at a lower level has to run again.
    fn require_isolation(&mut self, level: IsolationLevel) -> Result<()> {
        match &mut self.writing {
            Some(writing) if writing.has_begun && writing.isolation < level => {
                self.meter.note_need_for_serializable();
                return Err(contention());
            }
            Some(writing) if level > IsolationLevel::ReadCommitted => {
                writing.wanted_isolation = writing.wanted_isolation.max(Some(level))
            }
            _ => {}
        }
        Ok(())
    }
}
