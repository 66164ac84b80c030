//! The list of sets, and the description of one.

use serde::Serialize;
use serde_json::value::RawValue;

use super::links::set_url;
use super::query_string;
use crate::catalog::{Association, Catalog, EntitySet, Multiplicity, Property, SetKind};
use crate::dialect::response::{self, JSON};
use crate::dialect::{Request, Response, negotiate};
use crate::error::Result;
use crate::value::{Kind, Type};

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    links: [Link; 3],
}

#[derive(Serialize)]
struct Link {
    rel: &'static str,
    href: String,
}

#[derive(Serialize)]
struct Description<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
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
    properties: Vec<&'a str>,
    target_properties: Vec<&'a str>,
}

pub fn index(catalog: &Catalog, request: &Request<'_>) -> Result<Response> {
    answer(request, &catalog.sets().map(|set| summary(set, request)).collect::<Vec<_>>())
}

pub fn describe(set: &EntitySet, catalog: &Catalog, request: &Request<'_>) -> Result<Response> {
    let description = Description {
        summary: summary(set, request),
        key: set.key.iter().map(|part| part.name.as_str()).collect(),
        properties: set.properties.iter().map(|each| property(each)).collect(),
        associations: set.associations.iter().map(|each| association(each, catalog)).collect(),
    };
    answer(request, &description)
}

fn answer(request: &Request<'_>, document: &impl Serialize) -> Result<Response> {
    let named = query_string::only_format(request.query)?;
    negotiate::format(negotiate::ONLY_JSON, named.as_deref(), request.headers)?;
    Ok(response::json(JSON, document))
}

fn summary<'a>(set: &'a EntitySet, request: &Request<'_>) -> Summary<'a> {
    let url = set_url(&request.base_url, set);
    Summary {
        name: &set.name,
        kind: match set.kind {
            SetKind::Table => "table",
            SetKind::View => "view",
            SetKind::MaterializedView => "materialized_view",
            SetKind::ForeignTable => "foreign_table",
        },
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
        has_default: property.has_default,
        default: property.default.as_deref().and_then(|json| serde_json::from_str(json).ok()),
        labels: labels(&property.value_type),
        description: property.description.as_deref(),
    }
}

fn labels(value_type: &Type) -> Option<&[String]> {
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
        kind: match association.multiplicity {
            Multiplicity::ManyToOne => "many_to_one",
            Multiplicity::OneToOne => "one_to_one",
            Multiplicity::OneToMany => "one_to_many",
            Multiplicity::ManyToMany => "many_to_many",
        },
        target: &catalog.get(association.target).name,
        via: junction.map(|junction| catalog.get(junction.set).name.as_str()),
        properties: association.columns.iter().map(|pair| pair.near.name.as_str()).collect(),
        target_properties: last_step.iter().map(|pair| pair.far.name.as_str()).collect(),
    }
}
