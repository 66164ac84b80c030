//! The routes of a set as a whole.

use serde_json::{Value, json};

use super::Describer;
use super::common::in_every_format;
use super::schemas::{self, array, filters, schema_of};
use crate::catalog::{EntitySet, Permission};
use crate::dialect::dataservice::PREFIX;
use crate::dialect::dataservice::links::set_url;
use crate::dialect::kit::openapi::{
    Document, Operation, Parameter, content, object, reference, token,
};
use crate::dialect::kit::response::JSON;

/// `verb` ends its id.
pub fn operation(set: &EntitySet, verb: &str, summary: String) -> Operation {
    Operation::new(format!("{}.{verb}", token(&set.name)), &set.name, summary)
}

impl Describer<'_> {
    pub(super) fn add_collection(&self, set: &EntitySet, document: &mut Document) {
        let (name, path, filters, common) =
            (&set.name, set_url(PREFIX, set), filters(set), &self.common);
        let when = |right: Permission, method: &'static str, make: &dyn Fn() -> Operation| {
            self.offers(set, right).then(|| (method, make()))
        };
        let by_filter = |verb: &str, summary: String| {
            writing(
                operation(set, verb, summary)
                    .taking(&filters)
                    .taking(&common.choosing)
                    .taking(&common.prefer),
            )
            .answering_as("200", &format!("{}.changed", token(name)))
        };
        let list = || {
            self.listing(operation(set, "list", format!("List {name}")), set, &filters)
                .described(set.description.as_ref())
        };
        let create = || {
            self.creating(
                operation(set, "create", format!("Create one or many of {name}")),
                set,
                ".create",
            )
            .taking(&common.creating)
        };
        let update = || {
            let mut body = schema_of(set, ".update");
            if !set.key.is_empty() {
                body = json!({"anyOf": [body, array(schema_of(set, ".inline"))]});
            }
            by_filter("updateMany", format!("Update {name} by a filter, or each by its key"))
                .with_body(true, content(JSON, body))
                .answering_as("404", "Absent")
        };
        let delete = || {
            by_filter("deleteMany", format!("Delete from {name} by a filter"))
                .taking(&common.cascade)
        };
        let methods = [
            when(Permission::Read, "get", &list),
            when(Permission::Create, "post", &create),
            when(Permission::Update, "patch", &update),
            when(Permission::Delete, "delete", &delete),
        ];
        document.path(&path, methods.into_iter().flatten());

        let count = || self.counting(operation(set, "count", format!("Count {name}")), &filters);
        document.path(&format!("{path}/count"), when(Permission::Read, "get", &count));
        let query = || {
            operation(set, "query", format!("List {name}, with a long query as the body"))
                .with_body(
                    true,
                    content("text/plain", json!({"type": "string", "examples": ["$limit=3"]})),
                )
                .answering_as("200", &format!("{}.list", token(name)))
        };
        document.path(&format!("{path}/$query"), when(Permission::Read, "post", &query));
        let describe = operation(set, "describe", format!("Describe {name}"))
            .answering_as("200", "Description");
        document.path(&format!("{path}/metadata"), [("get", describe)]);
    }

    pub(super) fn listing(
        &self,
        operation: Operation,
        set: &EntitySet,
        filters: &[Parameter],
    ) -> Operation {
        self.reading_rows(operation, filters)
            .answering_as("200", &format!("{}.list", token(&set.name)))
    }

    pub(super) fn reading_rows(&self, operation: Operation, filters: &[Parameter]) -> Operation {
        let common = &self.common;
        let operation = operation.taking(filters).taking(&common.choosing).taking(&common.showing);
        operation.taking(&common.paging).taking(&common.prefer).answering_as("400", "Invalid")
    }

    pub(super) fn counting(&self, operation: Operation, filters: &[Parameter]) -> Operation {
        operation.taking(filters).taking(&self.common.choosing).answering_as("200", "Count")
    }

    /// `variant` names the schema of the body.
    pub(super) fn creating(
        &self,
        operation: Operation,
        set: &EntitySet,
        variant: &str,
    ) -> Operation {
        let mut body = content(
            JSON,
            object([(
                "anyOf",
                vec![schema_of(set, variant), array(schema_of(set, variant))].into(),
            )]),
        );
        for media_type in ["text/csv", "application/x-ndjson"] {
            body[media_type] = json!({"schema": {"type": "string"}});
        }
        let name = token(&set.name);
        let operation = writing(operation.taking(&self.common.prefer).with_body(true, body))
            .answering_as("204", "Created")
            .answering_as("200", &format!("{name}.stored"));
        match set.offers(Permission::Read) {
            true => operation.answering_as("201", &format!("{name}.new")),
            false => operation,
        }
    }

    /// Once for a set, as each association that leads to it has them too.
    pub(super) fn add_answers_to_writes(&self, set: &EntitySet, document: &mut Document) {
        let entity = || schema_of(set, "");
        let mut add = |variant: &str, description: &str, own: Vec<Value>, shown: Vec<Value>| {
            let choices =
                own.into_iter().chain(shown.into_iter().filter(|_| set.offers(Permission::Read)));
            let schema = object([("anyOf", choices.collect())]);
            let response =
                object([("description", description.into()), ("content", in_every_format(schema))]);
            document.component("responses", &format!("{}.{variant}", token(&set.name)), &response);
        };
        if self.offers(set, Permission::Update) || self.offers(set, Permission::Delete) {
            let count = reference("schemas", "rowgate.Count");
            add(
                "changed",
                "How many, or if it is preferred the entities.",
                vec![count],
                vec![array(entity())],
            );
        }
        if self.offers(set, Permission::Create) || self.is_inlined(set) {
            let description =
                "The keys of a list, or if it is preferred the entities, of which none is new.";
            add(
                "stored",
                description,
                vec![array(schemas::key(set))],
                vec![array(entity()), entity()],
            );
        }
        if self.is_inlined(set) {
            let description = "With `Prefer: return=representation`, what was stored.";
            add("new", description, Vec::new(), vec![entity(), array(entity())]);
        }
    }
}

pub fn writing(operation: Operation) -> Operation {
    operation.answering_as("400", "Invalid").answering_as("409", "Conflict")
}
