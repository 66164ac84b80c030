//! One method of one path.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::dialect::kit::media::BYTES;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Operation {
    operation_id: String,
    tags: [String; 1],
    summary: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<Parameter>,
    #[serde(skip_serializing_if = "Option::is_none")]
    request_body: Option<Value>,
    responses: BTreeMap<&'static str, Response>,
    #[serde(skip)]
    pub(super) is_never_kept: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Response {
    Inline(Value),
    Shared {
        #[serde(rename = "$ref")]
        target: String,
    },
}

impl Response {
    fn shared(name: &str) -> Self {
        Self::Shared { target: ["#/components/responses/", name].concat() }
    }
}

/// A parameter is serialized once and shared, as most parameters appear in many operations.
#[derive(Clone)]
pub struct Parameter(Arc<RawValue>);

impl Parameter {
    /// `schema` is the target of a `$ref`. The JSON is written directly, because a document has
    /// such a parameter for every column.
    pub fn in_query(name: &str, schema: &'static str) -> Self {
        let text = format!(
            r#"{{"name":{},"in":"query","schema":{{"$ref":"{schema}"}}}}"#,
            Value::from(name)
        );
        Self(RawValue::from_string(text).unwrap_or_default().into())
    }
}

impl Serialize for Parameter {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl From<&Value> for Parameter {
    fn from(parameter: &Value) -> Self {
        Self(serde_json::value::to_raw_value(parameter).unwrap_or_default().into())
    }
}

impl Operation {
    pub fn new(id: String, tag: &str, summary: String) -> Self {
        Self {
            operation_id: id,
            tags: [tag.to_owned()],
            summary,
            description: None,
            parameters: Vec::new(),
            request_body: None,
            is_never_kept: false,
            responses: BTreeMap::from([("default", Response::shared("Problem"))]),
        }
    }

    pub fn with_description(self, description: Option<impl Into<String>>) -> Self {
        Self { description: description.map(Into::into), ..self }
    }

    /// For a POST whose answer is not kept with an idempotency key, such as one that only reads.
    pub fn never_kept(self) -> Self {
        Self { is_never_kept: true, ..self }
    }

    pub fn with_parameters(mut self, parameters: &[Parameter]) -> Self {
        self.parameters.extend_from_slice(parameters);
        self
    }

    /// `content` has a schema for each media type.
    pub fn with_body(self, is_required: bool, content: Value) -> Self {
        let body = object([("required", is_required.into()), ("content", content)]);
        Self { request_body: Some(body), ..self }
    }

    pub fn with_response(mut self, status: &'static str, response: Value) -> Self {
        self.responses.insert(status, Response::Inline(response));
        self
    }

    /// Refers to the response `name` among the document's components.
    pub fn with_shared_response(mut self, status: &'static str, name: &str) -> Self {
        self.responses.insert(status, Response::shared(name));
        self
    }
}

/// Builds an object without copying its members, as `json!` would.
pub fn object<const N: usize>(members: [(&str, Value); N]) -> Value {
    members.into_iter().collect()
}

pub fn reference(section: &str, name: &str) -> Value {
    object([("$ref", ["#/components/", section, "/", name].concat().into())])
}

pub fn parameter(name: &str, location: &str, schema: Value, description: &str) -> Value {
    json!({"name": name, "in": location, "schema": schema, "description": description})
}

pub fn content(media_type: &str, schema: Value) -> Value {
    object([(media_type, object([("schema", schema)]))])
}

/// The content of an upload: the bytes alone, or a form.
pub fn file_body() -> Value {
    let file = json!({"type": "string", "contentMediaType": BYTES});
    let mut body = content(
        "multipart/form-data",
        json!({"type": "object", "required": ["file"], "properties": {"file": file}}),
    );
    body[BYTES] = json!({"schema": file});
    body
}
