//! Writes JSON and NDJSON.

use super::entity::members;
use super::{Decorator, Encoder, JsonOptions, JsonSink};
use crate::error::Result;
use crate::plan::{Projection, Selection};
use crate::value::json_text::replace_line_breaks;
use crate::value::{Kind, Row, Sink, content, decode, decode_bytes, write_integer};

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
    /// Each cell is one member with a label.
    is_flat: bool,
}

impl<D> JsonEncoder<D> {
    pub fn new(layout: Layout, options: JsonOptions, decorator: Option<D>) -> Self {
        Self { layout, options, decorator, has_rows: false, is_flat: false }
    }
}

impl<D: Decorator> Encoder for JsonEncoder<D> {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        let Projection { labels, expansions, .. } = &selection.projection;
        self.is_flat = self.decorator.is_none()
            && !self.options.omits_nulls
            && expansions.is_empty()
            && !labels.is_empty()
            && labels.iter().all(Option::is_some);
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
            _ if self.is_flat => write_flat(&selection.projection, row, self.options, out)?,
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

/// Gives the same text as [`members`]. Most rows are flat, and this loop has far less to test for each value.
fn write_flat(
    projection: &Projection,
    row: &Row,
    options: JsonOptions,
    out: &mut Vec<u8>,
) -> Result<()> {
    let (mut next_cell, mut separator) = (row.cursor(), b'{');
    for (property, label) in projection.properties.iter().zip(&projection.labels) {
        out.push(std::mem::replace(&mut separator, b','));
        if let Some(label) = label {
            label.write(out);
        }
        let value_type = &*property.value_type;
        let Some(bytes) = content(next_cell()?, value_type)? else {
            out.extend_from_slice(b"null");
            continue;
        };
        let integer = match (&value_type.kind, bytes) {
            (Kind::SmallInt, &[a, b]) => i16::from_be_bytes([a, b]).into(),
            (Kind::Integer, &[a, b, c, d]) => i32::from_be_bytes([a, b, c, d]).into(),
            (Kind::BigInt, _)
                if let (Ok(bytes), false) = (bytes.try_into(), options.wide_numbers_as_strings) =>
            {
                i64::from_be_bytes(bytes)
            }
            _ => {
                decode_bytes(bytes, value_type, &mut JsonSink::new(out, options))?;
                continue;
            }
        };
        write_integer(integer, out);
    }
    out.push(b'}');
    Ok(())
}
