//! One numbered page of a list. The envelope holds the count, so it is added after the rows are
//! read.

use http::HeaderValue;
use http::header::VARY;

use crate::dialect::kit::{Preferences, Request, Response, count};
use crate::engine::{Content, Count, Outcome, Session};
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::Selection;
use crate::value::{Cell, Row};

#[derive(Clone, Copy)]
pub struct Page {
    /// From 0.
    pub index: i64,
    pub size: i64,
}

/// How many entities the whole list has.
#[derive(Clone, Copy)]
pub struct Total {
    count: Count,
    preferred: Option<CountMode>,
}

pub trait WriteEntity: Send + 'static {
    fn write(&self, cells: &[Cell<'_>], out: &mut Vec<u8>) -> Result<()>;
}

/// Encodes the entities of a page, without the envelope.
pub struct Rows<W> {
    writer: W,
    separator: &'static [u8],
    has_rows: bool,
}

impl Page {
    pub fn offset(self) -> i64 {
        self.index.saturating_mul(self.size)
    }
}

impl<W: WriteEntity> Rows<W> {
    pub fn encoder(writer: W, separator: &'static [u8]) -> Box<dyn Encoder> {
        Box::new(Self { writer, separator, has_rows: false })
    }
}

impl Total {
    /// Clients work out the last page from the total, so it is never the planner's estimate.
    pub fn mode(session: &Session, request: &Request<'_>) -> CountMode {
        let by_default = Some(session.default_count()).filter(is_offered);
        preferred(request).or(by_default).unwrap_or(CountMode::Exact)
    }

    /// Splits the outcome of a list into its rows and its total.
    pub fn of(outcome: Outcome, request: &Request<'_>) -> Result<(Content, Self)> {
        let listing = outcome.list.ok_or_else(Error::no_entity)?;
        let count = listing
            .count
            .ok_or_else(|| Error::new(Code::Internal, "The list has not been counted."))?;
        Ok((listing.content, Self { count, preferred: preferred(request) }))
    }

    pub fn number(self) -> i64 {
        self.count.number()
    }

    pub fn add_headers(self, mut response: Response) -> Response {
        count::mark_estimate(Some(self.count), response.headers_mut());
        count::acknowledge(self.preferred, response.headers_mut());
        response.headers_mut().append(VARY, HeaderValue::from_static("prefer"));
        response
    }
}

impl<W: WriteEntity> Encoder for Rows<W> {
    fn begin(&mut self, _: &Selection, _: &mut Vec<u8>) {
        self.has_rows = false;
    }

    fn row(&mut self, _: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        if std::mem::replace(&mut self.has_rows, true) {
            out.extend_from_slice(self.separator);
        }
        self.writer.write(&row.cells()?, out)
    }

    fn end(&mut self, _: &Selection, _: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}

fn preferred(request: &Request<'_>) -> Option<CountMode> {
    Preferences::of(request.headers).count().filter(is_offered)
}

fn is_offered(mode: &CountMode) -> bool {
    matches!(mode, CountMode::Exact | CountMode::Recent)
}
