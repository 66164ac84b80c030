//! Builds a document. Each part is compressed as it is added, since there may be very many.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io;

use serde::Serialize;
use serde_json::{Value, json};

use super::operation::{Parameter, parameter};
use super::packed::{Members, Packed, Packer};
use super::{Operation, content, reference};

const PATHS: &str = "paths";

/// What a document depends on besides the catalog.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Access {
    pub takes_writes: bool,
    pub takes_tokens: bool,
    pub takes_keys: bool,
    pub takes_anonymous: bool,
    /// The caller's idempotency keys would be kept.
    pub takes_idempotency_keys: bool,
}

#[derive(Default)]
pub struct Document {
    tags: Vec<Value>,
    /// Set if each write takes the header.
    idempotency_key: Option<Parameter>,
    /// The paths, and each section of the components.
    objects: BTreeMap<&'static str, Members>,
    /// The compressor's first error, which [`finish`](Self::finish) reports.
    error: Option<io::Error>,
}

impl Document {
    pub fn new(access: Access) -> Self {
        let mut document = Self::default();
        if access.takes_idempotency_keys {
            let schema = json!({"type": "string", "minLength": 1, "maxLength": 255});
            let description = "A new value, such as a UUID, for each write. A repeat with the same value writes nothing, and gets the first answer.";
            document.component(
                "parameters",
                "Idempotency-Key",
                &parameter("Idempotency-Key", "header", schema, description),
            );
            document.idempotency_key =
                Some(Parameter::from(&reference("parameters", "Idempotency-Key")));
        }
        document
    }

    pub fn tag(&mut self, name: &str, description: Option<&str>) {
        self.tags.push(match description {
            Some(description) => json!({"name": name, "description": description}),
            None => json!({"name": name}),
        });
    }

    /// A path with no operations is left out.
    pub fn path(
        &mut self,
        path: &str,
        operations: impl IntoIterator<Item = (&'static str, Operation)>,
    ) {
        let with_key = |(method, operation): (&'static str, Operation)| {
            let takes_key = method != "get" && !operation.is_never_kept;
            (
                method,
                if takes_key {
                    operation.with_parameters(self.idempotency_key.as_slice())
                } else {
                    operation
                },
            )
        };
        let operations = BTreeMap::from_iter(operations.into_iter().map(with_key));
        if !operations.is_empty() {
            self.member(PATHS, path, &operations);
        }
    }

    pub fn component(&mut self, section: &'static str, name: &str, value: &Value) {
        self.member(section, name, value);
    }

    /// `info` is the Info Object, to which the version is added here.
    pub fn finish(mut self, mut info: Value, access: Access) -> io::Result<Packed> {
        self.add_problems();
        let security = self.add_security(access);
        info["version"] = env!("CARGO_PKG_VERSION").into();
        if let Some(error) = self.error {
            return Err(error);
        }
        let mut packer = Packer::default();
        let tags = Value::from(self.tags);
        packer.text(&format!(r#""info":{info},"security":{security},"tags":{tags},"paths":{{"#))?;
        if let Some(paths) = self.objects.remove(PATHS) {
            packer.members(paths)?;
        }
        let mut before = r#"},"components":{"#;
        for (section, members) in self.objects {
            packer.text(&format!(r#"{before}"{section}":{{"#))?;
            packer.members(members)?;
            before = "},";
        }
        packer.text("}}}\n")?;
        Ok(packer.finish())
    }

    fn member(&mut self, object: &'static str, name: &str, value: &impl Serialize) {
        let members = match self.objects.entry(object) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(entry) => Members::new().map(|members| entry.insert(members)),
        };
        if let Err(error) = members.and_then(|members| members.add(name, value)) {
            self.error.get_or_insert(error);
        }
    }

    fn add_problems(&mut self) {
        let text = |description: &str| json!({"type": "string", "description": description});

        let code = json!({"type": "string", "description": "The error code, for programs to match on. Later releases may add more codes."});
        let fault = json!({"type": "object", "required": ["code", "detail"], "properties": {
            "code": {"type": "string"}, "detail": {"type": "string"}, "row": {"type": "integer"}, "parameter": {"type": "string"}, "line": {"type": "integer"},
            "property": text("The name of the property, after the associations that lead to it."), "request": text("In a batch, the id of the request that has the fault."),
        }});
        let problem = json!({"type": "object", "required": ["title", "status", "code", "detail", "request_id"], "properties": {
            "title": {"type": "string"}, "status": {"type": "integer"}, "code": code, "detail": text("What went wrong."),
            "hint": text("What to do about the error."),
                "sqlstate": text("The SQLSTATE of an error that the database's own code has raised."), "request_id": text("The id of the request, as in the gateway's log."),
            "faults": {"type": "array", "items": fault, "description": "Each thing that is wrong with a body."},
        }});
        self.component("schemas", "rowgate.Problem", &problem);
        for (name, description) in [
            ("Problem", "An error, as a problem document (RFC 9457)."),
            ("Invalid", "A parameter or the body is not valid, and nothing was stored."),
            (
                "Conflict",
                "A unique value is already in use, or a foreign key would refer to a row that does not exist.",
            ),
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
        let mut schemes = Vec::new();
        if takes_tokens {
            schemes.push((
                "token",
                json!({"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}),
            ));
        }
        if takes_keys {
            schemes.push(("key", json!({"type": "apiKey", "in": "header", "name": "X-API-Key"})));
            schemes.push(("password", json!({"type": "http", "scheme": "basic"})));
        }
        let mut choices = Vec::new();
        for (name, scheme) in schemes {
            self.component("securitySchemes", name, &scheme);
            choices.push(json!({name: []}));
        }
        // An empty requirement makes the credentials optional.
        if takes_anonymous && !choices.is_empty() {
            choices.push(json!({}));
        }
        choices.into()
    }
}
