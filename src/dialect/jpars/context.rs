//! The state that all parts of a request's handling share.

use super::parameters::Parameters;
use super::show::Layout;
use super::unit::Unit;
use crate::catalog::PerSet;
use crate::dialect::kit::{LayoutCache, Request};
use crate::engine::{Prepared, Session};
use crate::error::Result;
use crate::operation::{Address, Conventions, Operation, Query, Verb};

/// An entity comes with links to itself and to what it is related to, and a collection comes whole.
const CONVENTIONS: Conventions = Conventions {
    fetches_keys: true,
    has_fixed_paths: true,
    bounds_expansions: true,
    ignores_default_limit: true,
    trusts_foreign_keys: true,
};

/// For entities that are shown with all their members.
#[derive(Default)]
pub struct SetLayouts {
    pub version_1: LayoutCache<Layout>,
    pub version_2: LayoutCache<Layout>,
}

pub struct Context<'a> {
    pub session: &'a Session,
    pub request: &'a Request<'a>,
    pub unit: Unit<'a>,
    pub layouts: &'a PerSet<SetLayouts>,
    pub parameters: Parameters<'a>,
}

impl Context<'_> {
    pub fn plan<'o>(
        &self,
        address: Address,
        query: Query,
        verb: impl Into<Verb<'o>>,
    ) -> Result<Prepared> {
        self.session
            .plan(Operation { conventions: CONVENTIONS, ..Operation::new(address, query, verb) })
    }

    /// The request's URL without its query string.
    pub fn requested_path(&self) -> String {
        format!("{}{}", self.request.base_url, self.request.path)
    }

    pub fn requested_url(&self) -> String {
        let separator = if self.request.query.is_empty() { "" } else { "?" };
        format!("{}{separator}{}", self.requested_path(), self.request.query)
    }
}
