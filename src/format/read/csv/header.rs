//! Finds the header and the delimiter together, by choosing the line and the delimiter that name
//! the most properties.

use std::cmp::Reverse;
use std::sync::Arc;

use super::records::{Record, Records};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};
use crate::operation::BodyOptions;

const MAX_LINES_ABOVE_HEADER: usize = 20;
/// PostgreSQL's limit on the columns of a table.
const MAX_COLUMNS: usize = 1_600;

#[derive(Clone, Copy)]
pub enum Column<'s> {
    Property(&'s Arc<Property>),
    /// A column that the dialect adds, such as links.
    Ignored,
    /// A column with no name, whose fields must be empty.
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
        for above in 0..=MAX_LINES_ABOVE_HEADER {
            let Some(Ok(record)) = records.next() else { break };
            let named = record
                .fields
                .iter()
                .flatten()
                .take(MAX_COLUMNS)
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
    check_lines_above(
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
fn check_lines_above(above: Vec<Record<'_>>, header: &Record<'_>, set: &EntitySet) -> Result<()> {
    let is_set_apart = above.last().is_some_and(|record| record.filled() == 0);
    let could_be_data = |record: &&Record<'_>| match header.filled() {
        1 => record.filled() > 0 && !is_set_apart,
        width => record.filled() >= width && !is_set_apart,
    };
    let is_header = |record: &Record<'_>| {
        record.fields.iter().flatten().any(|name| property(set, name).is_some())
    };
    let mut below_other_header = above.iter().skip_while(|record| !is_header(record)).skip(1);
    let data =
        below_other_header.find(|record| record.filled() > 0).or(above.iter().find(could_be_data));
    let Some(record) = data else { return Ok(()) };
    let detail = format!(
        "This could be data, but the header is on line {}. Put the header first.",
        header.line
    );
    Err(Fault::new(Code::BadBody, Place::Line(record.line), detail).into())
}

fn columns<'s>(
    header: &Record<'_>,
    set: &'s EntitySet,
    body_options: BodyOptions,
) -> Result<Vec<Column<'s>>> {
    let mut columns = Vec::new();
    let mut faults = Faults::default();
    let place = Place::Line(header.line);
    for field in &header.fields {
        if faults.is_full() {
            break;
        }
        let name = field.as_deref().unwrap_or_default();
        if let Some(found) = property(set, name) {
            let is_repeated = columns
                .iter()
                .any(|other| matches!(other, Column::Property(other) if Arc::ptr_eq(other, found)));
            if is_repeated {
                let detail = format!("The header has `{}` twice.", found.name);
                faults.add(Fault::new(Code::BadBody, place, detail).of(&found.name));
            } else {
                columns.push(Column::Property(found));
            }
        } else if name.trim().is_empty() {
            columns.push(Column::Unnamed);
        } else if (body_options.is_own_member)(set, name) {
            columns.push(Column::Ignored);
        } else {
            faults.add(unknown_column(set, name, place));
        }
    }
    faults.check()?;
    Ok(columns)
}

fn unknown_column(set: &EntitySet, name: &str, place: Place) -> Fault {
    let detail =
        format!("The header has `{}`, which is no property of `{}`.", excerpt(name), set.name);
    let known = set.named_properties().map(|each| each.name.as_str());
    let error = Error::new(Code::UnknownProperty, detail).suggest(name.trim(), known);
    Fault::new(error.code, place, error.in_full()).of(&excerpt(name))
}

/// Finds a property by its exact name, or else the only property whose name differs just in case
/// and surrounding spaces.
fn property<'s>(set: &'s EntitySet, name: &str) -> Option<&'s Arc<Property>> {
    let normalize = |name: &'_ str| {
        name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').to_lowercase()
    };
    let exactly = |name: &str| set.named_properties().find(|property| property.name == name);
    exactly(name).or_else(|| exactly(name.trim())).or_else(|| {
        let name = normalize(name);
        let mut alike = set.named_properties().filter(|property| normalize(&property.name) == name);
        let first = alike.next()?;
        if alike.next().is_none() { Some(first) } else { None }
    })
}
