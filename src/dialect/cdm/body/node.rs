//! A value of a body, in either syntax.

use std::borrow::Cow;

use crate::error::excerpt;
use crate::format::read::Element;
use crate::operation::Input;
use crate::value::Type;

#[derive(Clone)]
pub enum Node<'a> {
    Element(&'a Element),
    /// JSON, or the text of an attribute.
    Input(Input<'a>),
}

/// The error is a sentence.
pub type Parsed<T> = Result<T, String>;

impl<'a> Node<'a> {
    pub fn is_null(&self) -> Parsed<bool> {
        match self {
            Self::Element(element) => element.is_null(),
            Self::Input(input) => Ok(input.is_null()),
        }
    }

    pub fn value(self, value_type: &Type) -> Parsed<Input<'a>> {
        match self {
            Self::Element(element) => element.value(value_type),
            Self::Input(input) => Ok(input),
        }
    }

    pub fn text(&self) -> Option<Cow<'_, str>> {
        match self {
            Self::Element(element) if element.is_nil => None,
            Self::Element(element) => element.scalar().ok().map(Into::into),
            Self::Input(input) => input.is_scalar().then(|| input.as_written()),
        }
    }

    /// Whether the node is an entity with fields, and not just an id.
    pub fn has_members(&self) -> bool {
        match self {
            Self::Element(element) => {
                !element.children.is_empty() || !element.attributes.is_empty()
            }
            Self::Input(input) => matches!(input, Input::Json(json) if json.starts_with('{')),
        }
    }

    pub fn members(self) -> Parsed<Vec<(Cow<'a, str>, Self)>> {
        match self {
            Self::Element(element) if element.is_nil || !element.text.trim_ascii().is_empty() => {
                Err(format!("`{}` must hold an element for each field.", excerpt(&element.name)))
            }
            Self::Element(Element { attributes, children, .. }) => {
                let attributes = attributes
                    .iter()
                    .map(|(name, text)| (name.into(), Self::Input(Input::Text(text.into()))));
                Ok(attributes
                    .chain(children.iter().map(|it| ((&it.name).into(), Self::Element(it))))
                    .collect())
            }
            Self::Input(input) => {
                let members = input.into_members().ok_or("An entity must be one JSON object.")?;
                Ok(members.into_iter().map(|(name, input)| (name, Self::Input(input))).collect())
            }
        }
    }

    /// In XML, each item must be called `element`, or "item".
    pub fn items(self, name: &str, element: &str) -> Parsed<Box<dyn Iterator<Item = Self> + 'a>> {
        match self {
            Self::Element(list) => {
                Ok(Box::new(list.items(&[element, "item"])?.iter().map(Self::Element)))
            }
            Self::Input(input) => match input.into_items() {
                Ok(items) => Ok(Box::new(items.map(Self::Input))),
                Err(_) => Err(format!("`{name}` must be a list.")),
            },
        }
    }
}
