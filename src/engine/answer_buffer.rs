//! Entities for an answer that cannot start until its transaction has committed.

use crate::error::{Error, Result};
use crate::format::Encoder;
use crate::memory::{Account, Charge};
use crate::plan::Selection;
use crate::value::Row;

pub struct AnswerBuffer<'a> {
    pub selection: &'a Selection,
    pub rows: usize,
    pub encoder: &'a mut dyn Encoder,
    bytes: Vec<u8>,
    limit: usize,
    charge: Charge,
    /// For rows that are held before they are added.
    held: Charge,
}

impl<'a> AnswerBuffer<'a> {
    pub fn new(
        selection: &'a Selection,
        encoder: &'a mut dyn Encoder,
        limit: usize,
        memory: &Account,
    ) -> Self {
        let mut bytes = Vec::new();
        encoder.begin(selection, &mut bytes);
        Self {
            selection,
            rows: 0,
            encoder,
            bytes,
            limit,
            charge: memory.charge(),
            held: memory.charge(),
        }
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        self.rows += 1;
        self.encoder.row(self.selection, row, &mut self.bytes)?;
        self.check_size(self.bytes.len())?;
        self.charge.resize(self.bytes.len())
    }

    pub fn hold(&mut self, bytes: usize) -> Result<()> {
        self.check_size(bytes)?;
        self.held.resize(bytes)
    }

    fn check_size(&self, bytes: usize) -> Result<()> {
        if bytes > self.limit {
            return Err(Error::answer_too_long(self.limit)
                .hint("Ask for fewer entities or properties in the answer."));
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        let Self { selection, encoder, mut bytes, charge, .. } = self;
        encoder.end(selection, &mut bytes)?;
        charge.keep();
        Ok(bytes)
    }
}
