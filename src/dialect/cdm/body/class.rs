//! The class that an entity of a body has.

use super::Node;
use crate::catalog::Property;
use crate::dialect::cdm::class::{self, Class};
use crate::dialect::cdm::model::{CdmSet, Model};
use crate::dialect::cdm::names;
use crate::dialect::kit::resource::is_same;
use crate::error::{Code, Fault, Place, Result};
use crate::operation::{Action, Input, Members};

/// The one that it states, or else that of its name.
pub fn of_root<'a>(model: Model<'a>, set: &'a CdmSet, root: &Node<'_>) -> Result<Class<'a>> {
    let named = match root {
        Node::Element(element) => find(model, set, &element.name)?,
        Node::Given(_) => Class::Own,
    };
    Ok(stated(model, set, root)?.unwrap_or(named))
}

/// As a read gives it, in `xsi:type` or `class`.
pub fn stated<'a>(model: Model<'a>, set: &'a CdmSet, node: &Node<'_>) -> Result<Option<Class<'a>>> {
    let name = match node {
        Node::Element(element) => element.schema_type.clone(),
        Node::Given(_) => {
            let members =
                node.clone().members().ok().filter(|_| names::find(set, "class").is_none());
            let class = members.into_iter().flatten().find(|(name, _)| name == "class");
            class.and_then(|(_, node)| Some(node.text()?.into_owned()))
        }
    };
    name.map(|name| find(model, set, &name)).transpose()
}

fn find<'a>(model: Model<'a>, set: &'a CdmSet, name: &str) -> Result<Class<'a>> {
    let found = Class::find(model, set, name)
        .filter(|it| !matches!(it, Class::Marked { is_listed: false, .. }));
    found.ok_or_else(|| class::unknown(model, set, name, Code::BadBody))
}

/// A new entity gets the value of its class, and one that exists must have it.
pub fn mark(
    members: &mut Members<'_>,
    discriminator: &Property,
    value: String,
    action: Action,
) -> std::result::Result<(), Fault> {
    let name = &discriminator.name;
    match text_of(members, discriminator) {
        Some(given) if is_same(discriminator, &given, &value) => Ok(()),
        Some(_) => {
            let detail = format!("`{name}` contradicts the class of the entity.");
            Err(Fault::new(Code::InvalidValue, Place::Whole, detail).of(name))
        }
        None => {
            let input = Input::Text(value.into());
            members.retain(|(own, _)| own != name);
            members.push((
                name.clone().into(),
                if action == Action::Update { Input::Unchanged(input.into()) } else { input },
            ));
            Ok(())
        }
    }
}

pub fn text_of(members: &Members<'_>, property: &Property) -> Option<String> {
    let (_, input) =
        members.iter().find(|(name, input)| *name == property.name && !input.is_null())?;
    Some(input.as_written().into_owned())
}
