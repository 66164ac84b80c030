//! The headers that say where a page lies in its list.

use std::fmt::Write;

use http::header::LINK;
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::dialect::Request;
use crate::dialect::percent::encode_for_link;
use crate::engine::Count;

const COUNT: HeaderName = HeaderName::from_static("x-dservice-list-count");
const IS_ESTIMATED: HeaderName = HeaderName::from_static("x-dservice-list-count-estimated");

pub struct Page {
    pub limit: Option<i64>,
    pub offset: i64,
    pub has_more: bool,
    pub count: Option<Count>,
}

impl Page {
    pub fn write_headers(&self, request: &Request<'_>, unpaged: &[&str], headers: &mut HeaderMap) {
        if let Some(Count::Exact(count) | Count::Estimated(count)) = self.count {
            headers.insert(COUNT, count.into());
        }
        if let Some(Count::Estimated(_)) = self.count {
            headers.insert(IS_ESTIMATED, HeaderValue::from_static("true"));
        }
        // With a limit of 0, a client that follows `next` would never arrive.
        if let Some(limit) = self.limit.filter(|&limit| limit > 0)
            && let Ok(links) = HeaderValue::try_from(self.links(limit, request, unpaged))
        {
            headers.insert(LINK, links);
        }
    }

    fn links(&self, limit: i64, request: &Request<'_>, unpaged: &[&str]) -> String {
        let mut url = format!("{}{}?", request.base_url, request.path);
        for pair in unpaged {
            let _ = write!(url, "{}&", encode_for_link(pair));
        }
        let offsets = [
            ("first", Some(0)),
            ("prev", (self.offset > 0).then(|| (self.offset - limit).max(0))),
            ("next", self.has_more.then(|| self.offset.saturating_add(limit))),
            ("last", self.last_offset(limit)),
        ];
        let link = |(rel, offset): (&str, Option<i64>)| -> Option<String> {
            Some(format!("<{url}$limit={limit}&$offset={}>; rel=\"{rel}\"", offset?))
        };
        offsets.into_iter().filter_map(link).collect::<Vec<_>>().join(", ")
    }

    /// Where following `next` ends.
    fn last_offset(&self, limit: i64) -> Option<i64> {
        let Count::Exact(count) = self.count? else { return None };
        let start = if self.offset < count { self.offset } else { 0 };
        Some(start + (count - 1 - start).max(0) / limit * limit)
    }
}
