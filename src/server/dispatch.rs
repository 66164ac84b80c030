//! Has the engine run a dialect's handling of one HTTP request.

use std::sync::Arc;

use super::amend::amend;
use crate::catalog::Catalog;
use crate::dialect::Mounted;
use crate::dialect::kit::{Labels, Request, RequestBody, Response};
use crate::engine::{Content, Job, Notes, Session};
use crate::error::Result;

pub struct HttpJob<'a> {
    pub dialect: Mounted<'a>,
    pub request: &'a Request<'a>,
    pub body: &'a mut RequestBody,
    pub labels: &'a mut Labels,
    /// The answer may be meant for this caller alone.
    pub is_personal: bool,
}

impl Job for HttpJob<'_> {
    type Answer = Response;

    async fn attempt(&mut self, session: &Session) -> Result<Response> {
        self.body.charge_to(session.body_memory());
        self.dialect.serve(session, self.request, self.body, self.labels).await
    }

    fn amend(&mut self, response: &mut Response, notes: Notes) {
        amend(response, notes, self.request.method, self.request.headers, self.is_personal);
    }

    fn can_start_again(&self) -> bool {
        self.body.can_be_read_again()
    }

    fn content(response: &mut Response) -> &mut Content {
        response.body_mut()
    }
}

/// Gives the caller's catalog, for an answer that needs nothing else.
pub struct CatalogJob;

impl Job for CatalogJob {
    type Answer = (Arc<Catalog>, Content);

    async fn attempt(&mut self, session: &Session) -> Result<Self::Answer> {
        Ok((session.catalog().clone(), Content::Omitted))
    }

    fn can_start_again(&self) -> bool {
        true
    }

    fn content((_, content): &mut Self::Answer) -> &mut Content {
        content
    }
}
