//! The routes of one entity and its associations.

use serde_json::json;

use super::Describer;
use super::paths::{operation, writing};
use super::schemas::{filters, schema_of};
use crate::catalog::{Association, EntitySet, Multiplicity, Permission};
use crate::dialect::dataservice::PREFIX;
use crate::dialect::dataservice::links::set_url;
use crate::dialect::kit::openapi::{Document, Operation, Parameter, content, key_template, token};
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::response::JSON;

/// An entity's path, with the parameters in it.
struct Place<'a> {
    set: &'a EntitySet,
    path: String,
    key: Vec<Parameter>,
}

impl Place<'_> {
    fn operation(&self, verb: &str, summary: String) -> Operation {
        operation(self.set, verb, summary).taking(&self.key).answering_as("404", "Absent")
    }
}

impl Describer<'_> {
    pub(super) fn add_entity(&self, set: &EntitySet, document: &mut Document) {
        if set.key.is_empty() || !set.offers(Permission::Read) {
            return;
        }
        let (name, common, (template, key)) = (&set.name, &self.common, key_template("", &set.key));
        let place = Place {
            set,
            path: format!("{}/{template}", set_url(PREFIX, set)),
            key: key.iter().map(Into::into).collect(),
        };
        let change = |verb: &str, summary: String| {
            writing(place.operation(verb, summary).taking(&common.if_match).taking(&common.prefer))
                .answering_as("200", &format!("{}.one", token(name)))
                .answering_as("204", "Empty")
                .answering_as("412", "Stale")
        };
        let mut methods =
            vec![("get", self.getting(place.operation("get", format!("Get one of {name}")), set))];
        if self.offers(set, Permission::Update) {
            let mut body = content(JSON, schema_of(set, ".update"));
            methods.push((
                "put",
                change("put", format!("Update one of {name}, as PATCH does"))
                    .with_body(true, body.clone()),
            ));
            body["application/merge-patch+json"] = body[JSON].clone();
            methods.push((
                "patch",
                change("update", format!("Update one of {name}")).with_body(true, body),
            ));
        }
        if self.offers(set, Permission::Delete) {
            methods.push((
                "delete",
                change("delete", format!("Delete one of {name}")).taking(&common.cascade),
            ));
        }
        document.path(&place.path, methods);

        let names: Vec<&str> = set.property_names().collect();
        let property = json!({"name": "value-of", "in": "path", "required": true, "schema": {"type": "string", "enum": names}});
        let value =
            place.operation("value", "Get one bare value".into()).taking(&[(&property).into()]);
        let value = value.answering_as("200", "Value").answering_as("204", "Empty");
        document.path(&format!("{}/{{value-of}}/$value", place.path), [("get", value)]);
        for association in &set.associations {
            self.add_association(&place, association, document);
        }
    }

    fn getting(&self, operation: Operation, set: &EntitySet) -> Operation {
        let operation = operation.taking(&self.common.showing).taking(&self.common.if_none_match);
        operation
            .answering_as("200", &format!("{}.one", token(&set.name)))
            .answering_as("304", "Unchanged")
    }

    fn add_association(
        &self,
        place: &Place<'_>,
        association: &Association,
        document: &mut Document,
    ) {
        let (name, target) = (&association.name, self.catalog.get(association.target));
        let path = format!("{}/{}", place.path, encode_segment(name));
        let operation = |verb: &str, summary: String| {
            place.operation(&format!("{}.{verb}", token(name)), summary)
        };
        let unlink = self.can_unlink(place.set, association).then(|| {
            writing(operation("unlink", format!("Unlink its {name}, and keep both")))
                .answering_as("204", "Empty")
        });
        let link = self.can_link(place.set, association, false).then(|| {
            (
                "post",
                self.creating(
                    operation("link", format!("Link its {name}, or create one there")),
                    target,
                    ".inline",
                ),
            )
        });
        if association.multiplicity.is_single() {
            let get = ("get", self.getting(operation("get", format!("Get its {name}")), target));
            return document
                .path(&path, [get].into_iter().chain(link).chain(unlink.map(|it| ("delete", it))));
        }
        let filters = filters(target);
        let list =
            ("get", self.listing(operation("list", format!("List its {name}")), target, &filters));
        document.path(&path, [list].into_iter().chain(link));
        let count = self.counting(operation("count", format!("Count its {name}")), &filters);
        document.path(&format!("{path}/count"), [("get", count)]);
        if let Some(unlink) = unlink.filter(|_| !target.key.is_empty()) {
            let (template, key) = key_template("member-", &target.key);
            let unlink = unlink.taking(&Vec::from_iter(key.iter().map(Into::into)));
            document.path(&format!("{path}/{template}"), [("delete", unlink)]);
        }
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
