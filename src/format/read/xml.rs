//! An XML document as a tree. Namespaces count only for `xsi:` attributes.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::{Namespace, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use super::line_at;
use crate::error::{Code, Fault, Place, excerpt};
use crate::format::SCHEMA_INSTANCE;
use crate::format::xml::escape;

const XML_ITSELF: &str = "http://www.w3.org/XML/1998/namespace";
const SCHEMA_HINTS: [&str; 2] = ["schemaLocation", "noNamespaceSchemaLocation"];

/// Each takes many times the room of its text.
const MOST_NODES: usize = 500_000;
const NODE_WEIGHT: usize = 24;
/// The check for repeated ones takes the square of this.
const MOST_ATTRIBUTES: usize = 256;

#[derive(Debug, Default)]
pub struct Element {
    pub name: String,
    /// Only those in no namespace, unless it was parsed strictly.
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// If there are children, it is only white space.
    pub text: String,
    pub is_nil: bool,
    /// The local name in its `xsi:type`.
    pub schema_type: Option<String>,
    is_escaped: bool,
}

type Flaw = (Code, String);

struct Parser<'a> {
    reader: NsReader<&'a [u8]>,
    /// The first stands for the document.
    open: Vec<Element>,
    nodes: usize,
    max_nesting: usize,
    is_strict: bool,
}

impl Element {
    /// What the tree of a text may take, as so many more bytes of a body. It is nothing for JSON.
    pub fn extra_weight(text: &str) -> usize {
        if !text.trim_ascii_start().starts_with('<') {
            return 0;
        }
        memchr::memchr2_iter(b'<', b'=', text.as_bytes()).take(MOST_NODES).count() * NODE_WEIGHT
    }

    pub fn parse(text: &str, max_nesting: usize) -> Result<Self, Fault> {
        Self::read(text, max_nesting, false)
    }

    /// Attributes of other namespaces are kept too, by their local names, and less is let pass.
    pub fn parse_strictly(text: &str, max_nesting: usize) -> Result<Self, Fault> {
        if let Some(at) = text.find(|it| !escape::is_allowed(it)) {
            let detail = "This is not XML: it has a control character.";
            return Err(Fault::new(
                Code::BadBody,
                Place::Line(line_at(text.as_bytes(), at)),
                detail,
            ));
        }
        let root = Self::read(text, max_nesting, true)?;
        // This parser knows all the rules of well-formedness, but has none of our limits.
        let document = text.trim_ascii_start();
        roxmltree::Document::parse(document).map(|_| root).map_err(|error| {
            let above = line_at(text.as_bytes(), text.len() - document.len()) - 1;
            let line = Place::Line(above + error.pos().row);
            let (code, detail) = ill_formed(error);
            Fault::new(code, line, detail)
        })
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
    fn root(&mut self) -> Result<Element, Flaw> {
        loop {
            match self.reader.read_event().map_err(ill_formed)? {
                Event::Start(tag) | Event::Empty(tag) => self.start(&tag)?,
                Event::End(_) => self.end()?,
                Event::Text(text) => self.append(&text.xml10_content()),
                Event::CData(text) => self.append(&text.xml10_content()),
                Event::GeneralRef(reference) => self.append(&referred_to(&reference)?),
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
        let root = last
            .children
            .pop()
            .filter(|_| last.children.is_empty() && last.text.trim_ascii().is_empty());
        root.ok_or_else(|| ill_formed("it must be one element, with nothing around it"))
    }

    fn start(&mut self, tag: &BytesStart<'_>) -> Result<(), Flaw> {
        if self.open.len() > self.max_nesting {
            return Err((Code::TooDeep, format!("The XML nests over {} deep.", self.max_nesting)));
        }
        let name = escape::decoded(tag.local_name().into_inner()).into_owned();
        if let (true, (ResolveResult::Unknown(prefix), _)) =
            (self.is_strict, self.reader.resolver().resolve_element(tag.name()))
        {
            return Err(undeclared(&prefix));
        }

        let mut element = Element { name, ..Element::default() };
        for (number, attribute) in tag.attributes().enumerate() {
            if number == MOST_ATTRIBUTES {
                return Err((
                    Code::TooComplex,
                    format!("An element has over {MOST_ATTRIBUTES} attributes."),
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
                // To take a misspelt one for an empty element would store that.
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
                    if !self.is_strict || [SCHEMA_INSTANCE, XML_ITSELF].contains(&uri) => {}
                (ResolveResult::Unknown(prefix), _) => return Err(undeclared(&prefix)),
                (ResolveResult::Unbound, "escaped") => element.is_escaped = is_true,
                (_, name) => element
                    .attributes
                    .push((escape::decoded(name).into_owned(), value.into_owned())),
            }
        }
        self.nodes += 1 + element.attributes.len();
        if self.nodes > MOST_NODES {
            return Err((
                Code::TooComplex,
                format!("The XML has over {MOST_NODES} elements and attributes."),
            ));
        }
        self.open.push(element);
        Ok(())
    }

    fn end(&mut self) -> Result<(), Flaw> {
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
        self.open
            .last_mut()
            .map(|parent| parent.children.push(element))
            .ok_or_else(|| ill_formed("a tag closes nothing"))
    }

    fn append(&mut self, text: &str) {
        self.open.last_mut().into_iter().for_each(|element| element.text.push_str(text));
    }
}

fn referred_to(reference: &BytesRef<'_>) -> Result<String, Flaw> {
    let character = reference.resolve_char_ref().map_err(ill_formed)?.map(String::from);
    let text = character.or_else(|| resolve_xml_entity(reference).map(str::to_owned));
    text.ok_or_else(|| {
        ill_formed(format!("`&{};` is not one of its five entities", excerpt(reference)))
    })
}

fn undeclared(prefix: &str) -> Flaw {
    ill_formed(format!("the prefix `{}` is not declared", excerpt(prefix)))
}

fn ill_formed(cause: impl ToString) -> Flaw {
    let cause: String = cause.to_string().chars().take(200).collect();
    (Code::BadBody, format!("This is not XML: {cause}."))
}
