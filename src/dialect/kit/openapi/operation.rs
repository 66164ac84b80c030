//! One method of one path.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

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
    responses: BTreeMap<&'static str, Answer>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Answer {
    Own(Value),
    Shared {
        #[serde(rename = "$ref")]
        target: String,
    },
}

impl Answer {
    fn shared(name: &str) -> Self {
        Self::Shared { target: ["#/components/responses/", name].concat() }
    }
}

/// Written once, as most are in many operations.
#[derive(Clone)]
pub struct Parameter(Arc<RawValue>);

impl Parameter {
    /// `schema` is a reference. There is one of these for each column and association.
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
        let responses = BTreeMap::from([("default", Answer::shared("Problem"))]);
        let (description, parameters, request_body) = Default::default();
        Self {
            operation_id: id,
            tags: [tag.to_owned()],
            summary,
            description,
            parameters,
            request_body,
            responses,
        }
    }

    pub fn described(self, description: Option<impl Into<String>>) -> Self {
        Self { description: description.map(Into::into), ..self }
    }

    pub fn taking(mut self, parameters: &[Parameter]) -> Self {
        self.parameters.extend_from_slice(parameters);
        self
    }

    /// `content` has a schema for each media type.
    pub fn with_body(self, is_required: bool, content: Value) -> Self {
        let body = object([("required", is_required.into()), ("content", content)]);
        Self { request_body: Some(body), ..self }
    }

    pub fn answering(mut self, status: &'static str, response: Value) -> Self {
        self.responses.insert(status, Answer::Own(response));
        self
    }

    /// With one of the document's own responses.
    pub fn answering_as(mut self, status: &'static str, name: &str) -> Self {
        self.responses.insert(status, Answer::shared(name));
        self
    }
}

/// Unlike `json!`, it does not copy its members.
pub fn object<const N: usize>(members: [(&str, Value); N]) -> Value {
    members.into_iter().collect()
}

pub fn reference(section: &str, name: &str) -> Value {
    object([("$ref", ["#/components/", section, "/", name].concat().into())])
}

pub fn parameter(name: &str, place: &str, schema: Value, description: &str) -> Value {
    json!({"name": name, "in": place, "schema": schema, "description": description})
}

pub fn content(media_type: &str, schema: Value) -> Value {
    object([(media_type, object([("schema", schema)]))])
}
