//! What the entities of a set look like, for each method.

use serde_json::{Map, Value, json};

use super::describer::Describer;
use crate::catalog::{Association, Permission, Property};
use crate::dialect::hal::definition::HalMethod;
use crate::dialect::hal::exposure::is_file;
use crate::dialect::hal::model::{Endpoint, HalSet};
use crate::dialect::kit::openapi::{
    Document, Flow, of_property, of_type, or_null, reference, safe_name,
};
use crate::dialect::kit::resource::Field;

pub fn add_common(document: &mut Document) {
    let text = json!({"type": "string"});
    let number = json!({"type": "integer", "format": "int64"});
    let link = json!({"type": "object", "required": ["href"], "properties": {"href": text}});
    for (name, required, properties) in [
        (
            "rowgate.File",
            &["identifier"][..],
            json!({"resourceUri": text, "identifier": text, "fileName": text}),
        ),
        (
            "rowgate.Links",
            &["self", "first", "last"],
            json!({"self": link, "first": link, "prev": link, "next": link, "last": link}),
        ),
        (
            "rowgate.Page",
            &["size", "totalElements", "totalPages", "number"],
            json!({"size": number, "totalElements": number, "totalPages": number, "number": number}),
        ),
        (
            "rowgate.Upload",
            &["identifier", "size"],
            json!({"identifier": text, "fileName": or_null(text.clone()), "size": number}),
        ),
    ] {
        document.component(
            "schemas",
            name,
            &json!({"type": "object", "required": required, "properties": properties}),
        );
    }
}

pub fn schema_name(set: &HalSet, endpoint: &Endpoint) -> String {
    let variant = match endpoint {
        Endpoint::Post => ".create",
        Endpoint::Put => ".replace",
        Endpoint::Patch => ".update",
        _ => "",
    };
    safe_name(&set.name) + variant
}

/// The schema of an id, in a body or in the answer to a create.
pub fn id(set: &HalSet, flow: Flow) -> Value {
    match &set.id[..] {
        [only] => of_type(&only.stored_type, flow),
        _ => key_object(set, flow),
    }
}

fn key_object(set: &HalSet, flow: Flow) -> Value {
    let parts =
        Map::from_iter(set.id.iter().map(|it| (it.name.clone(), of_type(&it.stored_type, flow))));
    json!({"type": "object", "required": Vec::from_iter(parts.keys()), "properties": parts})
}

impl<'a> Describer<'a> {
    pub(super) fn add_schemas(&self, set: &'a HalSet, document: &mut Document) {
        if set.offers(Permission::Read) {
            document.component("schemas", &schema_name(set, &Endpoint::Get), &self.entity(set));
        }
        for (endpoint, method) in [
            (Endpoint::Post, HalMethod::Post),
            (Endpoint::Put, HalMethod::Put),
            (Endpoint::Patch, HalMethod::Patch),
        ] {
            if set.route(&endpoint).is_some_and(|route| self.offers(set, route)) {
                document.component(
                    "schemas",
                    &schema_name(set, &endpoint),
                    &self.body(set, method),
                );
            }
        }
    }

    /// An entity may show either a reference or its column, so neither is required.
    fn entity(&self, set: &'a HalSet) -> Value {
        let mut properties = Map::new();
        let mut required = Vec::new();
        for field in self.model.shown_fields(set) {
            let schema = match field {
                Field::Value(it) if is_file(set, it) => {
                    nullable(reference("schemas", "rowgate.File"), it.is_nullable)
                }
                Field::Value(property) => of_property(property, Flow::Out),
                Field::Reference(association) => {
                    let mut schema = key_object(self.model.target(association), Flow::Out);
                    schema["properties"]["resourceUri"] = json!({"type": "string"});
                    nullable(
                        schema,
                        may_be_null(association) || field.columns().any(|it| !it.is_shown()),
                    )
                }
            };
            if let Field::Value(property) = field
                && self.model.references_replacing(set, property).next().is_none()
            {
                required.push(field.name());
            }
            properties.insert(field.name().to_owned(), schema);
        }
        json!({"type": "object", "title": set.singular, "required": required, "properties": properties})
    }

    fn body(&self, set: &'a HalSet, method: HalMethod) -> Value {
        let is_new = method == HalMethod::Post;
        let is_writable = |it: &Property| {
            !(it.is_computed || it.is_identity || it.is_read_only)
                && if is_new { it.is_insertable } else { it.is_updatable && !it.is_among(&set.key) }
        };
        let in_path: Vec<Field<'a>> = self
            .model
            .named_fields(set)
            .filter(|it| set.parent_index(it.name()).is_some())
            .collect();
        let is_referring = |it: &Property| {
            let mut references =
                self.model.named_fields(set).filter(|field| matches!(field, Field::Reference(_)));
            references.any(|field| {
                it.is_among(field.columns())
                    && (in_path.iter().any(|own| own.name() == field.name())
                        || self.model.exposes(set, field, method))
            })
        };
        let mut properties = Map::new();
        let mut required = Vec::new();
        for field in self.model.named_fields(set).filter(|&it| self.model.exposes(set, it, method))
        {
            if set.parent_index(field.name()).is_some()
                || !field.columns().all(|it| is_writable(it))
            {
                continue;
            }
            let schema = match field {
                Field::Value(property) if is_referring(property) => continue,
                Field::Value(it) if is_file(set, it) => {
                    let upload = json!({"type": "string", "description": "The id of an upload."});
                    nullable(
                        json!({"anyOf": [upload, reference("schemas", "rowgate.File")]}),
                        it.is_nullable,
                    )
                }
                Field::Value(property) => of_property(property, Flow::In),
                Field::Reference(it) => {
                    nullable(id(self.model.target(it), Flow::In), may_be_null(it))
                }
            };
            let is_needed = match method {
                HalMethod::Post => !set.alters_inserts,
                HalMethod::Put => {
                    !set.alters_updates
                        && field.columns().all(|it| it.is_shown() && !it.is_among(&set.id))
                }
                _ => false,
            };
            if is_needed && field.columns().any(|it| !it.is_nullable && !it.has_default) {
                required.push(field.name());
            }
            properties.insert(field.name().to_owned(), schema);
        }
        json!({"type": "object", "required": required, "properties": properties})
    }
}

fn may_be_null(association: &Association) -> bool {
    association.leads_to_children() || association.columns.iter().any(|pair| pair.near.is_nullable)
}

fn nullable(schema: Value, is_nullable: bool) -> Value {
    if is_nullable { or_null(schema) } else { schema }
}
