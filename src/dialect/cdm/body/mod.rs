//! Turns an entity in a body into input for the planner. Fields that the body omits stay as they
//! are.

pub mod class;
mod node;

use std::borrow::Cow;
use std::sync::Arc;

use super::class::Class;
use super::model::{CdmSet, Model};
use super::names;
use crate::catalog::{Association, Property};
use crate::dialect::kit::key;
use crate::dialect::kit::resource::{Field, is_left_to_database, reference, to_one, unknown_field};
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};
use crate::operation::{Action, Input, Members};
use crate::plan::write::Tally;

pub use node::Node;

pub struct Reader<'a> {
    pub model: Model<'a>,
    pub faults: Vec<Fault>,
    pub tally: Tally,
}

impl Reader<'_> {
    /// `path` leads to the entity, and is empty or ends in a slash.
    pub fn members<'j>(
        &mut self,
        set: &CdmSet,
        given: Vec<(Cow<'j, str>, Node<'j>)>,
        action: Action,
        path: &str,
    ) -> Result<Members<'j>> {
        let mut members = Vec::new();
        let mut seen = Vec::new();
        for (name, node) in given {
            if self.faults.len() >= Faults::MOST {
                break;
            }
            let field = names::find(set, &name);
            let outcome = match field {
                None if name == "class" && matches!(node, Node::Input(Input::Json(_))) => Ok(None),
                None => set.check_in_service(&name).and_then(|()| {
                    let known = names::all_fields(set).map(|it| names::of_field(set, it));
                    Err(unknown_field(&set.element, &name, known))
                }),
                Some(field) if seen.contains(&field.name()) => {
                    Err(bad_body(format!("`{name}` is given twice.")))
                }
                Some(Field::Value(property)) => value(set, property, node, action),
                Some(Field::Reference(it)) => {
                    self.related(it, node, action, &format!("{path}{}/", it.name))
                }
            };
            if let Some(field) = field {
                seen.push(field.name());
            }
            match (outcome, field) {
                (Ok(Some(input)), Some(field)) if name == field.name() => {
                    members.push((name, input))
                }
                (Ok(Some(input)), Some(field)) => {
                    members.push((field.name().to_owned().into(), input))
                }
                (Ok(_), _) => {}
                (Err(error), _) if [Code::BodyTooLarge, Code::Overloaded].contains(&error.code) => {
                    return Err(error);
                }
                (Err(error), _) => {
                    let name =
                        field.map_or_else(|| excerpt(&name), |field| field.name().to_owned());
                    self.faults.push(
                        Fault::new(error.code, Place::Whole, error.in_full())
                            .of(&format!("{path}{name}")),
                    );
                }
            }
        }
        if action != Action::Update
            && let Some(uuid) = names::uuid(set)
            && must_generate(set, uuid)
            && members.iter().all(|(name, _)| *name != uuid.name)
        {
            members.push((
                uuid.name.clone().into(),
                Input::Text(uuid::Uuid::new_v4().to_string().into()),
            ));
        }
        members.shrink_to_fit();
        Ok(members)
    }

    fn related<'j>(
        &mut self,
        association: &Association,
        node: Node<'j>,
        owner: Action,
        path: &str,
    ) -> Result<Option<Input<'j>>> {
        let target = self.model.target(association);
        let is_null = node.is_null().map_err(bad_body)?;
        if association.multiplicity.is_single() {
            let entity = if is_null { None } else { Some(referred_to(association, target, node)?) };
            return Ok(Some(to_one(association, entity, owner == Action::Update)));
        }
        if is_null {
            return Ok(None);
        }
        let action = if owner == Action::Insert { Action::Insert } else { Action::Merge };
        if let Node::Input(list) = &node {
            self.tally.check_list(list)?;
        }
        let items = node.items(&association.name, &target.element).map_err(bad_body)?;
        let item = |(number, node): (usize, Node<'j>)| {
            self.tally.add_nested()?;
            if !node.has_members() || !target.is_enabled || is_only_id(association, target, &node) {
                return referred_to(association, target, node);
            }
            self.inline(association, node, action, &format!("{path}{number}/"))
        };
        (1..).zip(items).map(item).collect::<Result<_>>().map(|items| Some(Input::List(items)))
    }

    /// Reads a member of a collection that is given with its fields.
    fn inline<'j>(
        &mut self,
        association: &Association,
        node: Node<'j>,
        action: Action,
        path: &str,
    ) -> Result<Input<'j>> {
        let target = self.model.target(association);
        let class = class::stated(self.model, target, &node)?;
        let given = node.members().map_err(bad_body)?;
        if action == Action::Merge {
            check_is_known_by_id(target, &given)?;
        }
        let action = match class {
            // A read shows parts with their class. The part must exist, since a new one would go
            // into the wrong table.
            Some(Class::Subtable(_)) if action == Action::Merge && association.is_composition => {
                Action::Update
            }
            Some(Class::Subtable(subtable)) => {
                let class = &subtable.element;
                let name = &association.name;
                return Err(bad_body(format!(
                    "A `{class}` cannot be written inside `{name}`. Post it to its own set."
                )));
            }
            _ => action,
        };
        let mut members = self.members(target, given, action, path)?;
        if let Some(Class::Discriminated { discriminator, value, .. }) = class
            && let Err(fault) =
                class::apply_discriminator(&mut members, discriminator, value, action)
        {
            self.faults.push(fault);
        }
        Ok(Input::Entity(action, members))
    }
}

