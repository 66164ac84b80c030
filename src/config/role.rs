//! `[role.NAME]`: the limits that one database role has in place of the gateway's.

use std::num::NonZeroU32;

use super::value::Value;
use crate::auth::Rate;
use crate::engine::RoleLimits;

#[derive(Clone, Copy, Default)]
pub struct RoleOptions {
    pub limits: RoleLimits,
    pub rate: Rate,
}

impl RoleOptions {
    /// The error continues a sentence about the key.
    pub fn apply(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let count = || value.number(NonZeroU32::MIN..=NonZeroU32::MAX).map(Some);
        match key {
            "statement_timeout" => self.limits.statement_timeout = Some(value.timeout()?),
            "max_rows" => self.limits.max_rows = Some(value.number(1..=i64::MAX)?),
            "max_cost" => self.limits.max_cost = Some(value.positive_number()?),
            "requests_per_minute" => self.rate.per_minute = count()?,
            "request_burst" => self.rate.burst = count()?,
            _ => return Err("is not a setting; a role can have `statement_timeout`, `max_rows`, `max_cost`, `requests_per_minute` and `request_burst`".into()),
        }
        Ok(())
    }
}
