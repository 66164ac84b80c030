//! Dates and times as Java writes them.

use crate::operation::Input;
use crate::value::{self, Kind, Type};

/// Converts a date or a timestamp from Java's form, which always has a time and a zone. `None` if
/// the value needs no change.
pub fn from_java(input: &Input<'_>, value_type: &Type) -> Option<Input<'static>> {
    let text = match value_type.kind {
        Kind::Timestamp => value::in_utc(&input.as_written())?,
        Kind::Date => {
            let written = input.as_written();
            let (date, rest) = written.trim_ascii().split_at_checked("YYYY-MM-DD".len())?;
            let zone = rest
                .strip_prefix("T00:00:00")
                .map_or(rest, |rest| rest.trim_start_matches(['.', '0']));
            let is_midnight = !rest.is_empty()
                && (zone.is_empty() || value::in_utc(&format!("{date}T00:00:00{zone}")).is_some());
            if !is_midnight {
                return None;
            }
            date.to_owned()
        }
        _ => return None,
    };
    Some(Input::Text(text.into()))
}
