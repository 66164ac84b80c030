//! One way to write both syntaxes.

use http::HeaderMap;

use crate::dialect::kit::media::{JSON, Media, TEXT_XML, XML};
use crate::dialect::kit::{Response, negotiate, response};
use crate::error::Result;
use crate::format::{JsonOptions, JsonSink, UnwrappedSink, XML_DECLARATION};
use crate::value::{Sink, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    Json,
    Xml,
}

pub enum Writer<'a> {
    Json(JsonSink<'a>),
    Xml(UnwrappedSink<'a>),
}

impl Syntax {
    pub const MEDIA_TYPES: [&str; 3] = [JSON, XML, TEXT_XML];

    pub fn accepted(headers: &HeaderMap) -> Result<Self> {
        negotiate::media_type(&Self::MEDIA_TYPES, headers).map(Self::of)
    }

    pub fn of(media_type: &str) -> Self {
        if Media::named(media_type) == Some(Media::Xml) { Self::Xml } else { Self::Json }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => JSON,
            Self::Xml => XML,
        }
    }

    pub fn declaration(self) -> &'static [u8] {
        match self {
            Self::Json => b"",
            Self::Xml => XML_DECLARATION.as_bytes(),
        }
    }

    /// A writer for one value, which XML puts in an element of this name.
    pub fn out<'a>(self, element: &str, bytes: &'a mut Vec<u8>) -> Writer<'a> {
        let mut out = self.members(bytes);
        if let Writer::Xml(sink) = &mut out {
            sink.member(element);
        }
        out
    }

    /// A writer for the members of an object that is open already.
    pub fn members(self, bytes: &mut Vec<u8>) -> Writer<'_> {
        match self {
            Self::Json => Writer::Json(JsonSink::new(bytes, JsonOptions::default())),
            Self::Xml => Writer::Xml(UnwrappedSink::new(bytes)),
        }
    }

    pub fn document(self, root: &str, write: impl FnOnce(&mut Writer<'_>)) -> Response {
        let mut bytes = self.declaration().to_vec();
        write(&mut self.out(root, &mut bytes));
        response::whole(self.media_type(), bytes)
    }

    /// A JSON array, or an XML `List` of `item` elements.
    pub fn list_document(self, write: impl FnOnce(&mut Writer<'_>)) -> Response {
        self.document("List", |out| match self {
            Self::Json => {
                out.begin_array();
                write(out);
                out.end_array();
            }
            Self::Xml => out.object(|out| out.list("item", write)),
        })
    }
}

impl Writer<'_> {
    pub fn object(&mut self, write: impl FnOnce(&mut Self)) {
        self.begin_object();
        write(self);
        self.end_object();
    }

    pub fn nested(&mut self, name: &str, write: impl FnOnce(&mut Self)) {
        self.member(name);
        self.object(write);
    }

    pub fn list(&mut self, name: &str, write: impl FnOnce(&mut Self)) {
        self.member(name);
        self.begin_array();
        write(self);
        self.end_array();
    }

    pub fn string(&mut self, name: &str, text: &str) {
        self.member(name);
        self.text(text);
    }

    pub fn number(&mut self, name: &str, number: i64) {
        self.member(name);
        self.bare(itoa::Buffer::new().format(number));
    }

    /// In XML, puts the next member into this namespace among those that have been declared.
    pub fn qualify(&mut self, namespace: Option<usize>) {
        if let Self::Xml(sink) = self {
            sink.qualify(namespace);
        }
    }

    /// In XML, declares the namespaces in the start tag that is being written.
    pub fn declare(&mut self, namespaces: &[String]) {
        if let Self::Xml(sink) = self {
            sink.declare(namespaces);
        }
    }

    /// Writes a number or a boolean without quotes.
    pub fn bare(&mut self, text: &str) {
        self.token(Token::Number, |bytes| bytes.extend_from_slice(text.as_bytes()));
    }

    /// In JSON an attribute is a member, without the `xsi:` prefix. Attributes must be written
    /// before the object's other members.
    #[inline]
    pub fn attribute(&mut self, name: &'static str, text: &str) {
        match self {
            Self::Json(sink) => {
                sink.word_member(name.strip_prefix("xsi:").unwrap_or(name));
                sink.text(text);
            }
            Self::Xml(sink) => sink.attribute(name, text),
        }
    }
}

macro_rules! delegate {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        fn $method(&mut self, $($name: $type),*) {
            match self {
                Self::Json(sink) => sink.$method($($name),*),
                Self::Xml(sink) => sink.$method($($name),*),
            }
        }
    )*};
}

impl Sink for Writer<'_> {
    delegate! {
        null();
        token(token: Token, write: impl FnOnce(&mut Vec<u8>));
        text(text: &str);
        json(json: &str);
        begin_array();
        end_array();
        begin_object();
        member(name: &str);
        end_object();
    }
}
