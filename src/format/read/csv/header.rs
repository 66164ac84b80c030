//! Finds the header and the delimiter together, by choosing the line and the delimiter that name
//! the most properties.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use super::column::{Column, Names, is_alike};
use super::records::{Record, Records};
use crate::catalog::EntitySet;
use crate::error::{Code, Error, Fault, Faults, Place, Remedy, Result, excerpt};

const MAX_LINES_ABOVE_HEADER: usize = 20;
/// PostgreSQL's limit on the columns of a table.
const MAX_COLUMNS: usize = 1_600;

/// The header, what each of its fields stands for, and the records that follow it.
pub fn find<'a, 's>(
    text: &'a str,
    delimiters: &[u8],
    names: Names<'s>,
) -> Result<(Record<'a>, Vec<Column<'s>>, Records<'a>)> {
    let (header, records) = locate(text, delimiters, names)?;
    let first_row = records.clone().flatten().find(|record| record.filled() > 0);
    let columns = columns(&header, first_row.as_ref(), names)?;
    Ok((header, columns, records))
}

/// The header and the records that follow it.
pub fn locate<'a>(
    text: &'a str,
    delimiters: &[u8],
    names: Names<'_>,
) -> Result<(Record<'a>, Records<'a>)> {
    // DOS ends a file with this character.
    let text = text.trim_end_matches('\x1a');
    let mut candidates = Vec::new();
    for &delimiter in delimiters {
        let mut records = Records::new(text, delimiter);
        records.keeps_formula_guards = names.file.keeps_formula_guards;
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
    Ok((header, records))
}

/// Whether the column may be one in which pandas or R count the rows. pandas renames a nameless
/// column that it has read.
pub fn may_number_rows(index: usize, name: &str) -> bool {
    (index == 0 && name.is_empty()) || name.starts_with("Unnamed: 0")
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
        "This line could be data, but the header is on line {}. Put the header first.",
        header.line
    );
    Err(Fault::new(Code::BadBody, Place::Line(record.line), detail).into())
}

fn columns<'s>(
    header: &Record<'_>,
    first_row: Option<&Record<'_>>,
    names: Names<'s>,
) -> Result<Vec<Column<'s>>> {
    let mut columns = Vec::new();
    let mut faults = Faults::default();
    let place = Place::Line(header.line);
    let mut chosen = chosen_columns(header, names)?;
    for (index, field) in header.fields.iter().enumerate() {
        if faults.is_full() {
            break;
        }
        let name = field.as_deref().unwrap_or_default();
        match chosen.remove(&index).or_else(|| names.column(name)) {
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
            None if may_number_rows(index, name) => {
                // R quotes the empty name, and counts from 1.
                let first = first_row.and_then(|row| row.fields.get(index)?.as_deref());
                let is_from_r = field.as_deref() == Some("") && first != Some("0");
                columns.push(Column::RowNumber { first: usize::from(is_from_r) });
            }
            None if name.trim().is_empty() => columns.push(Column::Unnamed),
            None => faults.add(unknown_column(names.set, name, place)),
        }
    }
    faults.check()?;
    Ok(columns)
}

/// What the request's options make of columns, by their places in the header.
fn chosen_columns<'s>(header: &Record<'_>, names: Names<'s>) -> Result<HashMap<usize, Column<'s>>> {
    let mut chosen = HashMap::new();
    let ignored = names.file.ignored.iter().map(|name| (name, None));
    for (name, property) in
        ignored.chain(names.file.mapped.iter().map(|(name, to)| (name, Some(to))))
    {
        for index in places_of(name, header)? {
            let column = match property {
                None => Column::Ignored,
                Some(property) => names.column(property).ok_or_else(|| {
                    let detail = format!(
                        "`{}` has no property `{}` to map a column to.",
                        names.set.name,
                        excerpt(property)
                    );
                    Error::new(Code::UnknownProperty, detail)
                        .suggest(property, names.set.property_names())
                })?,
            };
            if chosen.insert(index, column).is_some() {
                let detail = format!("The request names the column `{}` twice.", excerpt(name));
                return Err(Error::new(Code::InvalidParameter, detail));
            }
        }
    }
    Ok(chosen)
}

/// A name that is not in the header may be misspelt, and the column that was meant would then be loaded.
fn places_of(name: &str, header: &Record<'_>) -> Result<Vec<usize>> {
    let fields = || header.fields.iter().map(|field| field.as_deref().unwrap_or_default().trim());
    let places = |fits: &dyn Fn(&str) -> bool| {
        Vec::from_iter(fields().enumerate().filter(|it| fits(it.1)).map(|it| it.0))
    };
    match (places(&|field| field == name), places(&|field| is_alike(field, name))) {
        (exact, _) if !exact.is_empty() => Ok(exact),
        (_, alike) if alike.len() == 1 => Ok(alike),
        _ => {
            let detail = format!(
                "The request names the column `{}`, which the header does not have.",
                excerpt(name)
            );
            Err(Error::new(Code::InvalidParameter, detail).suggest(name, fields()))
        }
    }
}

fn unknown_column(set: &EntitySet, name: &str, place: Place) -> Fault {
    let known = || set.named_properties().map(|each| each.name.as_str());
    let alike = Vec::from_iter(known().filter(|own| is_alike(own, name)));
    let detail = if alike.is_empty() {
        let detail = format!(
            "The header has `{}`, which is not a property of `{}`.",
            excerpt(name),
            set.name
        );
        Error::new(Code::UnknownProperty, detail).suggest(name.trim(), known()).in_full()
    } else {
        format!(
            "The header has `{}`, which could be any of `{}`.",
            excerpt(name),
            alike.join("`, `")
        )
    };
    let remedy = Some(Remedy::MapColumn(excerpt(name.trim())));
    Fault { remedy, ..Fault::new(Code::UnknownProperty, place, detail).of(&excerpt(name)) }
}
