//! The state that all parts of a request's handling share.

use std::sync::Arc;

use super::model::{HalApi, HalSet, Model};
use crate::dialect::kit::Request;
use crate::engine::{Prepared, Session};
use crate::error::{Code, Error, Result};
use crate::operation::{Address, Query, Verb};

pub const HAL: &str = "application/hal+json";

pub struct Context<'a> {
    pub session: &'a Session,
    pub request: &'a Request<'a>,
    /// The API that the request is to.
    pub api: &'a HalApi,
    pub apis: &'a [HalApi],
    pub model: Model<'a>,
}

/// The set, the parents and the entity that a URL addresses.
pub struct Subject<'a> {
    pub set: &'a Arc<HalSet>,
    /// The parts of the key of each parent in its path.
    pub parents: Vec<Vec<String>>,
    pub id: Option<Vec<String>>,
}

impl Context<'_> {
    pub fn plan<'o>(
        &'o self,
        subject: &Subject<'_>,
        query: Query,
        verb: impl Into<Verb<'o>>,
    ) -> Result<Prepared> {
        self.session.plan(self.model.operation(subject.address(), query, verb))
    }
}

impl Subject<'_> {
    pub fn address(&self) -> Address {
        match &self.id {
            Some(id) => Address::entity(self.set, id),
            None => Address::set(self.set),
        }
    }
}

pub fn not_found(set: &HalSet) -> Error {
    Error::new(Code::NotFound, format!("There is no such `{}`.", set.singular))
}
