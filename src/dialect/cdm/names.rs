//! What fields are called, and how ids are written.

use std::sync::Arc;

use super::definition::CdmField;
use super::model::CdmSet;
use crate::catalog::{Association, Property};
use crate::dialect::kit::key;
use crate::dialect::kit::resource::Field;
use crate::value::Kind;

pub const MODEL_NAMESPACE: &str = "http://etaxonomy.eu/cdm/model/1.0";

const UUID_PREFIX: &str = "urn-uuid-";

pub fn namespace(set: &CdmSet) -> &str {
    set.namespace.as_deref().unwrap_or(MODEL_NAMESPACE)
}

/// The id's property, if the id is a single UUID.
pub fn uuid(set: &CdmSet) -> Option<&Arc<Property>> {
    match &set.id[..] {
        [only] if matches!(only.value_type.kind, Kind::Uuid) => Some(only),
        _ => None,
    }
}

pub fn options(field: Field<'_>) -> &CdmField {
    match field {
        Field::Value(property) => CdmField::of(&property.extensions),
        Field::Reference(association) => CdmField::of(&association.extensions),
    }
}

/// The field's name in CDM. An id that is a UUID is called `uuid`, unless another field has that
/// name.
pub fn of_field<'a>(set: &CdmSet, field: Field<'a>) -> &'a str {
    let is_uuid = || {
        matches!(field, Field::Value(it) if it.is_among(uuid(set)))
            && all_fields(set).all(|it| it.name() != "uuid" && element(it) != Some("uuid"))
    };
    element(field).unwrap_or_else(|| if is_uuid() { "uuid" } else { field.name() })
}

/// Finds a field by its name in CDM, or else by its name in the catalog. The `Reference` may be a
/// to-many.
pub fn find<'a>(set: &'a CdmSet, name: &str) -> Option<Field<'a>> {
    all_fields(set)
        .find(|&it| of_field(set, it) == name)
        .or_else(|| all_fields(set).find(|it| it.name() == name))
        .or_else(|| set.further_names.get(name).filter(|_| name != "class").map(Field::Reference))
}

pub fn all_fields(set: &CdmSet) -> impl Iterator<Item = Field<'_>> {
    set.named_properties().map(Field::Value).chain(set.associations.iter().map(Field::Reference))
}

pub fn to_manys(set: &CdmSet) -> impl Iterator<Item = &Arc<Association>> {
    set.associations.iter().filter(|association| !association.multiplicity.is_single())
}

/// An id of several parts is written as in a URL.
pub fn id_text(set: &CdmSet, parts: &[String]) -> String {
    match parts {
        [only] if uuid(set).is_some() => format!("{UUID_PREFIX}{only}"),
        [only] => only.clone(),
        _ => id_segment(parts),
    }
}

pub fn id_segment(parts: &[String]) -> String {
    let mut text = String::new();
    key::write(parts, &[""], &mut text);
    text
}

pub fn bare_id(set: &CdmSet, parts: Vec<String>) -> Vec<String> {
    match &parts[..] {
        [only] if uuid(set).is_some() => vec![bare_uuid(only).to_owned()],
        _ => parts,
    }
}

pub fn bare_uuid(text: &str) -> &str {
    text.trim_ascii().strip_prefix(UUID_PREFIX).unwrap_or(text)
}

fn element(field: Field<'_>) -> Option<&str> {
    options(field).element.as_ref().map(|name| name.as_str())
}
