//! How the properties, the associations and the parameters of the API are described in JSON.

use std::sync::Arc;

use serde::Serialize;
use serde_json::value::RawValue;

use crate::catalog::{
    Association, EntitySet, Fallback, Multiplicity, Parameter, Permission, Property,
};
use crate::engine::Session;
use crate::value::{Kind, Type};

#[derive(Serialize)]
pub struct Shape<'a> {
    key: Vec<&'a str>,
    properties: Vec<PropertyDescription<'a>>,
    associations: Vec<AssociationDescription<'a>>,
}

#[derive(Serialize)]
struct PropertyDescription<'a> {
    name: &'a str,
    #[serde(rename = "type")]
    declared_type: &'a str,
    nullable: bool,
    generated: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    read_only: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    write_only: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    denied: Option<Vec<&'static str>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    file: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    file_name: Option<&'a str>,
    has_default: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    default: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
}

#[derive(Serialize)]
struct AssociationDescription<'a> {
    name: &'a str,
    aliases: &'a [String],
    kind: &'static str,
    target: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    via: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    composition: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unique: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    on_delete: Option<&'static str>,
    properties: Vec<&'a str>,
    target_properties: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
}

#[derive(Serialize)]
pub struct ParameterDescription<'a> {
    name: &'a str,
    #[serde(rename = "type")]
    declared_type: &'a str,
    required: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<&'a [String]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
}

impl Shape<'_> {
    pub fn shorten_descriptions(&mut self, max_bytes: usize) {
        let of_properties = self.properties.iter_mut().map(|it| &mut it.description);
        for text in of_properties
            .chain(self.associations.iter_mut().map(|it| &mut it.description))
            .flatten()
        {
            *text = &text[..text.floor_char_boundary(max_bytes)];
        }
    }

    /// `is_kept` gets the name of the set that an association leads to.
    pub fn retain_associations(&mut self, is_kept: impl Fn(&str) -> bool) {
        self.associations.retain(|it| is_kept(it.target));
    }
}

pub fn shape<'a>(set: &'a EntitySet, session: &'a Session) -> Shape<'a> {
    Shape {
        key: set.key.iter().map(|part| part.name.as_str()).collect(),
        properties: set.named_properties().map(|each| property(each, set)).collect(),
        associations: set.associations.iter().map(|each| association(each, set, session)).collect(),
    }
}

pub fn parameter(parameter: &Parameter) -> ParameterDescription<'_> {
    ParameterDescription {
        name: &parameter.name,
        declared_type: &parameter.value_type.label,
        required: parameter.fallback == Fallback::None,
        labels: labels(&parameter.value_type),
        description: parameter.description.as_deref(),
    }
}

fn property<'a>(property: &'a Property, set: &'a EntitySet) -> PropertyDescription<'a> {
    let file_name = set.file_name_of(property).filter(|it| it.is_among(set.named_properties()));
    PropertyDescription {
        name: &property.name,
        declared_type: &property.declared_type,
        nullable: property.is_nullable,
        generated: property.is_computed || property.is_identity,
        read_only: property.is_read_only,
        write_only: !property.is_shown(),
        denied: denied_operations(property, set),
        file: property.file.is_some(),
        file_name: file_name.map(|it| it.name.as_str()),
        has_default: property.has_default,
        default: match property.default.as_deref() {
            Some(json) if property.is_shown() => serde_json::from_str(json).ok(),
            _ => None,
        },
        labels: labels(&property.value_type),
        description: property.description.as_deref(),
    }
}

/// The writes that the caller may make to the set, but not to this property.
fn denied_operations(property: &Property, set: &EntitySet) -> Option<Vec<&'static str>> {
    let grants =
        [(Permission::Create, property.is_insertable), (Permission::Update, property.is_updatable)];
    let denied: Vec<_> = grants
        .into_iter()
        .filter(|&(operation, is_granted)| {
            !is_granted && !property.is_computed && set.offers(operation)
        })
        .map(|(operation, _)| operation.name())
        .collect();
    (!denied.is_empty()).then_some(denied)
}

pub fn labels(value_type: &Type) -> Option<&[String]> {
    match &value_type.kind {
        Kind::Enum(labels) => Some(labels),
        Kind::Array(element) => labels(element),
        _ => None,
    }
}

fn association<'a>(
    association: &'a Association,
    set: &EntitySet,
    session: &'a Session,
) -> AssociationDescription<'a> {
    let catalog = session.catalog();
    let target = catalog.get(association.target);
    let junction = association.junction.as_ref();
    let last_step = junction.map_or(&association.columns, |junction| &junction.columns);
    AssociationDescription {
        name: &association.name,
        aliases: &association.aliases,
        kind: association.multiplicity.name(),
        target: &target.name,
        via: junction
            .map(|junction| catalog.get(junction.set))
            .filter(|set| !set.is_hidden)
            .map(|set| set.name.as_str()),
        composition: association.is_composition || association.owns_target,
        unique: is_unique_reference(association, set),
        on_delete: association
            .leads_to_children()
            .then(|| set.on_delete(association, target, session.cascades_by_default()).name()),
        properties: shown(association.columns.iter().map(|pair| &*pair.near)),
        target_properties: shown(last_step.iter().map(|pair| &*pair.far)),
        description: association.description.as_deref(),
    }
}

/// Whether no two entities can refer to the same target.
fn is_unique_reference(association: &Association, set: &EntitySet) -> bool {
    let is_covered = |key: &Vec<Arc<Property>>| {
        !key.is_empty()
            && key.iter().all(|part| part.is_among(association.columns.iter().map(|it| &it.near)))
    };
    association.multiplicity == Multiplicity::ManyToOne
        && (set.unique_keys.iter().any(is_covered)
            || (set.has_unique_key() && is_covered(&set.key)))
}

fn shown<'a>(properties: impl Iterator<Item = &'a Property>) -> Vec<&'a str> {
    properties
        .filter(|property| property.is_shown())
        .map(|property| property.name.as_str())
        .collect()
}
