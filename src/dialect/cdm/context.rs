//! The state that all parts of a request's handling share.

use std::sync::Arc;

use super::layout::SetLayouts;
use super::markup::Syntax;
use super::messages::Languages;
use super::model::{CdmSet, Model};
use crate::catalog::PerSet;
use crate::dialect::kit::Request;
use crate::dialect::kit::percent::encode_segment;
use crate::engine::{Prepared, Session};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Address, Query, Verb};

pub struct Context<'a> {
    pub session: &'a Session,
    pub request: &'a Request<'a>,
    pub languages: &'a Languages,
    pub model: Model<'a>,
    pub layouts: &'a PerSet<SetLayouts>,
    pub syntax: Syntax,
}

impl Context<'_> {
    pub fn plan<'o>(
        &'o self,
        address: Address,
        query: Query,
        verb: impl Into<Verb<'o>>,
    ) -> Result<Prepared> {
        self.session.plan(self.model.operation(address, query, verb))
    }

    pub fn url(&self, set: &CdmSet) -> String {
        format!("{}/{}", self.request.base_url, encode_segment(&set.name))
    }
}

/// The set of this name, unless its definition leaves it out of CDM.
pub fn served<'a>(model: Model<'a>, name: &str) -> Result<&'a Arc<CdmSet>> {
    match model.set(name) {
        Ok(set) if set.is_enabled => Ok(set),
        Err(error) if error.code != Code::UnknownSet => Err(error),
        _ => Err(Error::new(Code::UnknownSet, format!("There is no set `{}`.", excerpt(name)))
            .suggest(name, all_served(model).map(|set| set.name.as_str()))),
    }
}

pub fn all_served(model: Model<'_>) -> impl Iterator<Item = &Arc<CdmSet>> {
    model.catalog.sets().map(|set| &model.sets[&**set]).filter(|set| set.is_enabled)
}
