use super::framing::{Cell, Elements, Fields, Reader, malformed, utf8};
use super::{decode, number};
use crate::error::Result;
use crate::value::{Sink, Type};

pub fn plain(bytes: &[u8], element: &Type, sink: &mut impl Sink) -> Result<()> {
    let mut elements = Elements::new(bytes)?;
    let lengths = std::mem::take(&mut elements.lengths);
    nested(&lengths, &mut || elements.next_cell(), element, sink)
}

/// An array that travelled as its bounds, such as `[1:2][0:3]`, and a flat list with
/// each element in a record.
pub fn flattened(bytes: &[u8], element: &Type, sink: &mut impl Sink) -> Result<()> {
    let mut fields = Fields::new(bytes)?;
    let bounds = utf8(fields.next_cell()?.bytes.unwrap_or_default())?;
    let lengths: Option<Vec<u32>> = bounds.split_terminator(']').map(length_between).collect();
    let mut elements = Elements::new(fields.next_cell()?.bytes.ok_or_else(malformed)?)?;
    let mut unboxed =
        || Fields::new(elements.next_cell()?.bytes.ok_or_else(malformed)?)?.next_cell();
    nested(&lengths.ok_or_else(malformed)?, &mut unboxed, element, sink)
}

pub fn vector(bytes: &[u8], sink: &mut impl Sink) -> Result<()> {
    let mut elements = Elements::new(bytes)?;
    sink.begin_array();
    for _ in 0..elements.length() {
        let component = elements.next_cell()?.bytes.ok_or_else(malformed)?;
        number::float(f32::from_be_bytes(Reader::new(component).array()?), sink);
    }
    sink.end_array();
    Ok(())
}

fn length_between(bounds: &str) -> Option<u32> {
    let (lower, upper) = bounds.strip_prefix('[')?.split_once(':')?;
    u32::try_from(upper.parse::<i64>().ok()? - lower.parse::<i64>().ok()? + 1).ok()
}

fn nested<'a>(
    lengths: &[u32],
    next_cell: &mut impl FnMut() -> Result<Cell<'a>>,
    element: &Type,
    sink: &mut impl Sink,
) -> Result<()> {
    sink.begin_array();
    if let Some((&length, inner)) = lengths.split_first() {
        for _ in 0..length {
            match inner {
                [] => decode(next_cell()?, element, sink)?,
                _ => nested(inner, next_cell, element, sink)?,
            }
        }
    }
    sink.end_array();
    Ok(())
}
