//! The headers that say where a page lies in its list.

use http::header::LINK;
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::dialect::kit::Request;
use crate::dialect::kit::count::mark_estimate;
use crate::dialect::kit::percent::encode_for_link;
use crate::engine::{Count, Next};

const COUNT: HeaderName = HeaderName::from_static("x-dservice-list-count");

/// Proxies and clients refuse an answer whose headers are much longer than this.
const MAX_LINK_BYTES: usize = 3 << 10;
const LINK_ENDING_BYTES: usize = 32;

pub struct Page {
    pub limit: Option<i64>,
    pub offset: i64,
    pub is_keyset: bool,
    /// The pages may end before the count says.
    pub is_approximate: bool,
    pub next: Option<Next>,
    pub count: Option<Count>,
    /// What the header has in place of the count of the matching rows.
    pub total: Option<Count>,
}

impl Page {
    pub fn write_headers(&self, request: &Request<'_>, unpaged: &[&str], headers: &mut HeaderMap) {
        let count = self.total.or(self.count);
        if let Some(count) = count {
            headers.insert(COUNT, count.number().into());
        }
        mark_estimate(count, headers);
        // With a limit of 0, a client that follows `next` would never arrive.
        if let Some(limit) = self.limit
            && limit > 0
            && let Ok(links) = HeaderValue::try_from(self.links(limit, request, unpaged))
            && !links.is_empty()
        {
            headers.insert(LINK, links);
        }
    }

    fn links(&self, limit: i64, request: &Request<'_>, unpaged: &[&str]) -> String {
        let mut url = [&request.base_url, request.path, "?"].concat();
        for pair in unpaged {
            url.extend(encode_for_link(pair).chain(["&"]));
        }
        url.extend(["$limit=", itoa::Buffer::new().format(limit)]);
        let join = |links: &[(&str, Option<&Next>)]| -> String {
            let mut all = String::with_capacity(links.len() * (url.len() + LINK_ENDING_BYTES));
            for (rel, start) in links {
                let mut digits = itoa::Buffer::new();
                let (name, value) = match start {
                    Some(Next::Offset(offset)) => ("&$offset=", digits.format(*offset)),
                    Some(Next::Token(token)) => ("&$after=", token.as_str()),
                    None => continue,
                };
                let opening = if all.is_empty() { "<" } else { ", <" };
                all.extend([opening, &url, name, value, ">; rel=\"", rel, "\""]);
            }
            all
        };
        let first = if self.is_keyset { Next::Token(String::new()) } else { Next::Offset(0) };
        let previous = (self.offset > 0).then(|| Next::Offset((self.offset - limit).max(0)));
        let last = if self.is_keyset || self.is_approximate {
            None
        } else {
            self.last_offset(limit).map(Next::Offset)
        };
        let next = ("next", self.next.as_ref());
        let all = join(&[
            ("first", Some(&first)),
            ("prev", previous.as_ref()),
            next,
            ("last", last.as_ref()),
        ]);
        if all.len() <= MAX_LINK_BYTES { all } else { join(&[next]) }
    }

    /// The offset of the page at which following `next` ends.
    fn last_offset(&self, limit: i64) -> Option<i64> {
        let Count::Exact(count) = self.count? else { return None };
        let start = if self.offset < count { self.offset } else { 0 };
        Some(start + (count - 1 - start).max(0) / limit * limit)
    }
}
