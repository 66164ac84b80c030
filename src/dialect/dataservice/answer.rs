//! What a write is answered with.

use std::sync::Arc;

use http::header::{ETAG, LOCATION};
use http::{HeaderValue, StatusCode};

use super::links::EntityLinks;
use super::request::ApiRequest;
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::media::{JSON, content_type};
use crate::dialect::kit::query::query_string::Parameters;
use crate::dialect::kit::{
    PREFERENCE_APPLIED, Preferences, Response, conditional, key, negotiate, response,
};
use crate::engine::{Document, Outcome};
use crate::error::Result;
use crate::format::{Encoder, Format, Shape};

/// What the answer holds if the client has not asked for `return=representation`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summary {
    Location,
    Keys,
    Count,
    Nothing,
    /// Nothing, for a list that has replaced the members of an association.
    Replaced,
    /// An unlink, which has no entities to show even on request.
    Unlinked,
}

pub struct Answer {
    summary: Summary,
    set: Arc<EntitySet>,
    /// Set if the entities are to be shown.
    format: Option<Format>,
    links: bool,
}

impl Answer {
    pub fn new(
        request: &ApiRequest<'_>,
        parameters: &Parameters<'_>,
        summary: Summary,
        set: Arc<EntitySet>,
    ) -> Result<Self> {
        let is_preferred = Preferences::of(request.headers).is("return", "representation");
        // With no key, a row that is updated in place of an insert cannot be read again.
        let can_show = summary != Summary::Unlinked
            && set.offers(Permission::Read)
            && (parameters.write.upsert.is_none() || !set.key.is_empty());
        let format =
            if is_preferred && can_show { Some(request.format(parameters)?) } else { None };
        Ok(Self { summary, set, format, links: parameters.links })
    }

    /// `None` unless the entities are to be shown.
    pub fn encoder(&self, request: &ApiRequest<'_>) -> Option<Box<dyn Encoder>> {
        let links = self.links.then(|| EntityLinks::from(request.urls()));
        Some(self.format?.encoder(self.shape(), links))
    }

    pub fn respond(&self, request: &ApiRequest<'_>, mut outcome: Outcome) -> Response {
        let set = &self.set;
        // A trigger or a policy may keep the one entity from being read back.
        let shown =
            outcome.document.take().filter(|it| self.shape() == Shape::List || it.entities == 1);
        let mut response = match (shown.zip(self.format), self.summary) {
            (Some((shown, format)), _) => {
                self.representation(shown, format, outcome.stored.inserted > 0)
            }
            (None, Summary::Keys) => response::whole(
                JSON,
                key::of_written(set, &outcome, negotiate::json_options(request.headers)),
            ),
            (None, Summary::Count) => {
                response::json(JSON, &serde_json::json!({ "count": outcome.count }))
            }
            (None, _) => response::empty(StatusCode::NO_CONTENT),
        };
        if self.summary == Summary::Location
            && let Some(key) = outcome.stored.key(0, &set.key)
            && let Ok(url) = HeaderValue::try_from(request.urls().of_entity(set, &key))
        {
            response.headers_mut().insert(LOCATION, url);
        }
        response
    }

    fn representation(&self, shown: Document, format: Format, has_created: bool) -> Response {
        let tag = match &shown.version {
            Some(version) if self.shape() == Shape::One => {
                Some(conditional::tag(version, &shown.bytes))
            }
            _ => None,
        };
        let status = if has_created { StatusCode::CREATED } else { StatusCode::OK };
        let mut response =
            response::with_status(status, response::whole(content_type(format), shown.bytes));
        let headers = response.headers_mut();
        headers.insert(PREFERENCE_APPLIED, HeaderValue::from_static("return=representation"));
        if let Some(tag) = tag {
            headers.insert(ETAG, tag);
        }
        response
    }

    fn shape(&self) -> Shape {
        if matches!(self.summary, Summary::Keys | Summary::Count | Summary::Replaced) {
            Shape::List
        } else {
            Shape::One
        }
    }
}
