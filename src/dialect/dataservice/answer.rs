//! What a write is answered with.

use http::header::{ETAG, LOCATION};
use http::{HeaderValue, StatusCode};

use super::links::{EntityLinks, entity_url};
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::negotiate::{self, ALL_FORMATS};
use crate::dialect::kit::query::query_string::Parameters;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{PREFERENCE_APPLIED, Preferences, Request, Response, conditional};
use crate::engine::{Session, Shown, Written};
use crate::error::Result;
use crate::format::{Format, JsonOptions, JsonSink, Shape, write_key};
use crate::plan::Selection;
use crate::value::Sink;

/// The answer unless the entities themselves are preferred.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summary {
    Location,
    Keys,
    Count,
    Nothing,
    /// There is nothing to show instead.
    Unlinked,
}

pub struct Answer {
    summary: Summary,
    selection: Selection,
    /// Set if the entities are to be shown.
    format: Option<Format>,
    links: bool,
}

impl Answer {
    pub fn new(
        request: &Request<'_>,
        parameters: &Parameters<'_>,
        summary: Summary,
        selection: Selection,
    ) -> Result<Self> {
        let is_preferred = Preferences::of(request.headers).is("return", "representation");
        // With no key, a row that is updated in place of an insert cannot be read again.
        let can_show = summary != Summary::Unlinked
            && selection.set().offers(Permission::Read)
            && (parameters.write.upsert.is_none() || !selection.set().key.is_empty());
        let format = (is_preferred && can_show)
            .then(|| negotiate::format(ALL_FORMATS, parameters.format.as_deref(), request.headers));
        Ok(Self { summary, selection, format: format.transpose()?, links: parameters.links })
    }

    pub fn showing(&self, session: &Session<'_>, request: &Request<'_>) -> Option<Shown<'_>> {
        let links = self.links.then(|| EntityLinks { base_url: request.base_url.clone() });
        Some(session.showing(&self.selection, self.format?.encoder(self.shape(), links)))
    }

    pub fn respond(
        &self,
        request: &Request<'_>,
        written: &Written,
        shown: Option<Shown<'_>>,
    ) -> Response {
        let set = self.selection.set();
        // A trigger or a policy may keep the one entity from being read back.
        let shown = shown.filter(|shown| self.shape() == Shape::List || shown.rows == 1);
        let mut response = match (shown.zip(self.format), self.summary) {
            (Some((shown, format)), _) => self.representation(shown.finish(), format, written),
            (None, Summary::Keys) => {
                response::whole(JSON, keys(set, written, negotiate::json_options(request.headers)))
            }
            (None, Summary::Count) => {
                response::json(JSON, &serde_json::json!({ "count": written.count }))
            }
            (None, _) => response::empty(StatusCode::NO_CONTENT),
        };
        let key = written.stored.key(0, &set.key).filter(|_| self.summary == Summary::Location);
        if let Some(Ok(url)) =
            key.map(|key| HeaderValue::try_from(entity_url(&request.base_url, set, &key)))
        {
            response.headers_mut().insert(LOCATION, url);
        }
        response
    }

    fn representation(&self, body: Vec<u8>, format: Format, written: &Written) -> Response {
        let tag = written
            .version
            .as_ref()
            .filter(|_| self.shape() == Shape::One)
            .map(|version| conditional::tag(version, &body));
        let status = if written.stored.inserted > 0 { StatusCode::CREATED } else { StatusCode::OK };
        let mut response =
            response::with_status(status, response::whole(format.content_type(), body));
        response
            .headers_mut()
            .insert(PREFERENCE_APPLIED, HeaderValue::from_static("return=representation"));
        response.headers_mut().extend(tag.map(|tag| (ETAG, tag)));
        response
    }

    fn shape(&self) -> Shape {
        if matches!(self.summary, Summary::Keys | Summary::Count) {
            Shape::List
        } else {
            Shape::One
        }
    }
}

fn keys(set: &EntitySet, written: &Written, options: JsonOptions) -> Vec<u8> {
    let mut json = Vec::new();
    let mut sink = JsonSink::new(&mut json, options);
    sink.begin_array();
    for row in 0..written.count as usize + written.stored.skipped {
        write_key(written.stored.key(row, &set.key).as_deref(), &set.key, &mut sink);
    }
    sink.end_array();
    json
}
