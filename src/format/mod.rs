//! Writes rows as documents, straight from their binary form.

mod bare;
mod entity;
mod json;

use tokio_postgres::Row;

pub use bare::bare_text;
pub use entity::{Decorator, first_cell};
pub use json::{JsonEncoder, JsonOptions, JsonSink};

use crate::error::Result;
use crate::plan::Selection;

/// Writes a list of entities. The engine may call `begin` again to start over.
pub trait ListEncoder: Send + 'static {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>);
    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()>;
    fn end(&mut self, out: &mut Vec<u8>);
}
