//! How a file would be split into columns and rows, for a client that lets a person check it.

use std::borrow::Cow;

use serde::Serialize;

use super::column::{Column, Names};
use super::records::Record;
use super::{header, is_blank};
use crate::error::Result;

const FIRST_ROWS: usize = 10;

#[derive(Serialize)]
pub struct Preview<'a> {
    header_line: u32,
    columns: Vec<PreviewColumn<'a>>,
    rows: Vec<PreviewRow<'a>>,
    count: usize,
}

#[derive(Serialize)]
struct PreviewColumn<'a> {
    name: Cow<'a, str>,
    property: Option<String>,
    /// An import leaves the column out with no option that says so.
    ignored: bool,
}

#[derive(Serialize)]
struct PreviewRow<'a> {
    line: u32,
    fields: Vec<Option<Cow<'a, str>>>,
}

/// Shows the first rows and the rows that start on `lines`. The rows end before one that cannot be
/// split, which is a fault for the import to report.
pub fn preview<'a>(
    text: &'a str,
    delimiters: &[u8],
    names: Names<'_>,
    lines: &[u32],
) -> Result<Preview<'a>> {
    let (header, records) = header::locate(text, delimiters, names)?;
    let columns = header.fields.into_iter().enumerate();
    let columns: Vec<_> =
        columns.map(|(index, name)| column(index, name.unwrap_or_default(), names)).collect();
    let (mut rows, mut count) = (Vec::new(), 0);
    for Record { line, fields } in records.map_while(|record| record.ok()) {
        if columns.len() > 1 && is_blank(&fields) {
            continue;
        }
        count += 1;
        if count <= FIRST_ROWS || lines.contains(&line) {
            rows.push(PreviewRow { line, fields });
        }
    }
    Ok(Preview { header_line: header.line, columns, rows, count })
}

fn column<'a>(index: usize, name: Cow<'a, str>, names: Names<'_>) -> PreviewColumn<'a> {
    let (property, ignored) = match names.column(&name) {
        Some(Column::Property(path, found)) => {
            (Some([&path[..], &[&found.name]].concat().join("/")), false)
        }
        Some(_) => (None, true),
        None => (None, name.trim().is_empty() || header::may_number_rows(index, &name)),
    };
    PreviewColumn { name, property, ignored }
}
