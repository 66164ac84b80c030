//! Writes rows as documents, straight from their binary form, and reads the bodies of writes.

mod bare;
mod csv;
mod entity;
mod json;
pub mod read;
mod xml;

pub use bare::{bare_text, write_bare, write_key};
pub use entity::{Decorator, field_at};
pub use json::{JsonOptions, JsonSink};
pub use xml::{DECLARATION as XML_DECLARATION, SCHEMA_INSTANCE, UnwrappedSink, XmlSink};

use crate::error::Result;
use crate::plan::Selection;
use crate::value::Row;
use csv::CsvEncoder;
use json::{JsonEncoder, Layout};
use xml::XmlEncoder;

/// Writes the entities of one answer. The engine may call `begin` again to start over.
pub trait Encoder: Send + 'static {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>);
    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()>;
    /// Before `end`, it is told whether more rows follow its page.
    fn expect_more(&mut self, _: bool) {}
    fn end(&mut self, selection: &Selection, out: &mut Vec<u8>);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json(JsonOptions),
    Ndjson(JsonOptions),
    Csv,
    Xml,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    One,
    List,
}

impl Format {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Json(_) => "application/json",
            Self::Ndjson(_) => "application/x-ndjson",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Xml => "application/xml",
        }
    }

    pub fn encoder(self, shape: Shape, decorator: Option<impl Decorator>) -> Box<dyn Encoder> {
        match (self, shape) {
            (Self::Json(options), Shape::One) => {
                Box::new(JsonEncoder::new(Layout::Object, options, decorator))
            }
            (Self::Json(options), Shape::List) => {
                Box::new(JsonEncoder::new(Layout::Array, options, decorator))
            }
            (Self::Ndjson(options), _) => {
                Box::new(JsonEncoder::new(Layout::Lines, options, decorator))
            }
            (Self::Csv, _) => Box::new(CsvEncoder::new(decorator)),
            (Self::Xml, _) => Box::new(XmlEncoder { shape, decorator }),
        }
    }

    pub fn count_document(self, count: i64) -> String {
        match self {
            Self::Json(_) => format!("{{\"count\":{count}}}"),
            Self::Ndjson(_) => format!("{{\"count\":{count}}}\n"),
            Self::Csv => format!("count\r\n{count}\r\n"),
            Self::Xml => format!("{}<count>{count}</count>\n", xml::DECLARATION),
        }
    }
}
