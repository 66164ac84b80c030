//! A row as the server has sent it.

use std::sync::Arc;

use bytes::Bytes;
use tokio_postgres::types::{FromSql, Type};

use super::framing::{Cell, Reader, unexpected_type};
use crate::error::Result;

pub struct Row {
    types: Arc<[u32]>,
    /// Each is a length and so many bytes.
    cells: Bytes,
}

impl Row {
    pub fn new(types: Arc<[u32]>, cells: Bytes) -> Self {
        Self { types, cells }
    }

    /// How many cells it has.
    pub fn width(&self) -> usize {
        self.types.len()
    }

    pub fn size_bytes(&self) -> usize {
        self.cells.len()
    }

    /// Gives one cell after another.
    pub fn cursor<'a>(&'a self) -> impl FnMut() -> Result<Cell<'a>> {
        let (mut types, mut reader) = (self.types.iter(), Reader::new(&self.cells));
        move || Ok(Cell { oid: *types.next().ok_or_else(unexpected_type)?, bytes: reader.value()? })
    }

    pub fn cells(&self) -> Result<Vec<Cell<'_>>> {
        let (mut next, mut cells) = (self.cursor(), Vec::with_capacity(self.width()));
        for _ in 0..self.width() {
            cells.push(next()?);
        }
        Ok(cells)
    }

    /// It passes over those before, so for many [`cells`](Self::cells) is quicker.
    pub fn cell(&self, index: usize) -> Result<Cell<'_>> {
        let mut next = self.cursor();
        (0..index).try_for_each(|_| next().map(drop))?;
        next()
    }

    pub fn get<'a, T: FromSql<'a>>(&'a self, index: usize) -> Result<T> {
        self.cell(index)?.read()
    }
}

impl<'a> Cell<'a> {
    /// For a value of a built-in type that the gateway itself needs.
    pub fn read<T: FromSql<'a>>(self) -> Result<T> {
        let of_type = Type::from_oid(self.oid).filter(T::accepts).ok_or_else(unexpected_type)?;
        T::from_sql_nullable(&of_type, self.bytes).map_err(|error| unexpected_type().cause(error))
    }
}
