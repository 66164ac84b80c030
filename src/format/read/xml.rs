//! An XML document as a tree. Namespaces count only for `xsi:` attributes.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::{Namespace, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use super::line::line_at;
use crate::error::{Code, Fault, Place, excerpt};
use crate::format::SCHEMA_INSTANCE;
use crate::format::xml::escape;

const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const SCHEMA_HINTS: [&str; 2] = ["schemaLocation", "noNamespaceSchemaLocation"];

/// A node takes many times the memory of its text.
const MAX_NODES: usize = 500_000;
const BYTES_PER_NODE: usize = 24;
/// The check for repeated attributes takes quadratic time.
const MAX_ATTRIBUTES: usize = 256;

#[derive(Debug, Default)]
pub struct Element {
    pub name: String,
    /// The attributes in no namespace. Strict parsing keeps those of other namespaces too.
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// Only white space if the element has children.
    pub text: String,
    pub is_nil: bool,
    /// The local name in the element's `xsi:type`.
    pub schema_type: Option<String>,
    is_escaped: bool,
}

type ParseError = (Code, String);

struct Parser<'a> {
    reader: NsReader<&'a [u8]>,
    /// The open elements. The first stands for the document.
    open: Vec<Element>,
    nodes: usize,
    max_nesting: usize,
    is_strict: bool,
}

impl Element {
    /// The bytes to charge for the tree of an XML text, on top of the body. JSON costs nothing
    /// extra.
    pub fn extra_weight(text: &str) -> usize {
        if !text.trim_ascii_start().starts_with('<') {
            return 0;
        }
        memchr::memchr2_iter(b'<', b'=', text.as_bytes()).take(MAX_NODES).count() * BYTES_PER_NODE
    }

    pub fn parse(text: &str, max_nesting: usize) -> Result<Self, Fault> {
        Self::read(text, max_nesting, false)
    }

    /// Checks every rule of well-formedness, and keeps attributes of other namespaces by their
    /// local names.
    pub fn parse_strictly(text: &str, max_nesting: usize) -> Result<Self, Fault> {
        if let Some(at) = text.find(|it| !escape::is_allowed(it)) {
            let detail = "The body is not XML: it has a control character.";
            return Err(Fault::new(
                Code::BadBody,
                Place::Line(line_at(text.as_bytes(), at)),
                detail,
            ));
        }
        let root = Self::read(text, max_nesting, true)?;
        // `roxmltree` knows all the rules of well-formedness, but has none of our limits, so it
        // runs second.
        let document = text.trim_ascii_start();
        if let Err(error) = roxmltree::Document::parse(document) {
            let above = line_at(text.as_bytes(), text.len() - document.len()) - 1;
            let line = Place::Line(above + error.pos().row);
            let (code, detail) = ill_formed(error);
            return Err(Fault::new(code, line, detail));
        }
        Ok(root)
    }

    fn read(text: &str, max_nesting: usize, is_strict: bool) -> Result<Self, Fault> {
        let mut parser = Parser {
            reader: NsReader::from_str(text),
            open: vec![Self::default()],
            nodes: 0,
            max_nesting,
            is_strict,
        };
        parser.reader.config_mut().expand_empty_elements = true;
        parser.root().map_err(|(code, detail)| {
            let at = usize::try_from(parser.reader.buffer_position())
                .unwrap_or(usize::MAX)
                .min(text.len());
            Fault::new(code, Place::Line(line_at(text.as_bytes(), at)), detail)
        })
    }
}

