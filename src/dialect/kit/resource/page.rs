//! One numbered page of a list. Its envelope tells the count, and so is added afterwards.

use http::header::VARY;
use http::{HeaderValue, Method};

use crate::dialect::kit::{Preferences, Request, Response, count};
use crate::engine::{Content, Count, Engine, ListOptions, Session};
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::{ReadPlan, Selection};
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

/// The entities of a page with nothing around them.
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
    pub fn new(writer: W, separator: &'static [u8]) -> Self {
        Self { writer, separator, has_rows: false }
    }

    /// Also gives the total. Clients work out the last page from it, so it is never the planner's estimate.
    pub async fn read(
        self,
        engine: &Engine,
        request: &Request<'_>,
        plan: ReadPlan,
    ) -> Result<(Content, Total)> {
        let is_offered = |mode: &CountMode| matches!(mode, CountMode::Exact | CountMode::Recent);
        let preferred = Preferences::of(request.headers).count().filter(is_offered);
        let by_default = Some(engine.options.count).filter(is_offered).unwrap_or(CountMode::Exact);
        let (count, is_head) = (preferred.unwrap_or(by_default), request.method == Method::HEAD);
        let options = ListOptions { count, is_head };
        let listing = Session::reading(engine).list(plan, Box::new(self), options).await?;
        let listing = listing.ok_or_else(Error::no_entity)?;
        match listing.count {
            Some(count) => Ok((listing.content, Total { count, preferred })),
            None => Err(Error::new(Code::Internal, "The list has not been counted.")),
        }
    }
}

impl Total {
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

    fn end(&mut self, _: &Selection, _: &mut Vec<u8>) {}
}
