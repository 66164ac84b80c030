//! An answer for a reader who has room for only so many bytes.

use super::{Encoder, Shape};
use crate::error::{Error, Remedy, Result};
use crate::plan::Selection;
use crate::value::Row;

pub struct Bounded {
    pub encoder: Box<dyn Encoder>,
    pub shape: Shape,
    pub max_bytes: usize,
}

impl Encoder for Bounded {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        self.encoder.begin(selection, out);
    }

    /// One entity cannot be cut. It is refused here, while a write can still be undone.
    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        self.encoder.row(selection, row, out)?;
        if self.shape == Shape::One && out.len() > self.max_bytes {
            return Err(Error::answer_too_long(self.max_bytes).remedy(Remedy::ExpandLess));
        }
        Ok(())
    }

    fn max_bytes(&self) -> Option<usize> {
        Some(self.max_bytes)
    }

    fn end(&mut self, selection: &Selection, out: &mut Vec<u8>) -> Result<()> {
        self.encoder.end(selection, out)
    }
}
