//! The envelope around the rows of an answer.

use std::sync::Arc;

use super::{Layout, Link, Report, Syntax, Writer};
use crate::error::Result;
use crate::format::{Encoder, SCHEMA_INSTANCE};
use crate::plan::Selection;
use crate::value::{Row, Sink};

pub struct Document {
    syntax: Syntax,
    frame: Frame,
    rows: Rows,
    count: i64,
    has_more: bool,
}

pub enum Rows {
    Entities(Arc<Layout>),
    Report(Report),
}

pub enum Frame {
    /// A single row, with the URL of the request. With no URL, the entity's own is its `self` link.
    Alone(Option<String>),
    Array,
    /// A collection of version 2.
    Items {
        url: String,
        page: Option<Page>,
    },
}

pub struct Page {
    pub limit: i64,
    pub offset: i64,
    /// A hint ends the result within this page.
    pub is_last: bool,
    /// What comes before the offset in the URL of another page, and what comes after it.
    pub around_offset: [String; 2],
}

impl Document {
    pub fn new(syntax: Syntax, frame: Frame, rows: Rows) -> Self {
        Self { syntax, frame, rows, count: 0, has_more: false }
    }

    fn write_root(&self, opening: &str, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(opening.as_bytes());
        if let Rows::Entities(layout) = &self.rows {
            self.syntax.members(bytes).declare(&layout.namespaces);
        }
        bytes.push(b'>');
    }

    fn write_trailer(&self, url: &str, page: Option<&Page>, out: &mut Writer<'_>) {
        let mut page_links = Vec::new();
        if let Some(&Page { limit, offset, is_last, around_offset: [ref before, ref after] }) = page
        {
            let has_more = self.has_more && !is_last;
            out.member("hasMore");
            out.bare(if has_more { "true" } else { "false" });
            out.number("limit", limit);
            out.number("offset", offset);
            out.number("count", self.count);
            let at = |offset: i64| format!("{before}{offset}{after}");
            if has_more {
                page_links.push(("next", at(offset + limit)));
            }
            if offset > 0 && self.count > 0 {
                page_links.push(("prev", at((offset - limit).max(0))));
            }
        }
        out.links(
            "links",
            page_links
                .iter()
                .map(|(rel, href)| Link::new(rel, href))
                .chain([Link::new("self", url)]),
        );
    }
}

impl Encoder for Document {
    fn begin(&mut self, _: &Selection, bytes: &mut Vec<u8>) {
        self.count = 0;
        bytes.extend_from_slice(self.syntax.declaration());
        match (&self.frame, self.syntax) {
            (Frame::Alone(_), _) => {}
            (Frame::Array, Syntax::Json) => bytes.push(b'['),
            (Frame::Array, Syntax::Xml) => self.write_root("<List", bytes),
            (Frame::Items { .. }, Syntax::Json) => bytes.extend_from_slice(br#"{"items":["#),
            (Frame::Items { .. }, Syntax::Xml) => {
                self.write_root(&format!(r#"<result xmlns:xsi="{SCHEMA_INSTANCE}""#), bytes)
            }
        }
    }

    fn row(&mut self, _: &Selection, row: &Row, bytes: &mut Vec<u8>) -> Result<()> {
        if self.count > 0 && self.syntax == Syntax::Json {
            bytes.push(b',');
        }
        self.count += 1;
        let request_url = if let Frame::Alone(url) = &self.frame { url.as_deref() } else { None };
        let mut out = match (&self.frame, &self.rows) {
            (Frame::Alone(_), Rows::Entities(layout)) => layout.begin_root(self.syntax, bytes),
            (frame, _) => {
                let mut out = self
                    .syntax
                    .out(if let Frame::Items { .. } = frame { "items" } else { "item" }, bytes);
                out.begin_object();
                out
            }
        };
        match &self.rows {
            Rows::Entities(layout) => {
                if let Frame::Items { .. } = self.frame {
                    layout.write_type(&mut out);
                }
                layout.write_members(row, request_url, &mut out)?;
            }
            Rows::Report(report) => report.write_members(row, request_url, &mut out)?,
        }
        out.end_object();
        Ok(())
    }

    fn expect_more(&mut self, has_more: bool) {
        self.has_more = has_more;
    }

    fn end(&mut self, _: &Selection, bytes: &mut Vec<u8>) -> Result<()> {
        let either = |json: &'static str, xml: &'static str| {
            (if self.syntax == Syntax::Json { json } else { xml }).as_bytes()
        };
        match &self.frame {
            Frame::Alone(_) => {}
            Frame::Array => bytes.extend_from_slice(either("]", "</List>")),
            Frame::Items { url, page } => {
                bytes.extend_from_slice(either("],", ""));
                self.write_trailer(url, page.as_ref(), &mut self.syntax.members(bytes));
                bytes.extend_from_slice(either("}", "</result>"));
            }
        }
        Ok(())
    }
}
