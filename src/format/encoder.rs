use crate::error::Result;
use crate::plan::Selection;
use crate::value::Row;

/// Writes the entities of one answer. The engine may call `begin` again, to start over.
pub trait Encoder: Send + 'static {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>);

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()>;

    /// Called before `end`, with whether more rows follow the page.
    fn expect_more(&mut self, _: bool) {}

    /// With `Some`, a list ends before the row that would take it past this many bytes, and the next page starts there.
    fn max_bytes(&self) -> Option<usize> {
        None
    }

    fn end(&mut self, selection: &Selection, out: &mut Vec<u8>) -> Result<()>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    One,
    List,
}
