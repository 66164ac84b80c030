//! Values, where Java's clients expect another form than the other dialects give.

use super::Writer;
use crate::error::Result;
use crate::format::bare_text;
use crate::value::{Cell, Kind, Sink, Type, content, decode};

/// A null is left out.
pub fn write_value(
    name: &str,
    cell: Cell<'_>,
    value_type: &Type,
    out: &mut Writer<'_>,
) -> Result<()> {
    if content(cell, value_type)?.is_none() {
        return Ok(());
    }
    out.member(name);
    if !matches!(value_type.kind, Kind::Timestamp | Kind::Real | Kind::Double) {
        return decode(cell, value_type, out);
    }
    let text = scalar_text(cell, value_type)?;
    let is_number = text.ends_with(|last: char| last.is_ascii_digit());
    if is_number {
        out.bare(&text)
    } else {
        out.text(&text)
    }
    Ok(())
}

/// Empty for a null.
pub fn scalar_text(cell: Cell<'_>, value_type: &Type) -> Result<String> {
    let text = bare_text(cell, value_type)?.unwrap_or_default();
    Ok(match value_type.kind {
        _ if !text.ends_with(|last: char| last.is_ascii_digit()) => text,
        Kind::Timestamp => text + "Z",
        Kind::Real | Kind::Double if !text.contains(['.', 'e']) => text + ".0",
        _ => text,
    })
}
