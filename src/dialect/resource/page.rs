//! One numbered page of a list. Its envelope tells the count, and so is added afterwards.

use http::Method;

use crate::dialect::Request;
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

    /// Also gives the count, which is exact, since clients work out the last page from it.
    pub async fn read(
        self,
        engine: &Engine,
        request: &Request<'_>,
        plan: ReadPlan,
    ) -> Result<(Content, i64)> {
        let options =
            ListOptions { count: CountMode::Exact, is_head: request.method == Method::HEAD };
        let listing = Session::reading(engine).list(plan, Box::new(self), options).await?;
        let listing = listing.ok_or_else(Error::no_entity)?;
        match listing.count {
            Some(Count::Exact(count)) => Ok((listing.content, count)),
            _ => Err(Error::new(Code::Internal, "The list has not been counted.")),
        }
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
