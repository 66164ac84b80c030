//! What the entities of a set look like, in answers and in bodies.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::common::{headers, in_every_format};
use super::describer::Describer;
use crate::catalog::{Association, EntitySet, Multiplicity, Permission, Property};
use crate::dialect::dataservice::links::links_member;
use crate::dialect::kit::media::GEOJSON;
use crate::dialect::kit::openapi::{
    Document, Flow, Parameter, object, of_property, of_type, or_null, reference, safe_name,
};
use crate::dialect::kit::query;

pub fn schema_of(set: &EntitySet, variant: &str) -> Value {
    reference("schemas", &format!("{}{variant}", safe_name(&set.name)))
}

pub fn array(items: Value) -> Value {
    object([("type", "array".into()), ("items", items)])
}

impl Describer<'_> {
    pub(super) fn offers(&self, set: &EntitySet, operation: Permission) -> bool {
        set.advertises(operation) && (self.takes_writes || operation == Permission::Read)
    }

    pub(super) fn add_schemas(&self, set: &EntitySet, document: &mut Document) {
        let name = safe_name(&set.name);
        self.add_write_responses(set, document);
        if set.offers(Permission::Read) {
            document.component("schemas", &name, &self.entity(set));
            document.component(
                "responses",
                &format!("{name}.one"),
                &with_geojson(entity_response(schema_of(set, "")), set),
            );
            document.component(
                "responses",
                &format!("{name}.list"),
                &with_geojson(list_response(schema_of(set, "")), set),
            );
        }
        if self.offers(set, Permission::Create) {
            let is_accepted = |it: &Property| it.is_insertable && !it.is_identity;
            let mut schema = self.body(set, is_accepted, true);
            // A trigger may fill in what is left out.
            let is_required =
                |it: &&Arc<Property>| !(it.is_nullable || it.has_default || set.alters_inserts);
            let needed = writable(set).filter(|it| is_accepted(it)).filter(is_required);
            self.mark_required(set, needed, &mut schema);
            document.component("schemas", &format!("{name}.create"), &schema);
        }
        if self.offers(set, Permission::Update) {
            let is_accepted =
                |it: &Property| it.is_updatable && !it.is_identity && !it.is_among(&set.key);
            document.component(
                "schemas",
                &format!("{name}.update"),
                &self.body(set, is_accepted, false),
            );
        }
        if self.has_inline_schema(set) {
            let is_accepted =
                |it: &Property| it.is_insertable || it.is_updatable || it.is_among(&set.key);
            let mut schema = self.body(set, is_accepted, true);
            schema["description"] = "An entity inside the body of another entity, or posted to an association. If it has only its key, it refers to an existing entity.".into();
            document.component("schemas", &format!("{name}.inline"), &schema);
        }
    }

    /// A foreign key is not required, since an inline entity may stand in for it.
    fn mark_required<'p>(
        &self,
        set: &EntitySet,
        needed: impl Iterator<Item = &'p Arc<Property>>,
        schema: &mut Value,
    ) {
        let mut required = Vec::new();
        for property in needed {
            let can_replace = |it: &&Arc<Association>| {
                it.multiplicity == Multiplicity::ManyToOne
                    && property.is_among(it.columns.iter().map(|pair| &pair.near))
                    && self.can_link(set, it, true)
            };
            match set.associations.iter().find(can_replace) {
                None => required.push(&*property.name),
                Some(association) => {
                    let own = property.description.as_deref().unwrap_or_default();
                    let description =
                        format!("Give either this property or `{}`. {own}", association.name);
                    schema["properties"][&property.name]["description"] =
                        description.trim_end().into();
                }
            }
        }
        if !required.is_empty() {
            schema["required"] = required.into();
        }
    }

    pub(super) fn has_inline_schema(&self, set: &EntitySet) -> bool {
        self.takes_writes && set.offers(Permission::Read)
    }

    pub(super) fn entity(&self, set: &EntitySet) -> Value {
        let mut properties: Map<_, _> =
            set.properties.iter().map(|it| (it.name.clone(), of_property(it, Flow::Out))).collect();
        for association in set.usable_associations() {
            let target = schema_of(self.catalog.get(association.target), "");
            let mut schema =
                if association.multiplicity.is_single() { or_null(target) } else { array(target) };
            let own = association.description.as_deref().unwrap_or_default();
            schema["description"] = format!("With `$expand`. {own}").trim_end().into();
            properties.insert(association.name.clone(), schema);
        }
        properties.insert(links_member(set), reference("schemas", "rowgate.Links"));
        record(properties, set.description.as_deref())
    }

    fn body(
        &self,
        set: &EntitySet,
        is_accepted: impl Fn(&Property) -> bool,
        may_be_new: bool,
    ) -> Value {
        let own = writable(set).filter(|it| is_accepted(it));
        let mut properties: Map<_, _> =
            own.map(|it| (it.name.clone(), of_property(it, Flow::In))).collect();
        for association in set.usable_associations().filter(|it| self.can_link(set, it, may_be_new))
        {
            let target = schema_of(self.catalog.get(association.target), ".inline");
            properties.insert(
                association.name.clone(),
                if association.multiplicity.is_single() { or_null(target) } else { array(target) },
            );
        }
        record(properties, None)
    }

    /// Whether the caller may write the row that has the foreign key.
    pub(super) fn can_link(
        &self,
        set: &EntitySet,
        association: &Association,
        may_be_new: bool,
    ) -> bool {
        let target = self.catalog.get(association.target);
        let may_write = |holder: &EntitySet, creates: bool| {
            self.offers(holder, Permission::Update)
                || (creates && self.offers(holder, Permission::Create))
        };
        self.has_inline_schema(target)
            && match &association.junction {
                Some(junction) => self.offers(self.catalog.get(junction.set), Permission::Create),
                None if association.multiplicity == Multiplicity::ManyToOne => {
                    may_write(set, may_be_new)
                }
                None => may_write(target, true),
            }
    }
}

