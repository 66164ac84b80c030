//! The rows of a relational operation as JSON, GeoJSON, CSV or a bare value.

use super::{Encoder, JsonOptions, JsonSink, Shape};
use crate::error::Result;
use crate::operation::relational::Rendering;
use crate::plan::Selection;
use crate::plan::relational::{Layout, Member, ResultTable};
use crate::value::{
    Cell, Elements, Fields, Row, Sink, decode, decode_timestamptz_as_json, unexpected_type, utf8,
};

pub struct RelationalEncoder {
    shape: Shape,
    has_rows: bool,
}

impl RelationalEncoder {
    pub fn boxed(shape: Shape) -> Box<dyn Encoder> {
        Box::new(Self { shape, has_rows: false })
    }
}

impl Encoder for RelationalEncoder {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        self.has_rows = false;
        match selection.projection.table.as_deref() {
            Some(ResultTable { rendering: Rendering::Json { .. }, .. })
                if self.shape == Shape::List =>
            {
                out.push(b'[')
            }
            Some(ResultTable { rendering: Rendering::Feature, .. }) => {
                out.extend(br#"{"type":"FeatureCollection","features":["#)
            }
            _ => {}
        }
    }

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        let ResultTable { members, rendering, .. } =
            selection.projection.table.as_deref().ok_or_else(unexpected_type)?;
        let is_first = !std::mem::replace(&mut self.has_rows, true);
        if !is_first && matches!(rendering, Rendering::Json { .. } | Rendering::Feature) {
            out.push(b',');
        }
        let mut next = row.cursor();
        match rendering {
            Rendering::Json { strips_nulls } => {
                let mut writer = JsonWriter::new(out, *strips_nulls);
                match &members[..] {
                    [only] if selection.set().is_scalar => writer.value(&only.layout, next()?),
                    _ => writer.object(members, next),
                }
            }
            Rendering::Feature => JsonWriter::new(out, false).feature(members, &row.cells()?),
            Rendering::Text => csv_line(members, next, is_first, out),
            Rendering::Bare | Rendering::Aggregate(_) => {
                out.extend(next()?.bytes.unwrap_or_default());
                Ok(())
            }
        }
    }

    fn end(&mut self, selection: &Selection, out: &mut Vec<u8>) -> Result<()> {
        match selection.projection.table.as_ref().map(|it| &it.rendering) {
            Some(Rendering::Json { .. }) if self.shape == Shape::List => out.push(b']'),
            Some(Rendering::Json { .. }) if !self.has_rows => out.extend(b"null"),
            Some(Rendering::Feature) => out.extend(b"]}"),
            Some(Rendering::Text) if !self.has_rows => out.push(b'\n'),
            _ => {}
        }
        Ok(())
    }
}

struct JsonWriter<'o> {
    sink: JsonSink<'o>,
    strips_nulls: bool,
}

impl<'o> JsonWriter<'o> {
    fn new(out: &'o mut Vec<u8>, strips_nulls: bool) -> Self {
        Self { sink: JsonSink::new(out, JsonOptions::default()), strips_nulls }
    }

