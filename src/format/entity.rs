//! Walks an entity and its expansions, with the same decoders at every depth.

use std::error::Error;

use tokio_postgres::Row;
use tokio_postgres::types::{FromSql, Type};

use super::bare_text;
use crate::catalog::EntitySet;
use crate::error::Result;
use crate::plan::{Expansion, Selection};
use crate::value::{Cell, Elements, Fields, Sink, decode, unexpected_type};

/// Adds a dialect's own members, such as links, to each entity.
pub trait Decorator: Send + 'static {
    /// `key` is the bare text of each part; it is empty for a set with no key.
    fn decorate(&self, set: &EntitySet, key: &[String], sink: &mut impl Sink);
}

pub fn write_row(
    row: &Row,
    selection: &Selection,
    decorator: Option<&impl Decorator>,
    sink: &mut impl Sink,
) -> Result<()> {
    let mut indexes = 0..;
    entity(&mut || cell(row, indexes.next().unwrap_or_default()), selection, decorator, sink)
}

pub fn first_cell(row: &Row) -> Result<Cell<'_>> {
    cell(row, 0)
}

fn entity<'a>(
    next_cell: &mut impl FnMut() -> Result<Cell<'a>>,
    selection: &Selection,
    decorator: Option<&impl Decorator>,
    sink: &mut impl Sink,
) -> Result<()> {
    let (set, projection) = (selection.tables.root(), &selection.projection);
    let mut key = vec![String::new(); if decorator.is_some() { set.key.len() } else { 0 }];
    sink.begin_object();
    for (index, property) in projection.properties.iter().enumerate() {
        let cell = next_cell()?;
        if index < projection.shown {
            sink.member(&property.name);
            decode(cell, &property.value_type, sink)?;
        }
        if let Some((text, _)) = key.iter_mut().zip(&set.key).find(|(_, p)| p.name == property.name)
        {
            *text = bare_text(cell, &property.value_type)?.unwrap_or_default();
        }
    }
    for expansion in &projection.expansions {
        sink.member(&expansion.name);
        expanded(next_cell()?, expansion, decorator, sink)?;
    }
    if let Some(decorator) = decorator {
        decorator.decorate(set, &key, sink);
    }
    sink.end_object();
    Ok(())
}

fn expanded<S: Sink>(
    cell: Cell<'_>,
    expansion: &Expansion,
    decorator: Option<&impl Decorator>,
    sink: &mut S,
) -> Result<()> {
    let one = |cell: Cell<'_>, sink: &mut S| -> Result<()> {
        let Some(record) = cell.bytes else {
            sink.null();
            return Ok(());
        };
        let mut fields = Fields::new(record)?;
        entity(&mut || fields.next_cell(), &expansion.selection, decorator, sink)
    };
    let Some(array) = cell.bytes.filter(|_| !expansion.link.is_single()) else {
        return one(cell, sink);
    };
    let mut records = Elements::new(array)?;
    sink.begin_array();
    for _ in 0..records.length() {
        one(records.next_cell()?, sink)?;
    }
    sink.end_array();
    Ok(())
}

fn cell(row: &Row, index: usize) -> Result<Cell<'_>> {
    row.try_get(index).map_err(|error| unexpected_type().cause(error))
}

type DriverResult<T> = std::result::Result<T, Box<dyn Error + Sync + Send>>;

impl<'a> FromSql<'a> for Cell<'a> {
    fn from_sql(value_type: &Type, bytes: &'a [u8]) -> DriverResult<Self> {
        Ok(Self { oid: value_type.oid(), bytes: Some(bytes) })
    }

    fn from_sql_null(value_type: &Type) -> DriverResult<Self> {
        Ok(Self { oid: value_type.oid(), bytes: None })
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}
