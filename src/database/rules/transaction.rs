//! Applies the rules during a transaction: function settings, isolation, and the response that SQL sets.

use std::time::Duration;

use super::RequestContext;
use crate::catalog::IsolationLevel;
use crate::database::Transaction;
use crate::database::refusal::contention;
use crate::error::Result;
use crate::sql::Statement;

impl Transaction {
    pub fn request_context(&self) -> Option<&RequestContext> {
        self.rules.as_ref()?.context.as_deref()
    }

    pub(in crate::database) fn shows_raised_errors(&self) -> bool {
        self.rules.as_ref().is_some_and(|rules| rules.options.shows_raised_errors)
    }

    /// Reads `response.status` and `response.headers`, in a flight of their own.
    pub(in crate::database) async fn read_response(&mut self) -> Result<()> {
        let Some(rules) = self.rules.clone().filter(|rules| rules.context.is_some()) else {
            return Ok(());
        };
        self.query_text_with(|flight| rules.ask_for_response(flight, false)).await?;
        self.take_response()
    }

    /// Takes `response.status` and `response.headers` as a statement's own row has them.
    pub fn note_response(&self, json: &str) -> Result<()> {
        match &self.rules {
            Some(rules) if rules.context.is_some() => rules.note_response(json),
            _ => Ok(()),
        }
    }

    /// Called at the end of a flight.
    pub(in crate::database) fn take_response(&mut self) -> Result<()> {
        match (&self.rules, self.lease.connection().wire.take_response()) {
            (Some(rules), Some(json)) => rules.note_response(&json),
            _ => Ok(()),
        }
    }

    /// Applies the settings of the function that the next statement calls, if any. Returns a command that
    /// must run before that statement.
    pub(in crate::database) fn apply_function_settings(
        &mut self,
        statement: &Statement,
    ) -> Result<Option<String>> {
        let function = statement.function_settings;
        let role = match &self.rules {
            Some(rules) if rules.options.applies_role_settings => rules.role_settings(),
            _ => return Ok(None),
        };
        match (function.isolation, &mut self.writing) {
            // The call is all of its transaction, so its level can be lower than the role's too.
            (Some(level), Some(writing)) if statement.is_relational && !writing.has_begun => {
                writing.wanted_isolation = Some(level)
            }
            (Some(level), _) => self.require_isolation(level)?,
            (None, _) => {}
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

    /// The level that the function of a statement asks for, or else the role.
    pub(in crate::database) fn chosen_isolation(
        &self,
        statement: &Statement,
    ) -> Option<IsolationLevel> {
        let rules = self.rules.as_ref().filter(|rules| rules.options.applies_role_settings)?;
        statement.function_settings.isolation.or(rules.role_settings().isolation)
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
