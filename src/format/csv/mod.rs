//! RFC 4180. A to-one's properties become columns; all else that nests is JSON in one field.

mod field;

use super::entity::{self, Key};
use super::{Decorator, Encoder};
use crate::error::Result;
use crate::plan::Selection;
use crate::value::{Cell, Fields, Row, Sink, decode};
use field::Record;
pub use field::could_be_formula;

/// Without this mark, Excel reads a file in the computer's own code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CsvOptions {
    /// The answer is to be saved as a file, which a spreadsheet may open.
    pub is_download: bool,
    /// Text that a spreadsheet would run as a formula gets no apostrophe.
    pub keeps_formulas: bool,
}

pub struct CsvEncoder<D> {
    options: CsvOptions,
    decorator: Option<D>,
    scratch: Vec<u8>,
}

impl<D: Decorator> CsvEncoder<D> {
    pub fn new(options: CsvOptions, decorator: Option<D>) -> Self {
        Self { options, decorator, scratch: Vec::new() }
    }
}

impl<D: Decorator> Encoder for CsvEncoder<D> {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        if self.options.is_download {
            out.extend_from_slice(BYTE_ORDER_MARK.as_bytes());
        }
        let mut record = Record::new(out, &mut self.scratch, !self.options.keeps_formulas);
        columns(selection, self.decorator.as_ref(), "", &mut |name| record.field().text(name));
        record.end();
    }

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        let mut record = Record::new(out, &mut self.scratch, !self.options.keeps_formulas);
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
