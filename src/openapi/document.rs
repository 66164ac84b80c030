//! A document in the making. Each part is written out as it comes, since there may be very many.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::{Operation, content, reference};

/// What a document depends on besides the catalog.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Access {
    pub takes_writes: bool,
    pub takes_tokens: bool,
    pub takes_keys: bool,
    pub takes_anonymous: bool,
}

#[derive(Default)]
pub struct Document {
    tags: Vec<Value>,
    paths: Vec<u8>,
    /// By their sections.
    components: BTreeMap<&'static str, Vec<u8>>,
}

/// A whole document, from where it is served and what [`Document::finish`] gave.
pub fn with_server(url: &str, rest: &[u8]) -> Vec<u8> {
    [format!(r#"{{"openapi":"3.1.0","servers":[{{"url":{}}}],"#, json!(url)).as_bytes(), rest]
        .concat()
}

impl Document {
    pub fn tag(&mut self, name: &str, description: Option<&str>) {
        self.tags.push(
            description.map_or_else(
                || json!({"name": name}),
                |it| json!({"name": name, "description": it}),
            ),
        );
    }

    /// With no operation, it is left out.
    pub fn path(
        &mut self,
        path: &str,
        operations: impl IntoIterator<Item = (&'static str, Operation)>,
    ) {
        let operations = BTreeMap::from_iter(operations);
        if !operations.is_empty() {
            member(&mut self.paths, path, &operations);
        }
    }

    pub fn component(&mut self, section: &'static str, name: &str, value: &Value) {
        member(self.components.entry(section).or_default(), name, value);
    }

    /// `info` lacks only the version.
    pub fn finish(mut self, mut info: Value, access: Access) -> Vec<u8> {
        self.add_problems();
        let security = self.add_security(access);
        info["version"] = env!("CARGO_PKG_VERSION").into();
        let head = format!(
            r#""info":{info},"security":{security},"tags":{},"paths":{{"#,
            Value::from(self.tags)
        );
        let mut bytes = self.paths;
        bytes.splice(..0, head.bytes());
        bytes.extend(b"},\"components\":{");
        for (index, (section, members)) in self.components.into_iter().enumerate() {
            bytes.extend(format!("{}\"{section}\":{{", if index > 0 { "," } else { "" }).bytes());
            bytes.extend(members);
            bytes.push(b'}');
        }
        bytes.extend(b"}}\n");
        bytes
    }

    fn add_problems(&mut self) {
        let text = |description: &str| json!({"type": "string", "description": description});

        let code = json!({"type": "string", "description": "What to match on. Later releases may add more."});
        let fault = json!({"type": "object", "required": ["code", "detail"], "properties": {
            "code": {"type": "string"}, "detail": {"type": "string"}, "row": {"type": "integer"}, "line": {"type": "integer"},
            "property": text("With the associations that lead to it."), "request": text("Its id in a batch."),
        }});
        let problem = json!({"type": "object", "required": ["title", "status", "code", "detail", "request_id"], "properties": {
            "title": {"type": "string"}, "status": {"type": "integer"}, "code": code, "detail": text("The cause."),
            "hint": text("What to do about it."), "request_id": text("As in the gateway's log."),
            "faults": {"type": "array", "items": fault, "description": "Each thing that is wrong with a body."},
        }});
        self.component("schemas", "rowgate.Problem", &problem);
        for (name, description) in [
            ("Problem", "An error, as RFC 9457 has it."),
            ("Invalid", "A parameter or the body is not valid, and nothing was stored."),
            ("Conflict", "A unique value is taken, or a reference would lead nowhere."),
            ("Stale", "The entity is not at the version in `If-Match`."),
        ] {
            let content =
                content("application/problem+json", reference("schemas", "rowgate.Problem"));
            self.component(
                "responses",
                name,
                &json!({"description": description, "content": content}),
            );
        }
    }

    fn add_security(
        &mut self,
        Access { takes_tokens, takes_keys, takes_anonymous, .. }: Access,
    ) -> Value {
        let schemes = [
            (
                takes_tokens,
                "token",
                json!({"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}),
            ),
            (takes_keys, "key", json!({"type": "apiKey", "in": "header", "name": "X-API-Key"})),
            (takes_keys, "password", json!({"type": "http", "scheme": "basic"})),
        ];
        let mut choices = Vec::new();
        for (_, name, scheme) in schemes.into_iter().filter(|(is_taken, ..)| *is_taken) {
            self.component("securitySchemes", name, &scheme);
            choices.push(json!({name: []}));
        }
        choices.extend((takes_anonymous && !choices.is_empty()).then(|| json!({})));
        choices.into()
    }
}

fn member(object: &mut Vec<u8>, name: &str, value: &impl Serialize) {
    object.extend((!object.is_empty()).then_some(b','));
    // With only strings for keys, writing to a `Vec` cannot fail.
    let _ = serde_json::to_writer(&mut *object, name);
    object.push(b':');
    let _ = serde_json::to_writer(object, value);
}