fn with_geojson(mut response: Value, set: &EntitySet) -> Value {
    if set.has_shape() {
        response["content"][GEOJSON] = json!({"schema": {"type": "object", "description": "A Feature for an entity, or a FeatureCollection for a list."}});
    }
    response
}

pub fn entity_response(entity: Value) -> Value {
    object([
        ("description", "The entity.".into()),
        ("headers", headers(&["ETag"])),
        ("content", in_every_format(entity)),
    ])
}

pub fn list_response(entity: Value) -> Value {
    let headers = headers(&[
        "X-dservice-list-count",
        "X-dservice-list-count-estimated",
        "Link",
        "Content-Disposition",
    ]);
    object([
        ("description", "The entities.".into()),
        ("headers", headers),
        ("content", in_every_format(array(entity))),
    ])
}

/// The schema of the key that is returned for each new entity of a list.
pub fn key(set: &EntitySet) -> Value {
    let part = |it: &Arc<Property>| of_type(&it.value_type, Flow::Out);
    let key = match &set.key[..] {
        [] => return json!({"type": "null"}),
        [only] => part(only),
        parts => record(parts.iter().map(|it| (it.name.clone(), part(it))).collect(), None),
    };
    json!({"anyOf": [key, {"type": "null"}]})
}

pub fn filters(set: &EntitySet) -> Vec<Parameter> {
    let filter = |property: &Arc<Property>| {
        let name = &property.name;
        let is_plain = !name.contains(['/', '=', '<', '>', '!', '"'])
            && name.trim() == name
            && name != "_"
            && !(name.starts_with('$') && query::Parameter::named(name).is_some());
        let name =
            if is_plain { name.clone() } else { format!("\"{}\"", name.replace('"', "\"\"")) };
        Parameter::in_query(&name, "#/components/schemas/rowgate.Filter")
    };
    set.properties.iter().map(filter).collect()
}

fn writable(set: &EntitySet) -> impl Iterator<Item = &Arc<Property>> {
    set.named_properties().filter(|it| !it.is_computed && !it.is_read_only)
}

fn record(properties: Map<String, Value>, description: Option<&str>) -> Value {
    let mut schema = json!({"type": "object"});
    schema["properties"] = properties.into();
    if let Some(description) = description {
        schema["description"] = description.into();
    }
    schema
}
