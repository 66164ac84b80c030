//! XML as Java's binding writes it: a list repeats its element with no wrapper, and a null is left out.

use super::{ITEM, SCHEMA_INSTANCE, escape};
use crate::value::{Sink, Token};

/// Every value needs a name, the outermost too.
pub struct UnwrappedSink<'a> {
    out: &'a mut Vec<u8>,
    /// The element names of all frames, concatenated.
    names: Vec<u8>,
    /// Each open frame, with the offset of its name in `names`.
    frames: Vec<(Frame, usize)>,
    /// The last start tag can still take attributes.
    is_tag_open: bool,
    /// The number of the prefix that the next member gets.
    prefix: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Frame {
    Member,
    List,
    /// A list in a list, which needs an element around it.
    InnerList,
}

impl<'a> UnwrappedSink<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, names: Vec::new(), frames: Vec::new(), is_tag_open: false, prefix: None }
    }

    /// An attribute must be written before the object's members.
    pub fn attribute(&mut self, name: &'static str, value: &str) {
        self.out.push(b' ');
        self.out.extend_from_slice(name.as_bytes());
        self.out.extend_from_slice(b"=\"");
        escape::attribute(value, self.out);
        self.out.push(b'"');
    }

    /// Gives the next member the prefix of this namespace among those that have been declared.
    pub fn qualify(&mut self, namespace: Option<usize>) {
        self.prefix = namespace;
    }

    /// Writes the attributes that declare a prefix for each namespace, into a start tag.
    pub fn declare(&mut self, namespaces: &[String]) {
        for (number, uri) in namespaces.iter().enumerate() {
            self.out.extend_from_slice(format!(" xmlns:ns{number}=\"").as_bytes());
            escape::attribute(uri, self.out);
            self.out.push(b'"');
        }
    }

    fn tag(&mut self, opening: &'static [u8]) {
        let start = self.frames.last().map_or(0, |&(_, start)| start);
        self.out.extend_from_slice(opening);
        self.out.extend_from_slice(&self.names[start..]);
    }

    fn close_tag(&mut self) {
        if std::mem::take(&mut self.is_tag_open) {
            self.out.push(b'>');
        }
    }

    fn leave(&mut self) {
        let start = self.frames.pop().map_or(0, |(_, start)| start);
        self.names.truncate(start);
    }

    fn is_in(&self, frame: Frame) -> bool {
        self.frames.last().is_some_and(|&(own, _)| own == frame)
    }
}

impl Sink for UnwrappedSink<'_> {
    fn null(&mut self) {
        if self.is_in(Frame::Member) {
            return self.leave();
        }
        self.begin_object();
        self.attribute("xmlns:xsi", SCHEMA_INSTANCE);
        self.attribute("xsi:nil", "true");
        self.end_object();
    }

    fn token(&mut self, _: Token, write: impl FnOnce(&mut Vec<u8>)) {
        self.begin_object();
        self.close_tag();
        write(self.out);
        self.end_object();
    }

    fn text(&mut self, text: &str) {
        let is_escaped = !text.chars().all(escape::is_allowed);
        self.begin_object();
        if is_escaped {
            self.attribute("escaped", "true");
        }
        self.close_tag();
        escape::text(text, is_escaped, self.out);
        self.end_object();
    }

    fn json(&mut self, json: &str) {
        self.text(json);
    }

    fn begin_array(&mut self) {
        if let Some((frame @ Frame::Member, _)) = self.frames.last_mut() {
            *frame = Frame::List;
            return;
        }
        self.begin_object();
        self.frames.push((Frame::InnerList, self.names.len()));
        self.names.extend_from_slice(ITEM);
    }

    fn end_array(&mut self) {
        let is_inner = self.is_in(Frame::InnerList);
        self.leave();
        if is_inner {
            self.end_object();
        }
    }

    fn begin_object(&mut self) {
        self.close_tag();
        self.tag(b"<");
        self.is_tag_open = true;
    }

    fn member(&mut self, name: &str) {
        self.frames.push((Frame::Member, self.names.len()));
        if let Some(number) = self.prefix.take() {
            self.names.extend_from_slice(format!("ns{number}:").as_bytes());
        }
        escape::name(name, &mut self.names);
    }

    fn end_object(&mut self) {
        if std::mem::take(&mut self.is_tag_open) {
            self.out.push(b'/');
        } else {
            self.tag(b"</");
        }
        self.out.push(b'>');
        if self.is_in(Frame::Member) {
            self.leave();
        }
    }
}
