//! CSV, where as in COPY an empty field is null and `""` is empty text.

mod cells;
mod column;
mod currency;
mod date;
mod header;
mod number;
mod options;
mod preview;
mod printed;
mod records;

use std::borrow::Cow;

use crate::error::{Code, Fault, Place, Remedy, Result, excerpt};
use crate::operation::{Input, Members, Take};
use cells::{Cell, CellReader};
use column::Column;
pub use column::Names;
pub use options::{DateOrder, DecimalMark, FileOptions};
pub use preview::{Preview, preview};
use records::Record;
pub use records::Records;

pub fn read(text: &str, delimiters: &[u8], names: Names<'_>, take: &mut Take<'_>) -> Result<()> {
    let (header, columns, mut records) = header::find(text, delimiters, names)?;
    let set = names.set;
    let has_semicolons = records.delimiter == b';';
    if matches!(columns[..], [Column::Property(_, only)] if only.value_type.kind.is_number()) {
        records.delimiter = b';';
    }
    // An export writes a row of nulls as a spreadsheet writes an empty row.
    let named = columns
        .iter()
        .filter(|column| matches!(column, Column::Property(path, _) if path.is_empty()))
        .count();
    let takes_null_rows =
        named == set.properties.len() && set.properties.iter().all(|property| property.is_nullable);

    let mut cells = CellReader::new(names.file, &columns, records.clone());
    let mut rows = 0;
    for record in records {
        let Record { line, fields } = match record {
            Ok(record) => record,
            Err(fault) => return take(Err(fault)),
        };
        if columns.len() > 1
            && is_blank(&fields)
            && !(takes_null_rows && fields.len() == columns.len())
        {
            continue;
        }
        let place = Place::Line(line);
        rows += 1;
        if let Some(fault) = record_fault(&fields, &header, &columns, (place, rows - 1)) {
            take(Err(fault))?;
            continue;
        }
        let mut members = Vec::with_capacity(named);
        let mut is_valid = true;
        for (index, (column, field)) in columns.iter().zip(fields).enumerate() {
            let Column::Property(path, property) = column else { continue };
            // A program that quotes every field writes an absent to-one as empty text.
            let field = field.filter(|text| path.is_empty() || !text.is_empty());
            let cell = Cell { column: index, line, property };
            match field.map_or(Ok(Input::Null), |text| cells.read(cell, text)) {
                Ok(input) => add(&mut members, path, &property.name, input),
                Err(fault) => {
                    is_valid = false;
                    take(Err(fault))?;
                }
            }
        }
        if is_valid {
            take(Ok((place, Input::Members(members))))?;
        }
    }
    match cells.finish(has_semicolons) {
        Some(fault) => take(Err(fault)),
        None => Ok(()),
    }
}

fn is_blank(fields: &[Option<Cow<'_, str>>]) -> bool {
    fields.iter().all(Option::is_none) || matches!(fields, [Some(text)] if text.trim().is_empty())
}

/// The columns of one to-one become one member, by which that entity is found.
fn add<'a>(members: &mut Members<'a>, path: &[&'a str], name: &'a str, input: Input<'a>) {
    let Some((&first, rest)) = path.split_first() else {
        return members.push((name.into(), input));
    };
    if let Some((_, Input::Lookup(inner))) = members.iter_mut().find(|member| member.0 == first) {
        return add(inner, rest, name, input);
    }
    let mut inner = Vec::new();
    add(&mut inner, rest, name, input);
    members.push((first.into(), Input::Lookup(inner)));
}

/// `row` counts from 0.
fn record_fault(
    fields: &[Option<Cow<'_, str>>],
    header: &Record<'_>,
    columns: &[Column<'_>],
    (place, row): (Place, usize),
) -> Option<Fault> {
    if columns.len() > 1 && fields == header.fields {
        return Some(Fault::new(Code::BadBody, place, "This line repeats the header."));
    }
    let has_name = |index: usize| !matches!(columns.get(index), None | Some(Column::Unnamed));
    let is_short = (fields.len()..columns.len()).any(has_name);
    let unnamed = (0..fields.len()).find(|&index| fields[index].is_some() && !has_name(index));
    if is_short || unnamed.is_some() {
        let named = (0..columns.len()).filter(|&index| has_name(index)).count();
        let detail =
            format!("The header names {named} fields, but this line has {}.", fields.len());
        let is_in_header = unnamed.is_some() && fields.len() == columns.len();
        let remedy = is_in_header.then(|| Remedy::MapColumn(String::new()));
        return Some(Fault { remedy, ..Fault::new(Code::BadBody, place, detail) });
    }
    for ((column, field), name) in columns.iter().zip(fields).zip(&header.fields) {
        if let (Column::RowNumber { first }, Some(text)) = (column, field)
            && text.trim().parse() != Ok(first + row)
        {
            let detail = format!(
                "A column with no name has the value `{}`. Such a column is ignored only if it numbers the rows from {first}.",
                excerpt(text)
            );
            let remedy =
                Some(Remedy::MapColumn(excerpt(name.as_deref().unwrap_or_default().trim())));
            return Some(Fault { remedy, ..Fault::new(Code::BadBody, place, detail) });
        }
    }
    None
}