/// `None` for a value that the server sets.
fn value<'j>(
    set: &CdmSet,
    property: &Arc<Property>,
    node: Node<'j>,
    action: Action,
) -> Result<Option<Input<'j>>> {
    let is_id = property.is_among(&set.id);
    if is_surrogate(set, property) || property.is_among(set.managed.iter().map(|(it, _)| it)) {
        return Ok(None);
    }
    let input = match node.value(&property.value_type).map_err(bad_body)? {
        input if !property.is_among(names::uuid(set)) => input,
        input if input.is_null() => return Ok(None),
        input => Input::Text(names::bare_uuid(&input.as_written()).to_owned().into()),
    };
    Ok(match action {
        Action::Insert if is_left_to_database(set, property, &input)? => None,
        Action::Update if is_id => Some(Input::Unchanged(input.into())),
        _ => Some(input),
    })
}

/// Reads a reference: a bare id, or an entity with no fields but its id.
fn referred_to<'j>(
    association: &Association,
    target: &CdmSet,
    node: Node<'j>,
) -> Result<Input<'j>> {
    let key = &target.id;
    let refuse = || {
        let name = &association.name;
        let element = &target.element;
        Error::new(
            Code::InvalidValue,
            format!("`{name}` must hold the id of a `{element}`, and nothing else."),
        )
    };
    let text = |node: Node<'_>, part: &Property| {
        let input = node.value(&part.value_type).ok().filter(|it| !it.is_null())?;
        Some(input.as_written().into_owned())
    };
    let parts: Option<Vec<String>> = match (&key[..], node.has_members()) {
        ([], _) => None,
        ([only], false) => text(node, only).map(|it| vec![it]),
        (_, false) => node.text().map(|it| key::parse(it.trim_ascii(), key.len())).transpose()?,
        (_, true) => {
            let members = node.members().map_err(bad_body)?;
            let part = |part: &Arc<Property>| {
                let is_it =
                    |name: &str| names::find(target, name).is_some_and(|it| it.name() == part.name);
                text(members.iter().find(|(name, _)| is_it(name))?.1.clone(), part)
            };
            if members.len() == key.len() { key.iter().map(part).collect() } else { None }
        }
    };
    let parts =
        names::bare_id(target, parts.filter(|parts| parts.len() == key.len()).ok_or_else(refuse)?);
    Ok(reference(key, parts.into_iter().map(|it| Input::Text(it.into()))))
}

/// Whether the node only refers to an entity. A part of a composition with no UUID never does,
/// since a new part may have nothing but its key.
fn is_only_id(association: &Association, set: &CdmSet, node: &Node<'_>) -> bool {
    let key = &set.id;
    let is_all = |members: Vec<_>| {
        members.len() == key.len() && key.iter().all(|part| has(set, &members, part))
    };
    (names::uuid(set).is_some() || !association.is_composition)
        && !key.is_empty()
        && node.clone().members().is_ok_and(is_all)
}

/// An entity with its surrogate key but no id would be taken for a new one, and the intended entity
/// would be removed from the collection.
fn check_is_known_by_id(set: &CdmSet, members: &[(Cow<'_, str>, Node<'_>)]) -> Result<()> {
    let surrogate = set.key.iter().find(|part| is_surrogate(set, part) && has(set, members, part));
    match surrogate.zip(set.id.iter().find(|part| !has(set, members, part))) {
        Some((given, missing)) => Err(bad_body(format!(
            "A `{}` is identified by its `{}`, and not by `{}`. Give the former, or leave out both for a new entity.",
            set.element,
            names::of_field(set, Field::Value(missing)),
            given.name
        ))),
        None => Ok(()),
    }
}

fn has(set: &CdmSet, members: &[(Cow<'_, str>, Node<'_>)], property: &Property) -> bool {
    let is_it = |name: &str| names::find(set, name).is_some_and(|it| it.name() == property.name);
    members.iter().any(|(name, node)| is_it(name) && node.is_null() == Ok(false))
}

/// Whether the property is a generated part of the key that is no part of the id.
fn is_surrogate(set: &CdmSet, property: &Property) -> bool {
    property.is_among(&set.key)
        && !property.is_among(&set.id)
        && (property.has_default || property.is_identity)
}

/// Whether the gateway must generate the UUID of a new entity. A UUID that is a foreign key is
/// never generated.
fn must_generate(set: &CdmSet, uuid: &Property) -> bool {
    let referring = set
        .associations
        .iter()
        .filter(|it| it.multiplicity.is_single())
        .flat_map(|it| Field::Reference(it).columns());
    !(uuid.has_default || uuid.is_computed || uuid.is_read_only || uuid.is_among(referring))
        && uuid.is_insertable
}

fn bad_body(detail: String) -> Error {
    Error::new(Code::BadBody, detail)
}
