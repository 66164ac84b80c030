//! The routes of a set as a whole.

use serde_json::{Value, json};

use super::common::in_every_format;
use super::describer::Describer;
use super::schemas::{self, array, filters, schema_of};
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::openapi::{
    Document, Operation, Parameter, content, object, reference, safe_name,
};
use crate::dialect::kit::response::JSON;

/// `verb` is the last part of the operation's id.
pub fn operation(set: &EntitySet, verb: &str, summary: String) -> Operation {
    Operation::new(format!("{}.{verb}", safe_name(&set.name)), &set.name, summary)
}

impl Describer<'_> {
    pub(super) fn add_collection(&self, set: &EntitySet, document: &mut Document) {
        let name = &set.name;
        let path = self.urls.of_set(set);
        let filters = filters(set);
        let common = &self.common;
        let by_filter = |verb: &str, summary: String| {
            with_write_errors(
                operation(set, verb, summary)
                    .with_parameters(&filters)
                    .with_parameters(&common.filtering)
                    .with_parameters(&common.prefer),
            )
            .with_shared_response("200", &format!("{}.changed", safe_name(name)))
        };
        let mut methods = Vec::new();
        if self.offers(set, Permission::Read) {
            let list =
                self.list_operation(operation(set, "list", format!("List {name}")), set, &filters);
            methods.push(("get", list.with_description(set.description.as_ref())));
        }
        if self.offers(set, Permission::Create) {
            let create = operation(set, "create", format!("Create one or many entities of {name}"));
            methods.push((
                "post",
                self.create_operation(create, set, ".create").with_parameters(&common.creating),
            ));
        }
        if self.offers(set, Permission::Update) {
            let mut body = schema_of(set, ".update");
            if !set.key.is_empty() {
                body = json!({"anyOf": [body, array(schema_of(set, ".inline"))]});
            }
            let update = by_filter(
                "updateMany",
                format!("Update entities of {name} by a filter, or a list of them by their keys"),
            )
            .with_parameters(&common.inline)
            .with_parameters(&common.set)
            .with_parameters(&common.file)
            .with_body(false, with_files(content(JSON, body)))
            .with_shared_response("404", "Absent");
            methods.push(("patch", update));
        }
        if self.offers(set, Permission::Delete) {
            let delete = by_filter("deleteMany", format!("Delete from {name} by a filter"));
            methods.push(("delete", delete.with_parameters(&common.cascade)));
        }
        document.path(&path, methods);

        if self.offers(set, Permission::Read) {
            let count =
                self.count_operation(operation(set, "count", format!("Count {name}")), &filters);
            document.path(&format!("{path}/count"), [("get", count)]);
            let body = content("text/plain", json!({"type": "string", "examples": ["$limit=3"]}));
            let query =
                operation(set, "query", format!("List {name}, with a long query as the body"))
                    .with_body(true, body)
                    .with_shared_response("200", &format!("{}.list", safe_name(name)));
            document.path(&format!("{path}/$query"), [("post", query.never_kept())]);
        }
        let describe = operation(set, "describe", format!("Describe {name}"))
            .with_shared_response("200", "Description");
        document.path(&format!("{path}/metadata"), [("get", describe)]);
    }

    pub(super) fn list_operation(
        &self,
        operation: Operation,
        set: &EntitySet,
        filters: &[Parameter],
    ) -> Operation {
        self.with_list_parameters(operation, filters)
            .with_shared_response("200", &format!("{}.list", safe_name(&set.name)))
    }

    pub(super) fn with_list_parameters(
        &self,
        operation: Operation,
        filters: &[Parameter],
    ) -> Operation {
        let common = &self.common;
        let operation = operation
            .with_parameters(filters)
            .with_parameters(&common.filtering)
            .with_parameters(&common.projection);
        operation
            .with_parameters(&common.reading)
            .with_parameters(&common.paging)
            .with_parameters(&common.prefer)
            .with_shared_response("400", "Invalid")
    }

    pub(super) fn count_operation(&self, operation: Operation, filters: &[Parameter]) -> Operation {
        operation
            .with_parameters(filters)
            .with_parameters(&self.common.filtering)
            .with_parameters(&self.common.reading)
            .with_shared_response("200", "Count")
    }

    /// `variant` names the schema of the body.
    pub(super) fn create_operation(
        &self,
        operation: Operation,
        set: &EntitySet,
        variant: &str,
    ) -> Operation {
        let body = content(
            JSON,
            object([(
                "anyOf",
                vec![schema_of(set, variant), array(schema_of(set, variant))].into(),
            )]),
        );

        let name = safe_name(&set.name);
        let operation = with_write_errors(
            operation
                .with_parameters(&self.common.inline)
                .with_parameters(&self.common.file)
                .with_parameters(&self.common.prefer)
                .with_body(true, with_files(body)),
        )
        .with_shared_response("204", "Created")
        .with_shared_response("200", &format!("{name}.stored"));
        if set.offers(Permission::Read) {
            operation.with_shared_response("201", &format!("{name}.new"))
        } else {
            operation
        }
    }

    /// The responses to writes are components, because each association that leads to the set uses them
    /// too.
    pub(super) fn add_write_responses(&self, set: &EntitySet, document: &mut Document) {
        let entity = || schema_of(set, "");
        let mut add = |variant: &str,
                       description: &str,
                       mut choices: Vec<Value>,
                       if_readable: Vec<Value>| {
            if set.offers(Permission::Read) {
                choices.extend(if_readable);
            }
            let schema = object([("anyOf", choices.into())]);
            let response =
                object([("description", description.into()), ("content", in_every_format(schema))]);
            document.component(
                "responses",
                &format!("{}.{variant}", safe_name(&set.name)),
                &response,
            );
        };
        if self.offers(set, Permission::Update) || self.offers(set, Permission::Delete) {
            let count = reference("schemas", "rowgate.Count");
            add(
                "changed",
                "The number of entities changed. With `Prefer: return=representation`, the entities themselves.",
                vec![count],
                vec![array(entity())],
            );
        }
        if self.offers(set, Permission::Create) || self.has_inline_schema(set) {
            let description = "The keys, if the body is a list. With `Prefer: return=representation`, the entities themselves, none of which is new.";
            add(
                "stored",
                description,
                vec![array(schemas::key(set))],
                vec![array(entity()), entity()],
            );
        }
        if self.has_inline_schema(set) {
            let description = "With `Prefer: return=representation`, what was stored.";
            add("new", description, Vec::new(), vec![entity(), array(entity())]);
        }
    }
}

pub fn with_write_errors(operation: Operation) -> Operation {
    operation.with_shared_response("400", "Invalid").with_shared_response("409", "Conflict")
}

fn with_files(mut content: Value) -> Value {
    for media_type in ["text/csv", "application/x-ndjson"] {
        content[media_type] = json!({"schema": {"type": "string"}});
    }
    content
}
