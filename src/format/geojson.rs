//! Writes entities as the features of GeoJSON (RFC 7946).

use super::entity::{Decorator, members};
use super::{Encoder, JsonOptions, JsonSink, Shape};
use crate::error::{Code, Error, Result};
use crate::plan::Selection;
use crate::value::{Kind, Row, Sink, decode};

pub struct GeoJsonEncoder<D> {
    shape: Shape,
    options: JsonOptions,
    decorator: Option<D>,
    has_rows: bool,
}

impl<D> GeoJsonEncoder<D> {
    pub fn new(shape: Shape, options: JsonOptions, decorator: Option<D>) -> Self {
        Self { shape, options, decorator, has_rows: false }
    }
}

impl<D: Decorator> Encoder for GeoJsonEncoder<D> {
    fn begin(&mut self, _: &Selection, out: &mut Vec<u8>) {
        self.has_rows = false;
        if self.shape == Shape::List {
            out.extend_from_slice(br#"{"type":"FeatureCollection","features":["#);
        }
    }

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        if std::mem::replace(&mut self.has_rows, true) {
            out.push(b',');
        }
        let properties = &selection.projection.properties;
        let geometry = selection
            .projection
            .shape
            .ok_or_else(|| Error::new(Code::Internal, "A feature needs a shape."))?;
        let mut sink = JsonSink::new(out, self.options);
        sink.begin_object();
        sink.member("type");
        sink.text("Feature");
        for (name, index) in
            id(selection).map(|index| ("id", index)).into_iter().chain([("geometry", geometry)])
        {
            sink.member(name);
            decode(row.cell(index)?, &properties[index].value_type, &mut sink)?;
        }
        sink.member("properties");
        sink.begin_object();
        members(&mut row.cursor(), selection, self.decorator.as_ref(), &mut sink)?;
        sink.end_object();
        sink.end_object();
        Ok(())
    }

    fn end(&mut self, _: &Selection, out: &mut Vec<u8>) -> Result<()> {
        if self.shape == Shape::List {
            out.extend_from_slice(b"]}");
        }
        Ok(())
    }
}

/// The index of the property that identifies a feature, which must be one number or one string.
fn id(selection: &Selection) -> Option<usize> {
    let [key] = &selection.set().key[..] else { return None };
    let kind = &key.value_type.kind;
    if key.is_nullable || kind.is_structured() || *kind == Kind::Boolean {
        return None;
    }
    selection.projection.properties.iter().position(|it| it.is_among([key]))
}