impl Parser<'_> {
    fn root(&mut self) -> Result<Element, ParseError> {
        loop {
            match self.reader.read_event().map_err(ill_formed)? {
                Event::Start(tag) | Event::Empty(tag) => self.start(&tag)?,
                Event::End(_) => self.end()?,
                Event::Text(text) => self.append(&text.xml10_content()),
                Event::CData(text) => self.append(&text.xml10_content()),
                Event::GeneralRef(reference) => self.append(&resolve_reference(&reference)?),
                Event::DocType(_) => {
                    return Err((
                        Code::BadBody,
                        "The XML has a DOCTYPE, which is not accepted.".into(),
                    ));
                }
                Event::Decl(_) | Event::PI(_) | Event::Comment(_) => {}
                Event::Eof => break,
            }
        }
        let mut last = self.open.pop().unwrap_or_default();
        if !self.open.is_empty() {
            return Err(ill_formed(format!("`{}` is never closed", excerpt(&last.name))));
        }
        if let Some(root) = last.children.pop()
            && last.children.is_empty()
            && last.text.trim_ascii().is_empty()
        {
            return Ok(root);
        }
        Err(ill_formed("it must be one element, with nothing around it"))
    }

    fn start(&mut self, tag: &BytesStart<'_>) -> Result<(), ParseError> {
        if self.open.len() > self.max_nesting {
            return Err((Code::TooDeep, format!("The XML nests over {} deep.", self.max_nesting)));
        }
        let name = escape::decoded(tag.local_name().into_inner()).into_owned();
        if self.is_strict
            && let (ResolveResult::Unknown(prefix), _) =
                self.reader.resolver().resolve_element(tag.name())
        {
            return Err(undeclared(&prefix));
        }

        let mut element = Element { name, ..Element::default() };
        for (number, attribute) in tag.attributes().enumerate() {
            if number == MAX_ATTRIBUTES {
                return Err((
                    Code::TooComplex,
                    format!("An element has over {MAX_ATTRIBUTES} attributes."),
                ));
            }
            let attribute = attribute.map_err(ill_formed)?;
            if attribute.key.as_namespace_binding().is_some() {
                continue;
            }
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(ill_formed)?;
            let is_true = matches!(value.trim_ascii(), "true" | "1");
            let (namespace, name) = self.reader.resolver().resolve_attribute(attribute.key);
            match (namespace, name.into_inner()) {
                // `nil` counts in any namespace. Ignoring it under a misspelt namespace would store
                // an empty value instead of null.
                (ResolveResult::Bound(_), "nil") => {
                    element.is_nil = match value.trim_ascii().to_ascii_lowercase().as_str() {
                        "true" | "1" => true,
                        "false" | "0" => false,
                        _ => return Err((Code::BadBody, "`nil` must be true or false.".into())),
                    }
                }
                (ResolveResult::Bound(Namespace(SCHEMA_INSTANCE)), "type") => {
                    let name = value.trim_ascii().rsplit(':').next().unwrap_or_default();
                    element.schema_type = Some(escape::decoded(name).into_owned());
                }
                (ResolveResult::Bound(Namespace(SCHEMA_INSTANCE)), name)
                    if !SCHEMA_HINTS.contains(&name) =>
                {
                    let detail = format!(
                        "XML Schema has no attribute `{}`. For null, write `nil`.",
                        excerpt(name)
                    );
                    return Err((Code::BadBody, detail));
                }
                (ResolveResult::Bound(Namespace(uri)), _)
                    if !self.is_strict || [SCHEMA_INSTANCE, XML_NAMESPACE].contains(&uri) => {}
                (ResolveResult::Unknown(prefix), _) => return Err(undeclared(&prefix)),
                (ResolveResult::Unbound, "escaped") => element.is_escaped = is_true,
                (_, name) => element
                    .attributes
                    .push((escape::decoded(name).into_owned(), value.into_owned())),
            }
        }
        self.nodes += 1 + element.attributes.len();
        if self.nodes > MAX_NODES {
            return Err((
                Code::TooComplex,
                format!("The XML has over {MAX_NODES} elements and attributes."),
            ));
        }
        self.open.push(element);
        Ok(())
    }

    fn end(&mut self) -> Result<(), ParseError> {
        let mut element = self.open.pop().unwrap_or_default();
        if !element.children.is_empty() && !element.text.trim_ascii().is_empty() {
            return Err((
                Code::BadBody,
                format!("`{}` has both text and elements.", excerpt(&element.name)),
            ));
        }
        if element.is_escaped {
            element.text = escape::decoded(&element.text).into_owned();
        }
        element.children.shrink_to_fit();
        let parent =
            self.open.last_mut().ok_or_else(|| ill_formed("a closing tag has no opening tag"))?;
        parent.children.push(element);
        Ok(())
    }

    fn append(&mut self, text: &str) {
        if let Some(element) = self.open.last_mut() {
            element.text.push_str(text);
        }
    }
}

fn resolve_reference(reference: &BytesRef<'_>) -> Result<String, ParseError> {
    let character = reference.resolve_char_ref().map_err(ill_formed)?.map(String::from);
    let text = character.or_else(|| resolve_xml_entity(reference).map(str::to_owned));
    text.ok_or_else(|| {
        ill_formed(format!(
            "`&{};` is not one of the five entities that XML predefines",
            excerpt(reference)
        ))
    })
}

fn undeclared(prefix: &str) -> ParseError {
    ill_formed(format!("the prefix `{}` is not declared", excerpt(prefix)))
}

fn ill_formed(cause: impl ToString) -> ParseError {
    let cause: String = cause.to_string().chars().take(200).collect();
    (Code::BadBody, format!("The body is not XML: {cause}."))
}
