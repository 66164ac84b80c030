//! CSV, where as in COPY an empty field is null and `""` is empty text.

mod column;
mod header;
mod number;
mod records;

use std::borrow::Cow;

use crate::catalog::Property;
use crate::error::{Code, Fault, Place, Result, excerpt};
use crate::operation::{Input, Members, Take};
use crate::value::Kind;
use column::Column;
pub use column::Names;
use number::Reading;
use records::Record;

pub fn read(text: &str, delimiters: &[u8], names: Names<'_>, take: &mut Take<'_>) -> Result<()> {
    // DOS ends a file with this character.
    let (header, columns, mut records) =
        header::find(text.trim_end_matches('\x1a'), delimiters, names)?;
    let set = names.set;
    let has_semicolons = records.delimiter == b';';
    if matches!(columns[..], [Column::Property(_, only)] if is_number(only)) {
        records.delimiter = b';';
    }
    // An export writes a row of nulls as a spreadsheet writes an empty row.
    let named = columns
        .iter()
        .filter(|column| matches!(column, Column::Property(path, _) if path.is_empty()))
        .count();
    let takes_null_rows =
        named == set.properties.len() && set.properties.iter().all(|property| property.is_nullable);

    let mut numbers = Numbers::default();
    for record in records {
        let Record { line, fields } = match record {
            Ok(record) => record,
            Err(fault) => return take(Err(fault)),
        };
        let is_blank = fields.iter().all(Option::is_none)
            || matches!(&fields[..], [Some(text)] if text.trim().is_empty());
        if columns.len() > 1 && is_blank && !(takes_null_rows && fields.len() == columns.len()) {
            continue;
        }
        let place = Place::Line(line);
        if let Some(fault) = record_error(&fields, &header, &columns) {
            take(Err(Fault::new(Code::BadBody, place, fault)))?;
            continue;
        }
        let mut members = Vec::with_capacity(named);
        let mut is_valid = true;
        for (column, field) in columns.iter().zip(fields) {
            let Column::Property(path, property) = column else { continue };
            // A program that quotes every field writes an absent to-one as empty text.
            let field = field.filter(|text| path.is_empty() || !text.is_empty());
            match field.map(|text| numbers.normalize(text, property, place)).transpose() {
                Ok(text) => {
                    add(&mut members, path, &property.name, text.map_or(Input::Null, Input::Text))
                }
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
    // Spreadsheets use semicolons where the comma is the decimal mark.
    let may_group_by_points =
        numbers.has_decimal_commas || (has_semicolons && !numbers.has_decimal_points);
    if may_group_by_points && let Some(fault) = numbers.first_ambiguous_point {
        take(Err(fault))?;
    }
    Ok(())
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

fn record_error(
    fields: &[Option<Cow<'_, str>>],
    header: &Record<'_>,
    columns: &[Column<'_>],
) -> Option<String> {
    let has_name = |index: usize| !matches!(columns.get(index), None | Some(Column::Unnamed));
    let is_short = (fields.len()..columns.len()).any(has_name);
    if is_short
        || fields.iter().enumerate().any(|(index, field)| field.is_some() && !has_name(index))
    {
        let named = (0..columns.len()).filter(|&index| has_name(index)).count();
        return Some(format!("The header names {named} fields, and this has {}.", fields.len()));
    }
    (columns.len() > 1 && fields == header.fields).then(|| "This repeats the header.".into())
}

fn is_number(property: &Property) -> bool {
    is_whole(property)
        || matches!(property.value_type.kind, Kind::Real | Kind::Double | Kind::Numeric)
}

fn is_whole(property: &Property) -> bool {
    matches!(property.value_type.kind, Kind::SmallInt | Kind::Integer | Kind::BigInt)
}

/// What the file has shown of how it writes numbers.
#[derive(Default)]
struct Numbers {
    has_decimal_commas: bool,
    has_decimal_points: bool,
    first_ambiguous_point: Option<Fault>,
}

impl Numbers {
    fn normalize<'a>(
        &mut self,
        text: Cow<'a, str>,
        property: &Property,
        place: Place,
    ) -> std::result::Result<Cow<'a, str>, Fault> {
        let ambiguous = || -> Fault {
            let name = &property.name;
            let text = excerpt(&text);
            let whole = text.replace([',', '.'], "");
            let fraction = text.replace(',', ".");
            let detail =
                format!("`{name}` is ambiguous: for `{text}`, write {whole} or {fraction}0.");
            Fault::new(Code::InvalidValue, place, detail).of(name)
        };
        if !is_number(property) {
            return Ok(text);
        }
        match number::read(&text) {
            Reading::AmbiguousComma => return Err(ambiguous()),
            Reading::AmbiguousPoint if is_whole(property) => return Err(ambiguous()),
            Reading::AmbiguousPoint => _ = self.first_ambiguous_point.get_or_insert_with(ambiguous),
            Reading::AsWritten => {}
            Reading::WithPoint(plain) => {
                self.has_decimal_points |= plain.contains('.');
                return Ok(plain.into());
            }
            Reading::WithComma(plain) => {
                self.has_decimal_commas = true;
                return Ok(plain.into());
            }
        }
        Ok(text)
    }
}
