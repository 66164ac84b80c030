//! One way to write both syntaxes.

use http::HeaderMap;

use crate::dialect::kit::media::{JSON, Media, TEXT_XML, XML};
use crate::dialect::kit::response;
use crate::dialect::kit::{Response, negotiate};
use crate::error::Result;
use crate::format::{JsonOptions, JsonSink, UnwrappedSink, XML_DECLARATION};
use crate::value::{Sink, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    Json,
    Xml,
}

pub enum Out<'a> {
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

    /// For one value, which XML puts in an element of this name.
    pub fn out<'a>(self, element: &str, bytes: &'a mut Vec<u8>) -> Out<'a> {
        let mut out = self.members(bytes);
        if let Out::Xml(sink) = &mut out {
            sink.member(element);
        }
        out
    }

    /// For the members of an object that is open already.
    pub fn members(self, bytes: &mut Vec<u8>) -> Out<'_> {
        match self {
            Self::Json => Out::Json(JsonSink::new(bytes, JsonOptions::default())),
            Self::Xml => Out::Xml(UnwrappedSink::new(bytes)),
        }
    }

    pub fn document(self, root: &str, write: impl FnOnce(&mut Out<'_>)) -> Response {
        let mut bytes = self.declaration().to_vec();
        write(&mut self.out(root, &mut bytes));
        response::whole(self.media_type(), bytes)
    }

    /// An array, or a `List` with an `item` for each.
    pub fn list_document(self, write: impl FnOnce(&mut Out<'_>)) -> Response {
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

impl Out<'_> {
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

    /// A number or a boolean.
    pub fn bare(&mut self, text: &str) {
        self.token(Token::Number, |bytes| bytes.extend_from_slice(text.as_bytes()));
    }

    /// In JSON it is a member, with no prefix. It must come before those of the object.
    pub fn attribute(&mut self, name: &'static str, text: &str) {
        match self {
            Self::Json(_) => self.string(name.trim_start_matches("xsi:"), text),
            Self::Xml(sink) => sink.attribute(name, text),
        }
    }
}

macro_rules! in_either {
    ($($method:ident($($name:ident: $type:ty),*);)*) => {$(
        fn $method(&mut self, $($name: $type),*) {
            match self {
                Self::Json(sink) => sink.$method($($name),*),
                Self::Xml(sink) => sink.$method($($name),*),
            }
        }
    )*};
}

impl Sink for Out<'_> {
    in_either! {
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
