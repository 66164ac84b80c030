//! The list of sets, and the description of one.

use serde::Serialize;
use serde_json::value::RawValue;

use super::request::ApiRequest;

use crate::catalog::{Association, Catalog, EntitySet, Permission, Property};
use crate::dialect::kit::media::ONLY_JSON;
use crate::dialect::kit::query::query_string;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Response, negotiate};
use crate::error::Result;
use crate::value::{Kind, Type};

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    /// Left out if every operation is allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    operations: Option<Vec<&'static str>>,
    links: [Link; 3],
}

#[derive(Serialize)]
pub struct Link {
    pub rel: &'static str,
    pub href: String,
}

#[derive(Serialize)]
struct Description<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    #[serde(flatten)]
    shape: Shape<'a>,
}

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
    properties: Vec<&'a str>,
    target_properties: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
}

pub fn index(catalog: &Catalog, request: &ApiRequest<'_>) -> Result<Response> {
    answer(request, &catalog.sets().map(|set| summary(set, request)).collect::<Vec<_>>())
}

pub fn describe(set: &EntitySet, catalog: &Catalog, request: &ApiRequest<'_>) -> Result<Response> {
    answer(request, &Description { summary: summary(set, request), shape: shape(set, catalog) })
}

pub fn shape<'a>(set: &'a EntitySet, catalog: &'a Catalog) -> Shape<'a> {
    Shape {
        key: set.key.iter().map(|part| part.name.as_str()).collect(),
        properties: set.named_properties().map(|each| property(each)).collect(),
        associations: set.associations.iter().map(|each| association(each, catalog)).collect(),
    }
}

pub fn answer(request: &ApiRequest<'_>, document: &impl Serialize) -> Result<Response> {
    let named = query_string::only_format(request.query)?;
    negotiate::format(ONLY_JSON, named.as_deref(), request.headers)?;
    Ok(response::json(JSON, document))
}

fn summary<'a>(set: &'a EntitySet, request: &ApiRequest<'_>) -> Summary<'a> {
    let url = request.urls().of_set(set);
    let offered: Vec<_> = Permission::ALL
        .into_iter()
        .filter(|&each| set.offers(each))
        .map(Permission::name)
        .collect();
    Summary {
        name: &set.name,
        kind: set.kind.name(),
        operations: if offered.len() < Permission::ALL.len() { Some(offered) } else { None },
        description: set.description.as_deref(),
        links: [("self", ""), ("count", "/count"), ("metadata", "/metadata")]
            .map(|(rel, suffix)| Link { rel, href: format!("{url}{suffix}") }),
    }
}

fn property(property: &Property) -> PropertyDescription<'_> {
    PropertyDescription {
        name: &property.name,
        declared_type: &property.declared_type,
        nullable: property.is_nullable,
        generated: property.is_computed || property.is_identity,
        read_only: property.is_read_only,
        write_only: !property.is_shown(),
        has_default: property.has_default,
        default: match property.default.as_deref() {
            Some(json) if property.is_shown() => serde_json::from_str(json).ok(),
            _ => None,
        },
        labels: labels(&property.value_type),
        description: property.description.as_deref(),
    }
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
    catalog: &'a Catalog,
) -> AssociationDescription<'a> {
    let junction = association.junction.as_ref();
    let last_step = junction.map_or(&association.columns, |junction| &junction.columns);
    AssociationDescription {
        name: &association.name,
        aliases: &association.aliases,
        kind: association.multiplicity.name(),
        target: &catalog.get(association.target).name,
        via: junction
            .map(|junction| catalog.get(junction.set))
            .filter(|set| !set.is_hidden)
            .map(|set| set.name.as_str()),
        composition: association.is_composition || association.owns_target,
        properties: shown(association.columns.iter().map(|pair| &*pair.near)),
        target_properties: shown(last_step.iter().map(|pair| &*pair.far)),
        description: association.description.as_deref(),
    }
}

fn shown<'a>(properties: impl Iterator<Item = &'a Property>) -> Vec<&'a str> {
    properties
        .filter(|property| property.is_shown())
        .map(|property| property.name.as_str())
        .collect()
}
