//! Writes rows as documents, straight from their binary form, and reads the bodies of writes.

mod bare;
mod bounded;
mod csv;
mod encoder;
mod entity;
mod geojson;
mod json;
mod json_sink;
pub mod read;
mod relational;
mod xml;

pub use bare::{bare_text, write_bare, write_key};
pub use bounded::Bounded;
pub use csv::CsvOptions;
pub use encoder::{Encoder, Shape};
pub use entity::{Decorator, Undecorated, field_at};
pub use json_sink::{JsonOptions, JsonSink};
pub use relational::RelationalEncoder;
pub use xml::{DECLARATION as XML_DECLARATION, SCHEMA_INSTANCE, UnwrappedSink, XmlSink};

use csv::CsvEncoder;
use geojson::GeoJsonEncoder;
use json::{JsonEncoder, Layout};
use xml::XmlEncoder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json(JsonOptions),
    Ndjson(JsonOptions),
    Csv(CsvOptions),
    Xml,
    GeoJson(JsonOptions),
}

impl Format {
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
            (Self::GeoJson(options), _) => Box::new(GeoJsonEncoder::new(shape, options, decorator)),
            (Self::Csv(options), _) => Box::new(CsvEncoder::new(options, decorator)),
            (Self::Xml, _) => Box::new(XmlEncoder { shape, decorator }),
        }
    }

    /// The name of the format in a URL, which is also the extension of its files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Json(_) => "json",
            Self::Ndjson(_) => "ndjson",
            Self::Csv(_) => "csv",
            Self::Xml => "xml",
            Self::GeoJson(_) => "geojson",
        }
    }

    pub fn count_document(self, count: i64) -> String {
        match self {
            Self::Json(_) | Self::GeoJson(_) => format!("{{\"count\":{count}}}"),
            Self::Ndjson(_) => format!("{{\"count\":{count}}}\n"),
            Self::Csv(_) => format!("count\r\n{count}\r\n"),
            Self::Xml => format!("{}<count>{count}</count>\n", xml::DECLARATION),
        }
    }
}
