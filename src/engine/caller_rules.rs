//! The settings of the engine that can differ from one caller to the next.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::explain::Explainers;
use super::token::TokenIssuer;
use crate::database::SqlRules;

pub struct CallerRules {
    pub explainers: Explainers,
    pub sql: Arc<SqlRules>,
    pub roles: BTreeMap<String, RoleLimits>,
    /// `None` if the gateway has no key to sign with.
    pub issuer: Option<Arc<dyn TokenIssuer>>,
}

/// The limits that one role has in place of the gateway's.
#[derive(Clone, Copy, Default)]
pub struct RoleLimits {
    pub statement_timeout: Option<Duration>,
    pub max_rows: Option<i64>,
    pub max_cost: Option<f64>,
}
