//! Values, where Java's clients expect another form than the other dialects give.

use super::Out;
use crate::error::Result;
use crate::format::bare_text;
use crate::value::{Cell, Kind, Sink, Type, content, decode};

/// A null is left out.
pub fn write_value(name: &str, cell: Cell<'_>, value_type: &Type, out: &mut Out<'_>) -> Result<()> {
    if content(cell, value_type)?.is_none() {
        return Ok(());
    }
    out.member(name);
    if !matches!(value_type.kind, Kind::Timestamp | Kind::Real | Kind::Double) {
        return decode(cell, value_type, out);
    }
    let text = bare_text(cell, value_type)?.unwrap_or_default();
    match value_type.kind {
        _ if !text.ends_with(|last: char| last.is_ascii_digit()) => out.text(&text),
        Kind::Timestamp => out.text(&(text + "Z")),
        _ if text.contains(['.', 'e']) => out.bare(&text),
        _ => out.bare(&(text + ".0")),
    }
    Ok(())
}
