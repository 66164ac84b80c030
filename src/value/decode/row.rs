//! A row as the server has sent it.

use std::sync::Arc;

use bytes::Bytes;
use tokio_postgres::types::{FromSql, Type};

use super::framing::{Cell, Reader, unexpected_type};
use crate::error::Result;

pub struct Row {
    types: Arc<[u32]>,
    /// For each cell, a length and that many bytes.
    cells: Bytes,
}

impl Row {
    pub fn new(types: Arc<[u32]>, cells: Bytes) -> Self {
        Self { types, cells }
    }

    /// The number of cells.
    pub fn width(&self) -> usize {
        self.types.len()
    }

    pub fn size_bytes(&self) -> usize {
        self.cells.len()
    }

    /// Gives one cell after another.
    pub fn cursor<'a>(&'a self) -> impl FnMut() -> Result<Cell<'a>> {
        let mut types = self.types.iter();
        let mut reader = Reader::new(&self.cells);
        move || Ok(Cell { oid: *types.next().ok_or_else(unexpected_type)?, bytes: reader.value()? })
    }

    pub fn cells(&self) -> Result<Vec<Cell<'_>>> {
        let mut next = self.cursor();
        let mut cells = Vec::with_capacity(self.width());
        for _ in 0..self.width() {
            cells.push(next()?);
        }
        Ok(cells)
    }

    /// Each call skips the cells before `index`. Use [`cells`](Self::cells) to read many.
    pub fn cell(&self, index: usize) -> Result<Cell<'_>> {
        let mut next = self.cursor();
        for _ in 0..index {
            next()?;
        }
        next()
    }

    pub fn get<'a, T: FromSql<'a>>(&'a self, index: usize) -> Result<T> {
        self.cell(index)?.read()
    }
}

impl<'a> Cell<'a> {
    /// Reads a value of a built-in type for the gateway's own use.
    pub fn read<T: FromSql<'a>>(self) -> Result<T> {
        let of_type = Type::from_oid(self.oid).filter(T::accepts).ok_or_else(unexpected_type)?;
        T::from_sql_nullable(&of_type, self.bytes).map_err(|error| unexpected_type().cause(error))
    }
}
