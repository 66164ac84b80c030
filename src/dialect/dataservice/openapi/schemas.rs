//! What the entities of a set look like, in answers and in bodies.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::Describer;
use super::common::{headers, in_every_format};
use crate::catalog::{Association, EntitySet, Multiplicity, Operation, Property};
use crate::dialect::dataservice::links::links_member;
use crate::dialect::dataservice::options;
use crate::openapi::{Document, Flow, Parameter, of_property, of_type, or_null, reference, token};

pub fn schema_of(set: &EntitySet, variant: &str) -> Value {
    reference("schemas", &format!("{}{variant}", token(&set.name)))
}

pub fn array(items: Value) -> Value {
    json!({"type": "array", "items": items})
}

impl Describer<'_> {
    pub(super) fn offers(&self, set: &EntitySet, operation: Operation) -> bool {
        set.offers(operation) && (self.takes_writes || operation == Operation::Read)
    }

    pub(super) fn add_schemas(&self, set: &EntitySet, document: &mut Document) {
        let name = token(&set.name);
        if set.offers(Operation::Read) {
            document.component("schemas", &name, &self.entity(set));
            document.component("responses", &format!("{name}.one"), &one(schema_of(set, "")));
            document.component("responses", &format!("{name}.list"), &list(schema_of(set, "")));
        }
        if self.offers(set, Operation::Create) {
            let is_given = |it: &Property| it.is_insertable && !it.is_identity;
            let mut schema = self.body(set, is_given, true);
            // A trigger may fill in what is left out.
            let is_needed =
                |it: &&Arc<Property>| !(it.is_nullable || it.has_default || set.alters_inserts);
            let required: Vec<&str> = writable(set)
                .filter(|it| is_given(it))
                .filter(is_needed)
                .map(|it| &*it.name)
                .collect();
            if !required.is_empty() {
                schema["required"] = required.into();
            }
            document.component("schemas", &format!("{name}.create"), &schema);
        }
        if self.offers(set, Operation::Update) {
            let is_given =
                |it: &Property| it.is_updatable && !it.is_identity && !it.is_among(&set.key);
            document.component(
                "schemas",
                &format!("{name}.update"),
                &self.body(set, is_given, false),
            );
        }
        if self.is_inlined(set) {
            let is_given =
                |it: &Property| it.is_insertable || it.is_updatable || it.is_among(&set.key);
            let mut schema = self.body(set, is_given, true);
            schema["description"] = "Inside another entity, or posted to an association. With only its key, it refers to one that exists.".into();
            document.component("schemas", &format!("{name}.inline"), &schema);
        }
    }

    pub(super) fn is_inlined(&self, set: &EntitySet) -> bool {
        self.takes_writes && set.offers(Operation::Read)
    }

    pub(super) fn entity(&self, set: &EntitySet) -> Value {
        let mut properties: Map<_, _> =
            set.properties.iter().map(|it| (it.name.clone(), of_property(it, Flow::Out))).collect();
        for association in &set.associations {
            let target = schema_of(self.catalog.get(association.target), "");
            let mut schema =
                if association.multiplicity.is_single() { or_null(target) } else { array(target) };
            schema["description"] = "With `$expand`.".into();
            properties.insert(association.name.clone(), schema);
        }
        properties.insert(links_member(set), reference("schemas", "rowgate.Links"));
        object(properties, set.description.as_deref())
    }

    fn body(
        &self,
        set: &EntitySet,
        is_given: impl Fn(&Property) -> bool,
        may_be_new: bool,
    ) -> Value {
        let own = writable(set).filter(|it| is_given(it));
        let mut properties: Map<_, _> =
            own.map(|it| (it.name.clone(), of_property(it, Flow::In))).collect();
        for association in set.associations.iter().filter(|it| self.can_link(set, it, may_be_new)) {
            let target = schema_of(self.catalog.get(association.target), ".inline");
            properties.insert(
                association.name.clone(),
                if association.multiplicity.is_single() { or_null(target) } else { array(target) },
            );
        }
        object(properties, None)
    }

    /// Whether the caller may write the row that has the foreign key.
    pub(super) fn can_link(
        &self,
        set: &EntitySet,
        association: &Association,
        may_be_new: bool,
    ) -> bool {
        let target = self.catalog.get(association.target);
        let may = |holder: &EntitySet, creates: bool| {
            self.offers(holder, Operation::Update)
                || (creates && self.offers(holder, Operation::Create))
        };
        self.is_inlined(target)
            && match &association.junction {
                Some(junction) => self.offers(self.catalog.get(junction.set), Operation::Create),
                None if association.multiplicity == Multiplicity::ManyToOne => may(set, may_be_new),
                None => may(target, true),
            }
    }
}

pub fn one(entity: Value) -> Value {
    json!({"description": "The entity.", "headers": headers(&["ETag"]), "content": in_every_format(entity)})
}

pub fn list(entity: Value) -> Value {
    let headers = headers(&["X-dservice-list-count", "X-dservice-list-count-estimated", "Link"]);
    json!({"description": "The entities.", "headers": headers, "content": in_every_format(array(entity))})
}

/// That of each new entity of a list.
pub fn key(set: &EntitySet) -> Value {
    let part = |it: &Arc<Property>| of_type(&it.value_type, Flow::Out);
    let key = match &set.key[..] {
        [] => return json!({"type": "null"}),
        [only] => part(only),
        parts => object(parts.iter().map(|it| (it.name.clone(), part(it))).collect(), None),
    };
    json!({"anyOf": [key, {"type": "null"}]})
}

/// Text, since an operator may come before the value.
pub fn filters(set: &EntitySet) -> Vec<Parameter> {
    let filter = |property: &Arc<Property>| {
        let name = &property.name;
        let is_plain = !name.contains(['/', '=', '<', '>', '!', '"'])
            && name.trim() == name
            && name != "_"
            && !(name.starts_with('$') && options::Parameter::named(name).is_some());
        let name =
            if is_plain { name.clone() } else { format!("\"{}\"", name.replace('"', "\"\"")) };
        Parameter::from(&json!({"name": name, "in": "query", "schema": {"type": "string"}}))
    };
    set.properties.iter().map(filter).collect()
}

fn writable(set: &EntitySet) -> impl Iterator<Item = &Arc<Property>> {
    set.named_properties().filter(|it| !it.is_computed && !it.is_read_only)
}

fn object(properties: Map<String, Value>, description: Option<&str>) -> Value {
    let mut schema = json!({"type": "object"});
    schema["properties"] = properties.into();
    if let Some(description) = description {
        schema["description"] = description.into();
    }
    schema
}
