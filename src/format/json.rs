//! Writes JSON and NDJSON.

use super::entity::members;
use super::{Decorator, Encoder, JsonOptions, JsonSink};
use crate::error::Result;
use crate::plan::Selection;
use crate::value::json_text::replace_line_breaks;
use crate::value::{Row, Sink, decode};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Object,
    Array,
    Lines,
}

pub struct JsonEncoder<D> {
    layout: Layout,
    options: JsonOptions,
    decorator: Option<D>,
    has_rows: bool,
}

impl<D> JsonEncoder<D> {
    pub fn new(layout: Layout, options: JsonOptions, decorator: Option<D>) -> Self {
        Self { layout, options, decorator, has_rows: false }
    }
}

impl<D: Decorator> Encoder for JsonEncoder<D> {
    fn begin(&mut self, _: &Selection, out: &mut Vec<u8>) {
        self.has_rows = false;
        if self.layout == Layout::Array {
            out.push(b'[');
        }
    }

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        if std::mem::replace(&mut self.has_rows, true) && self.layout == Layout::Array {
            out.push(b',');
        }
        let start = out.len();
        let mut sink = JsonSink::new(out, self.options);
        match &selection.projection.properties[..] {
            [only] if selection.set().is_scalar => {
                decode(row.cell(0)?, &only.value_type, &mut sink)?
            }
            _ => {
                sink.begin_object();
                members(&mut row.cursor(), selection, self.decorator.as_ref(), &mut sink)?;
                sink.end_object();
            }
        }
        if self.layout == Layout::Lines {
            replace_line_breaks(&mut out[start..]);
            out.push(b'\n');
        }
        Ok(())
    }

    fn end(&mut self, _: &Selection, out: &mut Vec<u8>) -> Result<()> {
        if self.layout == Layout::Array {
            out.push(b']');
        }
        Ok(())
    }
}
