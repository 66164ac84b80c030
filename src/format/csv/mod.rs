//! RFC 4180. A to-one's properties become columns; all else that nests is JSON in one field.

mod field;

use super::entity::{self, Key};
use super::{Decorator, Encoder};
use crate::error::Result;
use crate::plan::Selection;
use crate::value::{Cell, Fields, Row, Sink, decode};
use field::Record;
pub use field::could_be_formula;

pub struct CsvEncoder<D> {
    decorator: Option<D>,
    scratch: Vec<u8>,
}

impl<D: Decorator> CsvEncoder<D> {
    pub fn new(decorator: Option<D>) -> Self {
        Self { decorator, scratch: Vec::new() }
    }
}

impl<D: Decorator> Encoder for CsvEncoder<D> {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        let mut record = Record::new(out, &mut self.scratch);
        columns(selection, self.decorator.as_ref(), "", &mut |name| record.field().text(name));
        record.end();
    }

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        let mut record = Record::new(out, &mut self.scratch);
        fields(&mut row.cursor(), selection, self.decorator.as_ref(), &mut record)?;
        record.end();
        Ok(())
    }

    fn end(&mut self, _: &Selection, _: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}

fn columns(
    selection: &Selection,
    decorator: Option<&impl Decorator>,
    prefix: &str,
    visit: &mut dyn FnMut(&str),
) {
    let projection = &selection.projection;
    for property in &projection.properties[..projection.shown] {
        visit(&format!("{prefix}{}", property.name));
    }
    for expansion in &projection.expansions {
        if let Some(name) = &expansion.count_name {
            visit(&format!("{prefix}{name}"));
        }
        let name = format!("{prefix}{}", expansion.name);
        if expansion.link.is_single() {
            columns(&expansion.selection, decorator, &(name + "/"), visit);
        } else {
            visit(&name);
        }
    }
    if let Some(decorator) = decorator {
        visit(&format!("{prefix}{}", decorator.member(selection.set())));
    }
}

fn fields<'a>(
    next_cell: &mut dyn FnMut() -> Result<Cell<'a>>,
    selection: &Selection,
    decorator: Option<&impl Decorator>,
    record: &mut Record<'_>,
) -> Result<()> {
    let set = selection.set();
    let projection = &selection.projection;
    let mut key = Key::new(set, decorator.is_some());
    for (index, property) in projection.properties.iter().enumerate() {
        let cell = next_cell()?;
        key.observe(property, cell)?;
        if index < projection.shown {
            decode(cell, &property.value_type, &mut record.field())?;
        }
    }
    for expansion in &projection.expansions {
        if expansion.count_name.is_some() {
            entity::count(next_cell()?, &mut record.field())?;
        }
        let cell = next_cell()?;
        let nested = &expansion.selection;
        match cell.bytes {
            _ if !expansion.link.is_single() => {
                entity::expanded(cell, expansion, decorator, &mut record.field())?
            }
            Some(to_one) => {
                let mut cells = Fields::new(to_one)?;
                fields(&mut || cells.next_cell(), nested, decorator, record)?;
            }
            None => columns(nested, decorator, "", &mut |_| record.field().null()),
        }
    }
    if let Some(decorator) = decorator {
        decorator.value(set, &key.parts, &mut record.field());
    }
    Ok(())
}
