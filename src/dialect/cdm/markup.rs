//! One way to write both syntaxes.

use http::HeaderMap;

use crate::dialect::kit::media::{JSON, Media, TEXT_JSON, TEXT_XML, XML};
use crate::dialect::kit::negotiate;
use crate::error::{Code, Result};
use crate::format::{JsonOptions, JsonSink, SCHEMA_INSTANCE, XmlSink};
use crate::value::Sink;

#[derive(Clone, Copy)]
pub struct Syntax {
    pub media_type: &'static str,
    /// `None` for XML.
    pub json: Option<JsonOptions>,
}

/// The features of XML that JSON lacks. All methods but `element` are called between a member and
/// its value.
pub trait Markup: Sink {
    const IS_XML: bool;

    /// Returns false if the attribute was not written, and so must be written as a member.
    fn try_attribute(&mut self, _name: &str, _text: &str) -> bool {
        false
    }
    fn default_namespace(&mut self, _uri: &str) {}
    fn class(&mut self, _name: &str) {}
    /// Names the next value, where JSON has no name for it.
    fn element(&mut self, _name: &str) {}
}

impl Syntax {
    pub const XML: Self = Self { media_type: XML, json: None };

    pub fn accepted(headers: &HeaderMap) -> Result<Self> {
        let offers = [XML, TEXT_XML, JSON, TEXT_JSON];
        let media_type = negotiate::media_type(&offers, headers)
            .map_err(|error| error.recoded(Code::NotAcceptable, Code::UnsupportedMediaType))?;
        let json = (Media::named(media_type) == Some(Media::Json))
            .then(|| negotiate::json_options(headers));
        Ok(Self { media_type, json })
    }

    /// Older clients take `text/xml` with no charset for ASCII.
    pub fn content_type(self) -> &'static str {
        if self.media_type == TEXT_XML { "text/xml; charset=utf-8" } else { self.media_type }
    }
}

pub fn begin_root(name: &str, namespace: &str, sink: &mut XmlSink<'_>) {
    sink.member(name);
    sink.namespace("xmlns", namespace);
    sink.namespace("xmlns:xsi", SCHEMA_INSTANCE);
}

impl Markup for JsonSink<'_> {
    const IS_XML: bool = false;
}

impl Markup for XmlSink<'_> {
    const IS_XML: bool = true;

    fn try_attribute(&mut self, name: &str, text: &str) -> bool {
        self.attribute(name, text)
    }

    fn default_namespace(&mut self, uri: &str) {
        self.namespace("xmlns", uri);
    }

    fn class(&mut self, name: &str) {
        self.schema_type(name);
    }

    fn element(&mut self, name: &str) {
        self.member(name);
    }
}
