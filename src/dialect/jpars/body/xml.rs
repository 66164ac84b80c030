//! Turns XML into the shape of the JSON. Only the catalog can tell a list of one item from a single
//! value.

use serde_json::Value;
use serde_json::value::RawValue;

use crate::catalog::{Association, EntitySet};
use crate::dialect::jpars::model::has_member;
use crate::dialect::jpars::unit::{Unit, Version};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::Element;
use crate::operation::{Input, Members};
use crate::value::{Kind, Type};

/// The limit on distinct names among an element's children. It exceeds the most columns that a
/// table can have.
const MAX_CHILD_NAMES: usize = 2_048;

/// Reads the root or an item of a list, whose element may be named after its type.
pub fn named_entity<'x>(
    unit: &Unit<'_>,
    set: &EntitySet,
    element: &'x Element,
) -> Result<Input<'x>> {
    if element.name != "item" {
        unit.check_is_no_other_type(set, &element.name)?;
    }
    entity(unit, set, element)
}

fn entity<'x>(unit: &Unit<'_>, set: &EntitySet, element: &'x Element) -> Result<Input<'x>> {
    if element.is_nil || !element.text.trim_ascii().is_empty() {
        return Ok(text(element));
    }
    let mut members = attributes(element);
    for (name, elements) in by_name(&element.children)? {
        let is_link =
            || elements.iter().all(|each| each.attributes.iter().any(|(name, _)| name == "href"));
        let input =
            match (set.named_properties().find(|it| it.name == name), set.find_association(name)) {
                _ if name == "links" && is_link() => {
                    Input::List(elements.into_iter().map(link).collect())
                }
                (Some(property), _) => value(&elements, &property.value_type)?,
                (_, Some(association)) if association.multiplicity.is_single() => {
                    entity(unit, unit.target(association), only(&elements)?)?
                }
                (_, Some(association)) => to_many(unit, association, &elements)?,
                _ => link(elements[0]),
            };
        if members.iter().any(|(earlier, _)| earlier == name) {
            return Err(repeated(name));
        }
        members.push((name.into(), input));
    }
    Ok(Input::Members(members))
}

/// Version 1 repeats the element, and version 2 has one with `items` or `links` in it.
fn to_many<'x>(
    unit: &Unit<'_>,
    association: &Association,
    elements: &[&'x Element],
) -> Result<Input<'x>> {
    let set = unit.target(association);
    let list = |items: &[&'x Element]| {
        items.iter().map(|item| entity(unit, set, item)).collect::<Result<_>>().map(Input::List)
    };
    let is_of_collection = |child: &Element| match child.name.as_str() {
        "links" => !child.attributes.is_empty(),
        name @ ("items" | "hasMore" | "limit" | "offset" | "count") => {
            unit.version == Version::Two || !has_member(set, name)
        }
        _ => false,
    };
    match elements {
        [only] if only.is_nil => Ok(Input::Null),
        [only]
            if only.attributes.is_empty()
                && only.text.trim_ascii().is_empty()
                && only.children.iter().all(is_of_collection) =>
        {
            let member = |(name, group): (&'x str, Vec<&'x Element>)| {
                Ok((name.into(), if name == "items" { list(&group)? } else { text(group[0]) }))
            };
            if only.children.is_empty() {
                return list(&[]);
            }
            by_name(&only.children)?
                .into_iter()
                .map(member)
                .collect::<Result<_>>()
                .map(Input::Members)
        }
        _ => list(elements),
    }
}

fn value<'x>(elements: &[&'x Element], value_type: &Type) -> Result<Input<'x>> {
    match (&value_type.kind, elements) {
        (Kind::Array(inner), [only]) if is_element_collection(only, inner) => {
            let items = Vec::from_iter(only.children.iter().filter(|child| child.name == "items"));
            if items.is_empty() {
                return Ok(Input::Members(vec![("links".into(), Input::Null)]));
            }
            Ok(Input::Text(json(&items, value_type)?.into()))
        }
        (Kind::Array(_) | Kind::Vector | Kind::Composite(_), _) => {
            Ok(match json(elements, value_type)? {
                null if null == "null" => Input::Null,
                json => Input::Text(json.into()),
            })
        }
        _ => scalar(only(elements)?).map(text),
    }
}

/// Whether the element holds `items` or links, and is not itself an item that has such fields.
fn is_element_collection(element: &Element, item_type: &Type) -> bool {
    let has_items_field = matches!(&item_type.kind, Kind::Composite(fields) if fields.iter().any(|it| it.name == "items"));
    let is_of_collection = |child: &Element| match child.name.as_str() {
        "links" => !child.attributes.is_empty(),
        name => name == "items" && !has_items_field,
    };
    !element.children.is_empty() && element.children.iter().all(is_of_collection)
}

