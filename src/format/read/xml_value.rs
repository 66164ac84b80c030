//! A value as [`XmlSink`](crate::format::XmlSink) writes it, in the shape of the JSON.

use serde_json::Value;
use serde_json::value::RawValue;

use super::Element;
use crate::error::excerpt;
use crate::operation::Input;
use crate::value::{Kind, Type};

/// The error is a sentence.
type Read<T> = Result<T, String>;

impl Element {
    pub fn value(&self, value_type: &Type) -> Read<Input<'_>> {
        Ok(match value_type.kind {
            _ if self.is_null()? => Input::Null,
            Kind::Array(_) | Kind::Vector | Kind::Composite(_) => {
                Input::Text(self.json(value_type)?.into())
            }
            _ => Input::Text(self.scalar()?.into()),
        })
    }

    pub fn is_null(&self) -> Read<bool> {
        if self.is_nil && !(self.children.is_empty() && self.text.trim_ascii().is_empty()) {
            return Err(self.error("is marked as nil, but is not empty"));
        }
        Ok(self.is_nil)
    }

    pub fn scalar(&self) -> Read<&str> {
        match (&self.children[..], &self.attributes[..]) {
            ([], []) => Ok(&self.text),
            _ => Err(self.error("must hold text alone, with no element or attribute")),
        }
    }

    /// The element's children, which must all have one of these names.
    pub fn items(&self, names: &[&str]) -> Read<&[Self]> {
        let are_items = self.children.iter().all(|child| names.contains(&child.name.as_str()));
        if are_items && self.text.trim_ascii().is_empty() && self.attributes.is_empty() {
            Ok(&self.children)
        } else {
            Err(self.error(&format!("must hold only `{}` elements", names[0])))
        }
    }

    /// Numbers stay text, which keeps their digits.
    fn json(&self, value_type: &Type) -> Read<String> {
        match &value_type.kind {
            _ if self.is_null()? => Ok("null".into()),
            Kind::Array(inner) => self.list(|item| item.array_item(inner)),
            Kind::Vector => self.list(Self::embedded_json),
            Kind::Composite(_)
                if !self.text.trim_ascii().is_empty() || !self.attributes.is_empty() =>
            {
                Err(self.error("must hold an element for each field"))
            }
            Kind::Composite(fields) => {
                let member = |(index, child): (usize, &Self)| {
                    let field = fields.iter().find(|field| field.name == child.name);
                    let is_first = self.children[..index].iter().all(|it| it.name != child.name);
                    let field = match field {
                        Some(field) if is_first => field,
                        _ => {
                            return Err(child
                                .error("is not a field of the composite type, or appears twice"));
                        }
                    };
                    Ok(format!("{}:{}", Value::from(&*child.name), child.json(&field.value_type)?))
                };
                let members: Vec<String> =
                    self.children.iter().enumerate().map(member).collect::<Read<_>>()?;
                Ok(format!("{{{}}}", members.join(",")))
            }
            kind if kind.is_structured() => self.embedded_json(),
            _ => Ok(Value::from(self.scalar()?).to_string()),
        }
    }

    /// An item of an array may itself be a further dimension.
    fn array_item(&self, value_type: &Type) -> Read<String> {
        let takes_items = match &value_type.kind {
            Kind::Array(_) | Kind::Vector => true,
            Kind::Composite(fields) => fields.iter().any(|field| field.name == "item"),
            _ => false,
        };
        if !takes_items && self.children.first().is_some_and(|child| child.name == "item") {
            self.list(|item| item.array_item(value_type))
        } else {
            self.json(value_type)
        }
    }

    fn list(&self, item: impl Fn(&Self) -> Read<String>) -> Read<String> {
        let items: Vec<String> = self.items(&["item"])?.iter().map(item).collect::<Read<_>>()?;
        Ok(format!("[{}]", items.join(",")))
    }

    fn embedded_json(&self) -> Read<String> {
        let json = serde_json::from_str::<&RawValue>(self.scalar()?);
        json.map(|json| json.get().to_owned())
            .map_err(|_| self.error("must hold one value as JSON"))
    }

    fn error(&self, complaint: &str) -> String {
        format!("`{}` {complaint}.", excerpt(&self.name))
    }
}
