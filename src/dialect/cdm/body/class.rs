//! The class that an entity of a body has.

use super::Node;
use crate::catalog::Property;
use crate::dialect::cdm::class::{self, Class};
use crate::dialect::cdm::model::{CdmSet, Model};
use crate::dialect::cdm::names;
use crate::dialect::kit::resource::is_same_value;
use crate::error::{Code, Fault, Place, Result};
use crate::operation::{Action, Input, Members};

/// The class that the root states, or else the class that its element is named after.
pub fn of_root<'a>(model: Model<'a>, set: &'a CdmSet, root: &Node<'_>) -> Result<Class<'a>> {
    let named = match root {
        Node::Element(element) => find(model, set, &element.name)?,
        Node::Input(_) => Class::Own,
    };
    Ok(stated(model, set, root)?.unwrap_or(named))
}

/// The class in `xsi:type` or `class`, where a read puts it.
pub fn stated<'a>(model: Model<'a>, set: &'a CdmSet, node: &Node<'_>) -> Result<Option<Class<'a>>> {
    let name = match node {
        Node::Element(element) => element.schema_type.clone(),
        // If the set has a field called `class`, that member is the field's value.
        Node::Input(_) if names::find(set, "class").is_some() => None,
        Node::Input(_) => {
            let members = node.clone().members().unwrap_or_default();
            let class = members.into_iter().find(|(name, _)| name == "class");
            class.and_then(|(_, node)| Some(node.text()?.into_owned()))
        }
    };
    name.map(|name| find(model, set, &name)).transpose()
}

fn find<'a>(model: Model<'a>, set: &'a CdmSet, name: &str) -> Result<Class<'a>> {
    let found = Class::find(model, set, name)
        .filter(|it| !matches!(it, Class::Discriminated { is_listed: false, .. }));
    found.ok_or_else(|| class::unknown(model, set, name, Code::BadBody))
}

/// Gives a new entity the discriminator value of its class. An existing entity must have that value
/// already.
pub fn apply_discriminator(
    members: &mut Members<'_>,
    discriminator: &Property,
    value: String,
    action: Action,
) -> std::result::Result<(), Fault> {
    let name = &discriminator.name;
    match text_of(members, discriminator) {
        Some(given) if is_same_value(discriminator, &given, &value) => Ok(()),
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