/// Turns the elements of one name into JSON. Numbers stay text, which keeps their digits.
fn json(elements: &[&Element], value_type: &Type) -> Result<String> {
    let bracketed =
        |items: Result<Vec<String>>| items.map(|items| format!("[{}]", items.join(",")));
    match &value_type.kind {
        Kind::Array(inner) => {
            bracketed(elements.iter().map(|element| item(element, inner)).collect())
        }
        Kind::Vector => bracketed(elements.iter().map(|element| checked_json(element)).collect()),
        _ if only(elements)?.is_nil => Ok("null".into()),
        Kind::Composite(fields) => {
            if !elements[0].text.trim_ascii().is_empty() {
                return Err(Error::new(
                    Code::BadBody,
                    format!(
                        "`{}` must hold an element for each field.",
                        excerpt(&elements[0].name)
                    ),
                ));
            }
            let member = |(name, group): (&str, Vec<&Element>)| {
                let value = match fields.iter().find(|field| field.name == name) {
                    Some(field) => json(&group, &field.value_type)?,
                    None => "null".into(),
                };
                Ok(format!("{}:{value}", Value::from(name)))
            };
            let members: Vec<String> =
                by_name(&elements[0].children)?.into_iter().map(member).collect::<Result<_>>()?;
            Ok(format!("{{{}}}", members.join(",")))
        }
        kind if kind.is_structured() => checked_json(elements[0]),
        _ => Ok(Value::from(scalar(elements[0])?.text.as_str()).to_string()),
    }
}

/// A list in a list has `item` elements.
fn item(element: &Element, value_type: &Type) -> Result<String> {
    let children: Vec<&Element> = element.children.iter().collect();
    let has_such_field = matches!(&value_type.kind, Kind::Composite(fields) if fields.iter().any(|field| field.name == "item"));
    match &value_type.kind {
        _ if element.is_nil => Ok("null".into()),
        Kind::Array(_) | Kind::Vector => json(&children, value_type),
        _ if !children.is_empty()
            && !has_such_field
            && children.iter().all(|child| child.name == "item") =>
        {
            let items: Vec<String> =
                children.iter().map(|child| item(child, value_type)).collect::<Result<_>>()?;
            Ok(format!("[{}]", items.join(",")))
        }
        _ => json(&[element], value_type),
    }
}

/// The text is inserted into other JSON unescaped, so it must be exactly one JSON value.
fn checked_json(element: &Element) -> Result<String> {
    match serde_json::from_str::<&RawValue>(&scalar(element)?.text) {
        Ok(json) => Ok(json.get().to_owned()),
        Err(_) => Err(Error::new(
            Code::InvalidValue,
            format!("`{}` must hold one value as JSON.", excerpt(&element.name)),
        )),
    }
}

fn by_name(elements: &[Element]) -> Result<Vec<(&str, Vec<&Element>)>> {
    let mut groups: Vec<(&str, Vec<&Element>)> = Vec::new();
    for element in elements {
        match groups.iter().rposition(|(name, _)| *name == element.name) {
            Some(index) => groups[index].1.push(element),
            None if groups.len() == MAX_CHILD_NAMES => {
                return Err(Error::new(
                    Code::TooComplex,
                    format!("An element has children with over {MAX_CHILD_NAMES} different names."),
                ));
            }
            None => groups.push((&element.name, vec![element])),
        }
    }
    Ok(groups)
}

fn link(element: &Element) -> Input<'_> {
    Input::Members(attributes(element))
}

fn attributes(element: &Element) -> Members<'_> {
    element.attributes.iter().map(|(name, text)| (name.into(), Input::Text(text.into()))).collect()
}

fn text(element: &Element) -> Input<'_> {
    if element.is_nil { Input::Null } else { Input::Text((&element.text).into()) }
}

fn scalar(element: &Element) -> Result<&Element> {
    match element.children.first() {
        None => Ok(element),
        Some(child) => Err(Error::new(
            Code::BadBody,
            format!(
                "`{}` must hold text, not the element `{}`.",
                excerpt(&element.name),
                excerpt(&child.name)
            ),
        )),
    }
}

fn only<'x>(elements: &[&'x Element]) -> Result<&'x Element> {
    if let [only] = elements { Ok(only) } else { Err(repeated(&elements[0].name)) }
}

fn repeated(name: &str) -> Error {
    Error::new(Code::BadBody, format!("`{}` is given twice, but is not a list.", excerpt(name)))
}
