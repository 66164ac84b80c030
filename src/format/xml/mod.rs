//! XML with the shape of the JSON: a member is an element of its name, and an array's
//! values are `item` elements.

pub(super) mod escape;
mod unwrapped;

pub use unwrapped::UnwrappedSink;

use super::entity::members;
use super::{Decorator, Encoder, Shape};
use crate::error::Result;
use crate::plan::Selection;
use crate::value::{Row, Sink, Token};

pub const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
pub const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
const ITEM: &[u8] = b"item";

pub struct XmlEncoder<D> {
    pub shape: Shape,
    pub decorator: Option<D>,
}

impl<D: Decorator> Encoder for XmlEncoder<D> {
    fn begin(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        out.extend_from_slice(DECLARATION.as_bytes());
        out.push(b'<');
        escape::name(&selection.set().name, out);
        out.extend_from_slice(format!(" xmlns:xsi=\"{SCHEMA_INSTANCE}\">\n").as_bytes());
    }

    fn row(&mut self, selection: &Selection, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        let mut sink = XmlSink::new(out);
        if self.shape == Shape::List {
            sink.begin_object();
        }
        members(&mut row.cursor(), selection, self.decorator.as_ref(), &mut sink)?;
        if self.shape == Shape::List {
            sink.end_object();
        }
        out.push(b'\n');
        Ok(())
    }

    fn end(&mut self, selection: &Selection, out: &mut Vec<u8>) -> Result<()> {
        out.extend_from_slice(b"</");
        escape::name(&selection.set().name, out);
        out.extend_from_slice(b">\n");
        Ok(())
    }
}

/// Where in the output an element's name stands, to be copied into its end tag.
type Name = std::ops::Range<usize>;

pub struct XmlSink<'a> {
    out: &'a mut Vec<u8>,
    /// The member whose start tag awaits its value.
    member: Option<Name>,
    open: Vec<Name>,
}

impl<'a> XmlSink<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, member: None, open: Vec::new() }
    }

    /// Writes an attribute if XML can hold it, and returns whether it did. Call this, `namespace`
    /// and `schema_type` between a member and its value.
    pub fn attribute(&mut self, name: &str, text: &str) -> bool {
        let fits = text.chars().all(escape::is_allowed) && !["xmlns", "escaped"].contains(&name);
        if fits {
            self.out.push(b' ');
            escape::name(name, self.out);
            self.quoted(|out| escape::attribute(text, out));
        }
        fits
    }

    /// `name` is `xmlns` or `xmlns:prefix`.
    pub fn namespace(&mut self, name: &'static str, uri: &str) {
        self.out.push(b' ');
        self.out.extend_from_slice(name.as_bytes());
        self.quoted(|out| escape::attribute(uri, out));
    }

    pub fn schema_type(&mut self, name: &str) {
        self.out.extend_from_slice(b" xsi:type");
        self.quoted(|out| escape::name(name, out));
    }

    fn quoted(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        self.out.extend_from_slice(b"=\"");
        write(self.out);
        self.out.push(b'"');
    }

    fn begin_tag(&mut self, write_name: impl FnOnce(&mut Vec<u8>)) -> Name {
        self.out.push(b'<');
        let start = self.out.len();
        write_name(self.out);
        start..self.out.len()
    }

    fn start(&mut self, tag_ending: &'static str) -> Name {
        let name =
            self.member.take().unwrap_or_else(|| self.begin_tag(|out| out.extend_from_slice(ITEM)));
        self.out.extend_from_slice(tag_ending.as_bytes());
        name
    }

    fn end(&mut self, name: Name) {
        self.out.extend_from_slice(b"</");
        self.out.extend_from_within(name);
        self.out.push(b'>');
    }
}

impl Sink for XmlSink<'_> {
    fn null(&mut self) {
        self.start(" xsi:nil=\"true\"/>");
    }

    fn token(&mut self, _: Token, write: impl FnOnce(&mut Vec<u8>)) {
        let name = self.start(">");
        write(self.out);
        self.end(name);
    }

    fn text(&mut self, text: &str) {
        let is_escaped = !text.chars().all(escape::is_allowed);
        let name = self.start(if is_escaped { " escaped=\"true\">" } else { ">" });
        escape::text(text, is_escaped, self.out);
        self.end(name);
    }

    fn json(&mut self, json: &str) {
        self.text(json);
    }

    fn begin_array(&mut self) {
        self.begin_object();
    }

    fn end_array(&mut self) {
        self.end_object();
    }

    fn begin_object(&mut self) {
        let name = self.start(">");
        self.open.push(name);
    }

    fn member(&mut self, name: &str) {
        self.member = Some(self.begin_tag(|out| escape::name(name, out)));
    }

    fn end_object(&mut self) {
        if let Some(name) = self.open.pop() {
            self.end(name);
        }
    }
}
