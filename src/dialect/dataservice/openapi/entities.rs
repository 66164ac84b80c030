//! The routes of one entity and its associations.

use serde_json::json;

use super::describer::Describer;
use super::paths::{operation, with_write_errors};
use super::schemas::{self, array, filters, schema_of};
use crate::catalog::{Association, EntitySet, Multiplicity, Permission};
use crate::dialect::kit::openapi::{
    Document, Operation, Parameter, content, key_template, safe_name,
};
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::response::JSON;

/// An entity's path, with the parameters in it.
struct EntityPath<'a> {
    set: &'a EntitySet,
    path: String,
    key: Vec<Parameter>,
}

impl EntityPath<'_> {
    fn operation(&self, verb: &str, summary: String) -> Operation {
        operation(self.set, verb, summary)
            .with_parameters(&self.key)
            .with_shared_response("404", "Absent")
    }
}

impl Describer<'_> {
    pub(super) fn add_entity(&self, set: &EntitySet, document: &mut Document) {
        if set.key.is_empty() || !set.offers(Permission::Read) {
            return;
        }
        let name = &set.name;
        let common = &self.common;
        let (template, key) = key_template("", &set.key);
        let entity = EntityPath {
            set,
            path: format!("{}/{template}", self.urls.of_set(set)),
            key: key.iter().map(Into::into).collect(),
        };
        let change = |verb: &str, summary: String| {
            with_write_errors(
                entity
                    .operation(verb, summary)
                    .with_parameters(&common.if_match)
                    .with_parameters(&common.prefer),
            )
            .with_shared_response("200", &format!("{}.one", safe_name(name)))
            .with_shared_response("204", "Empty")
            .with_shared_response("412", "Stale")
        };
        let mut methods = vec![(
            "get",
            self.get_operation(entity.operation("get", format!("Get one entity of {name}")), set),
        )];
        if self.offers(set, Permission::Update) {
            let update = |verb, summary| {
                change(verb, summary).with_parameters(&common.inline).with_parameters(&common.set)
            };
            let mut body = content(JSON, schema_of(set, ".update"));
            methods.push((
                "put",
                update("put", format!("Update one entity of {name}, as PATCH does"))
                    .with_body(true, body.clone()),
            ));
            body["application/merge-patch+json"] = body[JSON].clone();
            methods.push((
                "patch",
                update("update", format!("Update one entity of {name}")).with_body(false, body),
            ));
        }
        if self.offers(set, Permission::Delete) {
            methods.push((
                "delete",
                change("delete", format!("Delete one entity of {name}"))
                    .with_parameters(&common.cascade),
            ));
        }
        document.path(&entity.path, methods);

        let names: Vec<&str> = set.property_names().collect();
        let property = json!({"name": "value-of", "in": "path", "required": true, "schema": {"type": "string", "enum": names}});
        let value = entity
            .operation("value", "Get the value of one property".into())
            .with_parameters(&[(&property).into()]);
        let value = value.with_shared_response("200", "Value").with_shared_response("204", "Empty");
        document.path(&format!("{}/{{value-of}}/$value", entity.path), [("get", value)]);
        self.add_files(set, &entity.path, &entity.key, document);
        for association in set.usable_associations() {
            self.add_association(&entity, association, document);
        }
    }

    fn get_operation(&self, operation: Operation, set: &EntitySet) -> Operation {
        let operation = operation
            .with_parameters(&self.common.projection)
            .with_parameters(&self.common.reading)
            .with_parameters(&self.common.if_none_match);
        operation
            .with_shared_response("200", &format!("{}.one", safe_name(&set.name)))
            .with_shared_response("304", "Unchanged")
    }

    fn add_association(
        &self,
        entity: &EntityPath<'_>,
        association: &Association,
        document: &mut Document,
    ) {
        let name = &association.name;
        let target = self.catalog.get(association.target);
        let path = format!("{}/{}", entity.path, encode_segment(name));
        let operation = |verb: &str, summary: String| {
            entity.operation(&format!("{}.{verb}", safe_name(name)), summary)
        };
        let can_unlink = self.can_unlink(entity.set, association);
        let unlink = || {
            with_write_errors(operation(
                "unlink",
                format!("Unlink the entity's {name}, deleting neither entity"),
            ))
            .with_shared_response("204", "Empty")
        };
        let mut methods = Vec::new();
        if self.can_link(entity.set, association, false) {
            let link = operation(
                "link",
                format!("Link an existing or a new entity as the entity's {name}"),
            );
            methods.push(("post", self.create_operation(link, target, ".inline")));
        }
        if association.multiplicity.is_single() {
            methods.push((
                "get",
                self.get_operation(operation("get", format!("Get the entity's {name}")), target),
            ));
            if can_unlink {
                methods.push(("delete", unlink()));
            }
            document.path(&path, methods);
            return;
        }
        if (can_unlink || association.is_composition)
            && self.can_link(entity.set, association, false)
        {
            let replace =
                operation("replace", format!("Replace the entity's {name} with the given list"));
            methods.push(("put", self.replace_operation(replace, target)));
        }
        let filters = filters(target);
        let list = operation("list", format!("List the entity's {name}"));
        methods.push(("get", self.list_operation(list, target, &filters)));
        document.path(&path, methods);
        let count = self
            .count_operation(operation("count", format!("Count the entity's {name}")), &filters);
        document.path(&format!("{path}/count"), [("get", count)]);
        if can_unlink && !target.key.is_empty() {
            let (template, key) = key_template("member-", &target.key);
            let unlink = unlink().with_parameters(&Vec::from_iter(key.iter().map(Into::into)));
            document.path(&format!("{path}/{template}"), [("delete", unlink)]);
        }
    }

    fn replace_operation(&self, operation: Operation, target: &EntitySet) -> Operation {
        let member = json!({"anyOf": [schemas::key(target), schema_of(target, ".inline")]});
        with_write_errors(
            operation.with_parameters(&self.common.inline).with_parameters(&self.common.prefer),
        )
        .with_body(true, content(JSON, array(member)))
        .with_shared_response("204", "Empty")
        .with_shared_response("200", &format!("{}.stored", safe_name(&target.name)))
        .with_shared_response("201", &format!("{}.new", safe_name(&target.name)))
    }

    fn can_unlink(&self, set: &EntitySet, association: &Association) -> bool {
        let pairs = || association.columns.iter();
        match &association.junction {
            Some(junction) => self.offers(self.catalog.get(junction.set), Permission::Delete),
            None if association.multiplicity == Multiplicity::ManyToOne => {
                self.offers(set, Permission::Update) && pairs().any(|pair| pair.near.is_nullable)
            }
            None => {
                self.offers(self.catalog.get(association.target), Permission::Update)
                    && pairs().any(|pair| pair.far.is_nullable)
            }
        }
    }
}
