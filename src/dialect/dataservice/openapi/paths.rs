//! The routes of a set as a whole.

use serde_json::{Value, json};

use super::Describer;
use super::common::in_every_format;
use super::schemas::{self, array, filters, schema_of};
use crate::catalog::{EntitySet, Operation as Right};
use crate::dialect::dataservice::PREFIX;
use crate::dialect::dataservice::links::set_url;
use crate::dialect::response::JSON;
use crate::openapi::{Document, Operation, Parameter, content, reference, token};

/// `verb` ends its id.
pub fn operation(set: &EntitySet, verb: &str, summary: String) -> Operation {
    Operation::new(format!("{}.{verb}", token(&set.name)), &set.name, summary)
}

impl Describer<'_> {
    pub(super) fn add_collection(&self, set: &EntitySet, document: &mut Document) {
        let (name, path, filters, common) =
            (&set.name, set_url(PREFIX, set), filters(set), &self.common);
        let when = |right: Right, method: &'static str, make: &dyn Fn() -> Operation| {
            self.offers(set, right).then(|| (method, make()))
        };
        let by_filter = |verb: &str, summary: String| {
            let changed = self.or_shown(set, reference("schemas", "rowgate.Count"));
            writing(operation(set, verb, summary).taking(&filters).taking(&common.choosing).taking(&common.prefer))
                .answering("200", json!({"description": "How many, or if it is preferred the entities.", "content": changed}))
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
            when(Right::Read, "get", &list),
            when(Right::Create, "post", &create),
            when(Right::Update, "patch", &update),
            when(Right::Delete, "delete", &delete),
        ];
        document.path(&path, methods.into_iter().flatten());

        let count = || self.counting(operation(set, "count", format!("Count {name}")), &filters);
        document.path(&format!("{path}/count"), when(Right::Read, "get", &count));
        let query = || {
            operation(set, "query", format!("List {name}, with a long query as the body"))
                .with_body(
                    true,
                    content("text/plain", json!({"type": "string", "examples": ["$limit=3"]})),
                )
                .answering_as("200", &format!("{}.list", token(name)))
        };
        document.path(&format!("{path}/$query"), when(Right::Read, "post", &query));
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
            json!({"anyOf": [schema_of(set, variant), array(schema_of(set, variant))]}),
        );
        for media_type in ["text/csv", "application/x-ndjson"] {
            body[media_type] = json!({"schema": {"type": "string"}});
        }
        let mut keys = self.or_shown(set, array(schemas::key(set)));
        let mut operation = writing(operation.taking(&self.common.prefer).with_body(true, body))
            .answering_as("204", "Created");
        if let Some(Value::Array(choices)) = keys[JSON]["schema"].get_mut("anyOf") {
            choices.push(schema_of(set, ""));
            let shown =
                in_every_format(json!({"anyOf": [schema_of(set, ""), array(schema_of(set, ""))]}));
            operation = operation.answering("201", json!({"description": "With `Prefer: return=representation`, what was stored.", "content": shown}));
        }
        operation.answering("200", json!({"description": "The keys of a list, or if it is preferred the entities, of which none is new.", "content": keys}))
    }

    fn or_shown(&self, set: &EntitySet, summary: Value) -> Value {
        match set.offers(Right::Read) {
            true => in_every_format(json!({"anyOf": [summary, array(schema_of(set, ""))]})),
            false => content(JSON, summary),
        }
    }
}

pub fn writing(operation: Operation) -> Operation {
    operation.answering_as("400", "Invalid").answering_as("409", "Conflict")
}