    fn object<'c>(
        &mut self,
        members: &[Member],
        mut next: impl FnMut() -> Result<Cell<'c>>,
    ) -> Result<()> {
        self.sink.begin_object();
        for member in members {
            self.member(member, next()?)?;
        }
        self.sink.end_object();
        Ok(())
    }

    fn member(&mut self, Member { name, label, layout }: &Member, cell: Cell<'_>) -> Result<()> {
        let is_null = || {
            cell.bytes.is_none() || (matches!(layout, Layout::Json) && cell.bytes == Some(b"null"))
        };
        if self.strips_nulls && is_null() {
            return Ok(());
        }
        if let Layout::Spread(members) = layout {
            for (name, path) in spread_members(members) {
                self.sink.member(name);
                self.plucked(members, &path, cell)?;
            }
            return Ok(());
        }
        match label {
            Some(label) => self.sink.labelled_member(name, label),
            None => self.sink.member(name),
        }
        self.value(layout, cell)
    }

    fn value(&mut self, layout: &Layout, cell: Cell<'_>) -> Result<()> {
        match (layout, cell.bytes) {
            (Layout::Plain(value_type), _) => decode(cell, value_type, &mut self.sink)?,
            (_, None) => self.sink.null(),
            (Layout::TimestampTz, Some(bytes)) if bytes.len() == 8 => {
                decode_timestamptz_as_json(bytes, &mut self.sink)?
            }
            (Layout::Json | Layout::Geometry(_) | Layout::TimestampTz, Some(json)) => {
                self.sink.json(utf8(json)?)
            }
            (Layout::Printed, Some(text)) => self.sink.text(utf8(text)?),
            (Layout::Object(members), Some(record)) => self.record(members, record)?,
            (Layout::List(members) | Layout::Spread(members), Some(array)) => {
                self.array(array, |this, record| this.record(members, record))?
            }
        }
        Ok(())
    }

    fn record(&mut self, members: &[Member], record: &[u8]) -> Result<()> {
        let mut fields = Fields::new(record)?;
        self.object(members, || fields.next_cell())
    }

    fn array(
        &mut self,
        array: &[u8],
        mut write: impl FnMut(&mut Self, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut elements = Elements::new(array)?;
        self.sink.begin_array();
        for _ in 0..elements.length() {
            write(self, elements.next_cell()?.bytes.unwrap_or_default())?;
        }
        self.sink.end_array();
        Ok(())
    }

    /// Writes one member of each record of a spread. `path` leads on through the spreads inside it.
    fn plucked(&mut self, members: &[Member], path: &[usize], cell: Cell<'_>) -> Result<()> {
        let (Some(array), [index, rest @ ..]) = (cell.bytes, path) else {
            self.sink.null();
            return Ok(());
        };
        self.array(array, |this, record| {
            let mut fields = Fields::new(record)?;
            for _ in 0..*index {
                fields.next_cell()?;
            }
            match &members[*index].layout {
                Layout::Spread(inner) => this.plucked(inner, rest, fields.next_cell()?),
                layout => this.value(layout, fields.next_cell()?),
            }
        })
    }

    fn feature(&mut self, members: &[Member], cells: &[Cell<'_>]) -> Result<()> {
        let (shape, properties): (Vec<_>, Vec<_>) =
            members.iter().zip(cells).partition(|(it, _)| matches!(it.layout, Layout::Geometry(_)));
        self.sink.begin_object();
        self.sink.member("type");
        self.sink.text("Feature");
        for (member, cell) in shape {
            self.sink.member("geometry");
            self.value(&member.layout, *cell)?;
        }
        self.sink.member("properties");
        self.sink.begin_object();
        for (member, cell) in properties {
            self.member(member, *cell)?;
        }
        self.sink.end_object();
        self.sink.end_object();
        Ok(())
    }
}

/// The name of each member that a spread gives, with the way to it.
fn spread_members(members: &[Member]) -> Vec<(&str, Vec<usize>)> {
    let mut all = Vec::new();
    for (index, member) in members.iter().enumerate() {
        match &member.layout {
            Layout::Spread(inner) => all.extend(
                spread_members(inner)
                    .into_iter()
                    .map(|(name, path)| (name, [&[index], &path[..]].concat())),
            ),
            _ => all.push((&*member.name, vec![index])),
        }
    }
    all
}

/// The first line is preceded by the header. No line break follows the last.
fn csv_line<'c>(
    members: &[Member],
    mut next: impl FnMut() -> Result<Cell<'c>>,
    is_first: bool,
    out: &mut Vec<u8>,
) -> Result<()> {
    if is_first {
        let names = Vec::from_iter(spread_members(members).into_iter().map(|(name, _)| {
            if name.contains([',', '"', '\r', '\n']) {
                format!("\"{}\"", name.replace('"', "\"\""))
            } else {
                name.to_owned()
            }
        }));
        out.extend(names.join(",").bytes());
    }
    let mut separator = b'\n';
    let mut write = |text: Option<&[u8]>| {
        out.push(std::mem::replace(&mut separator, b','));
        text.inspect(|text| record_field(text, out));
    };
    for Member { layout, .. } in members {
        let cell = next()?;
        let paths = match layout {
            Layout::Printed => {
                write(cell.bytes);
                continue;
            }
            Layout::Spread(inner) => {
                spread_members(inner).into_iter().map(|(_, path)| path).collect()
            }
            _ => vec![Vec::new()],
        };
        for path in paths {
            let mut json = Vec::new();
            let mut writer = JsonWriter::new(&mut json, false);
            if let Layout::Spread(inner) = layout {
                writer.plucked(inner, &path, cell)?
            } else {
                writer.value(layout, cell)?
            }
            write(cell.bytes.map(|_| &json[..]));
        }
    }
    Ok(())
}

/// Quotes a field as PostgreSQL does in the text of a record.
fn record_field(text: &[u8], out: &mut Vec<u8>) {
    if !text.is_empty() && !text.iter().any(|byte| b"\"\\(), \t\n\r\x0b\x0c".contains(byte)) {
        return out.extend(text);
    }
    out.push(b'"');
    for &byte in text {
        out.extend(std::iter::repeat_n(byte, if matches!(byte, b'"' | b'\\') { 2 } else { 1 }));
    }
    out.push(b'"');
}
