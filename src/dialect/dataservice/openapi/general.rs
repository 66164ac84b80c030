//! The routes that belong to no set.

use serde_json::{Value, json};

use super::describer::Describer;
use crate::catalog::CallableKind;
use crate::dialect::dataservice::route::prefix_of;
use crate::dialect::kit::openapi::{Document, Operation, content};
use crate::dialect::kit::response::JSON;

const GENERAL: &str = "$general";

impl Describer<'_> {
    pub(super) fn add_general(&self, document: &mut Document) {
        document.tag(GENERAL, Some("Operations that do not belong to a single set."));
        let base = self.urls.base;
        let below = |kind: CallableKind| format!("{base}/{}", prefix_of(kind));
        for (path, id, summary) in [
            (base.to_owned(), "listSets", "List the sets"),
            (below(CallableKind::Query), "listQueries", "List the named queries"),
            (below(CallableKind::Function), "listFunctions", "List the functions"),
        ] {
            let list = Operation::new(id.into(), GENERAL, summary.into());
            document.path(&path, [("get", list.with_shared_response("200", "Descriptions"))]);
        }
        if self.is_free("$caller") {
            document.path(&format!("{base}/$caller"), [("get", caller())]);
        }
        if self.takes_writes {
            document.path(&format!("{base}/$batch"), [("post", batch())]);
        }
    }

    /// Whether no set has taken a word of the gateway's own for its name.
    pub(super) fn is_free(&self, word: &str) -> bool {
        !(self.urls.suffix.is_empty() && self.catalog.has_set(word))
    }
}

fn caller() -> Operation {
    let name = json!({"type": ["string", "null"]});
    let members = json!({"role": name, "subject": name, "may_explain": {"type": "boolean"}});
    let answer = content(JSON, json!({"type": "object", "properties": members}));
    Operation::new("getCaller".into(), GENERAL, "Tell who the caller is".into()).with_response(
        "200",
        json!({"description": "The role, and the claim `sub`.", "content": answer}),
    )
}

fn batch() -> Operation {
    let list = |name: &str, required: &[&str], properties: Value| {
        let item = json!({"type": "object", "required": required, "properties": properties, "additionalProperties": false});
        content(
            JSON,
            json!({"type": "object", "required": [name], "properties": {name: {"type": "array", "items": item}}}),
        )
    };
    let text = json!({"type": "string"});
    let headers = json!({"type": "object", "additionalProperties": {"type": "string"}});
    let url = json!({"type": "string", "description": "The URL, relative to the path of this API. It may start with `$` and the id of an earlier request, which stands for that request's entity."});
    let method = json!({"type": "string", "enum": ["GET", "POST", "PUT", "PATCH", "DELETE"]});
    let requests = list(
        "requests",
        &["method", "url"],
        json!({"id": text, "method": method, "url": url, "headers": headers, "body": {}}),
    );
    let responses = list(
        "responses",
        &["id", "status", "headers"],
        json!({"id": text, "status": {"type": "integer"}, "headers": headers, "body": {}}),
    );
    Operation::new("batch".into(), GENERAL, "Make several requests in one transaction".into())
        .with_body(true, requests)
        .with_response(
            "200",
            json!({"description": "Every request has succeeded.", "content": responses}),
        )
        .with_shared_response("400", "Invalid")
}
