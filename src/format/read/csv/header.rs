//! Finds the header and the delimiter together: they are what names the most properties.

use std::cmp::Reverse;
use std::sync::Arc;

use super::records::{Record, Records};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};
use crate::operation::BodyOptions;

const MOST_LINES_ABOVE: usize = 20;
/// No table has more columns.
const WIDEST: usize = 1_600;

#[derive(Clone, Copy)]
pub enum Column<'s> {
    Property(&'s Arc<Property>),
    /// A dialect's own, such as links.
    Ignored,
    /// It must stay empty.
    Unnamed,
}

/// The header, what each of its fields stands for, and the records that follow it.
pub fn find<'a, 's>(
    text: &'a str,
    delimiters: &[u8],
    set: &'s EntitySet,
    body_options: BodyOptions,
) -> Result<(Record<'a>, Vec<Column<'s>>, Records<'a>)> {
    let mut candidates = Vec::new();
    for &delimiter in delimiters {
        let mut records = Records::new(text, delimiter);
        for above in 0..=MOST_LINES_ABOVE {
            let Some(Ok(record)) = records.next() else { break };
            let named = record
                .fields
                .iter()
                .flatten()
                .take(WIDEST)
                .filter(|name| property(set, name).is_some())
                .count();
            if record.filled() > 0 {
                candidates.push((
                    (Reverse(named), above, Reverse(record.fields.len())),
                    record,
                    records.clone(),
                ));
            }
        }
    }
    let Some(((_, above, _), header, mut records)) =
        candidates.into_iter().min_by_key(|(rank, ..)| *rank)
    else {
        let unreadable = Records::new(text, b',').next().and_then(|record| record.err());
        return Err(unreadable
            .unwrap_or(Fault::new(Code::BadBody, Place::Whole, "The file has no header."))
            .into());
    };
    check_title(
        Records::new(text, records.delimiter).flatten().take(above).collect(),
        &header,
        set,
    )?;
    let is_spaced =
        |field: &Option<_>| field.as_deref().is_some_and(|name: &str| name.starts_with(' '));
    records.is_spaced = !is_spaced(&header.fields[0]) && header.fields[1..].iter().all(is_spaced);
    let columns = columns(&header, set, body_options)?;
    Ok((header, columns, records))
}

/// What stands above the header is skipped only if it cannot be data.
fn check_title(above: Vec<Record<'_>>, header: &Record<'_>, set: &EntitySet) -> Result<()> {
    let is_set_apart = above.last().is_some_and(|record| record.filled() == 0);
    let could_be_data = |record: &&Record<'_>| match header.filled() {
        1 => record.filled() > 0 && !is_set_apart,
        width => record.filled() >= width && !is_set_apart,
    };
    let is_header = |record: &Record<'_>| {
        record.fields.iter().flatten().any(|name| property(set, name).is_some())
    };
    let mut below_other_header = above.iter().skip_while(|record| !is_header(record)).skip(1);
    below_other_header
        .find(|record| record.filled() > 0)
        .or(above.iter().find(could_be_data))
        .map_or(Ok(()), |record| {
            let detail = format!(
                "This could be data, but the header is on line {}. Put the header first.",
                header.line
            );
            Err(Fault::new(Code::BadBody, Place::Line(record.line), detail).into())
        })
}

fn columns<'s>(
    header: &Record<'_>,
    set: &'s EntitySet,
    body_options: BodyOptions,
) -> Result<Vec<Column<'s>>> {
    let (mut columns, mut faults, place) =
        (Vec::new(), Faults::default(), Place::Line(header.line));
    for field in &header.fields {
        let name = field.as_deref().unwrap_or_default();
        match property(set, name) {
            _ if faults.is_full() => break,
            Some(found)
                if columns.iter().any(
                    |other| matches!(other, Column::Property(other) if Arc::ptr_eq(other, found)),
                ) =>
            {
                faults.add(
                    Fault::new(
                        Code::BadBody,
                        place,
                        format!("The header has `{}` twice.", found.name),
                    )
                    .of(&found.name),
                );
            }
            Some(found) => columns.push(Column::Property(found)),
            None if name.trim().is_empty() => columns.push(Column::Unnamed),
            None if (body_options.is_own_member)(set, name) => columns.push(Column::Ignored),
            None => {
                let error = Error::new(
                    Code::UnknownProperty,
                    format!(
                        "The header has `{}`, which is no property of `{}`.",
                        excerpt(name),
                        set.name
                    ),
                );
                faults.add(
                    Fault::new(
                        error.code,
                        place,
                        error
                            .suggest(
                                name.trim(),
                                set.named_properties().map(|each| each.name.as_str()),
                            )
                            .in_full(),
                    )
                    .of(&excerpt(name)),
                );
            }
        }
    }
    faults.check().map(|()| columns)
}

/// By its exact name, or else as the only one that differs just in case and stray spaces.
fn property<'s>(set: &'s EntitySet, name: &str) -> Option<&'s Arc<Property>> {
    let tidy = |name: &'_ str| {
        name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').to_lowercase()
    };
    let exactly = |name: &str| set.named_properties().find(|property| property.name == name);
    exactly(name).or_else(|| exactly(name.trim())).or_else(|| {
        let name = tidy(name);
        let mut alike = set.named_properties().filter(|property| tidy(&property.name) == name);
        alike.next().filter(|_| alike.next().is_none())
    })
}
