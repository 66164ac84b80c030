//! Finds the header and the delimiter together, by choosing the line and the delimiter that name
//! the most properties.

use std::cmp::Reverse;
use std::sync::Arc;

use super::column::{Column, Names};
use super::records::{Record, Records};
use crate::catalog::EntitySet;
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};

const MAX_LINES_ABOVE_HEADER: usize = 20;
/// PostgreSQL's limit on the columns of a table.
const MAX_COLUMNS: usize = 1_600;

/// The header, what each of its fields stands for, and the records that follow it.
pub fn find<'a, 's>(
    text: &'a str,
    delimiters: &[u8],
    names: Names<'s>,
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
                .filter(|name| names.is_property(name))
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
        names,
    )?;
    let is_spaced =
        |field: &Option<_>| field.as_deref().is_some_and(|name: &str| name.starts_with(' '));
    records.is_spaced = !is_spaced(&header.fields[0]) && header.fields[1..].iter().all(is_spaced);
    let columns = columns(&header, names)?;
    Ok((header, columns, records))
}

/// What stands above the header is skipped only if it cannot be data.
fn check_lines_above(above: Vec<Record<'_>>, header: &Record<'_>, names: Names<'_>) -> Result<()> {
    let is_set_apart = above.last().is_some_and(|record| record.filled() == 0);
    let could_be_data = |record: &&Record<'_>| match header.filled() {
        1 => record.filled() > 0 && !is_set_apart,
        width => record.filled() >= width && !is_set_apart,
    };
    let is_header =
        |record: &Record<'_>| record.fields.iter().flatten().any(|name| names.is_property(name));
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

fn columns<'s>(header: &Record<'_>, names: Names<'s>) -> Result<Vec<Column<'s>>> {
    let mut columns = Vec::new();
    let mut faults = Faults::default();
    let place = Place::Line(header.line);
    for field in &header.fields {
        if faults.is_full() {
            break;
        }
        let name = field.as_deref().unwrap_or_default();
        match names.column(name) {
            Some(Column::Property(path, found)) => {
                let is_same = |other: &Column<'_>| matches!(other, Column::Property(its, other) if *its == path && Arc::ptr_eq(other, found));
                if columns.iter().any(is_same) {
                    let name = [&path[..], &[&found.name]].concat().join("/");
                    faults.add(
                        Fault::new(Code::BadBody, place, format!("The header has `{name}` twice."))
                            .of(&name),
                    );
                } else {
                    columns.push(Column::Property(path, found));
                }
            }
            Some(other) => columns.push(other),
            None if name.trim().is_empty() => columns.push(Column::Unnamed),
            None => faults.add(unknown_column(names.set, name, place)),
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
