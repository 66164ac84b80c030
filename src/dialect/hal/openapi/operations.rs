//! Each endpoint as an operation.

use serde_json::{Value, json};

use super::describer::Describer;
use super::schemas::{id, schema_name};
use crate::dialect::hal::context::HAL;
use crate::dialect::hal::filter::RESERVED_PARAMETERS;
use crate::dialect::hal::list::DEFAULT_SIZE;
use crate::dialect::hal::model::{Endpoint, HalSet};
use crate::dialect::kit::openapi::{
    Flow, Operation, Parameter, content, file_body, or_null, parameter, reference, safe_name,
};
use crate::dialect::kit::resource::Field;
use crate::dialect::kit::response::JSON;

impl<'a> Describer<'a> {
    /// `None` if the caller may not upload or download the file.
    pub(super) fn operation(&self, set: &'a HalSet, endpoint: &Endpoint) -> Option<Operation> {
        let name = &set.singular;
        let schema = reference("schemas", &schema_name(set, endpoint));
        let new = |verb: &str, summary: String| {
            Operation::new(format!("{}.{verb}", safe_name(&set.name)), name, summary)
        };
        let writing = |operation: Operation| {
            operation.with_shared_response("400", "Invalid").with_shared_response("409", "Conflict")
        };
        let change = |verb: &str, summary: String| {
            writing(new(verb, summary).with_parameters(&[header(
                "If-Match",
                "The `ETag` that the entity must still have.",
            )]))
            .with_response("204", json!({"description": "The change has been made."}))
            .with_shared_response("404", "Problem")
            .with_shared_response("412", "Stale")
        };
        Some(match endpoint {
            Endpoint::List => new("list", format!("List {}", set.plural))
                .with_description(set.description.as_ref())
                .with_parameters(&self.list_parameters(set))
                .with_response(
                    "200",
                    json!({"description": "One page of the list.", "content": content(HAL, page(set, schema))}),
                )
                .with_shared_response("400", "Invalid"),
            Endpoint::Get => new("get", format!("Get one {name}"))
                .with_response("200", answer("The entity.", "ETag", content(JSON, schema)))
                .with_shared_response("404", "Problem"),
            Endpoint::Post => {
                let created = json!({"type": "object", "required": ["id"], "properties": {"id": or_null(id(set, Flow::Out))}});
                writing(
                    new("create", format!("Create one {name}"))
                        .with_body(true, content(JSON, schema)),
                )
                .with_response(
                    "201",
                    answer("The entity has been stored.", "Location", content(JSON, created)),
                )
            }
            Endpoint::Put => change("replace", format!("Overwrite one {name}"))
                .with_body(true, content(JSON, schema)),
            Endpoint::Patch => change("update", format!("Change some fields of one {name}"))
                .with_body(true, content(JSON, schema)),
            Endpoint::Delete => change("delete", format!("Delete one {name}")),
            Endpoint::Upload(field) => {
                set.named_properties()
                    .find(|it| it.name == *field && (it.is_insertable || it.is_updatable))?;
                upload(new(
                    &format!("{}.upload", safe_name(field)),
                    format!("Upload a file for {field}"),
                ))
            }
            Endpoint::Download(field) => {
                set.find_property(field)?;
                new(
                    &format!("{}.download", safe_name(field)),
                    format!("Download the file in {field}"),
                )
                .with_parameters(&[header("Range", "One range of bytes.")])
                .with_response(
                    "200",
                    answer("The file.", "Content-Disposition", json!({"*/*": {}})),
                )
                .with_response("206", answer("The requested range of the file.", "Content-Range", json!({"*/*": {}})))
                .with_shared_response("404", "Problem")
            }
        })
    }

    fn list_parameters(&self, set: &'a HalSet) -> Vec<Parameter> {
        let text = json!({"type": "string"});
        let number = |min: i64, default: i64| json!({"type": "integer", "format": "int32", "minimum": min, "default": default});
        let size = number(1, set.default_size.or(set.paging.default_limit).unwrap_or(DEFAULT_SIZE));
        let mut all = vec![
            parameter(
                "page",
                "query",
                number(set.first_page, set.first_page),
                "The number of the page.",
            ),
            parameter("size", "query", size, "How many entities a page has at most."),
        ];
        if set.sorts.unwrap_or(self.api.sorts) {
            all.push(parameter(
                "sortby",
                "query",
                text.clone(),
                "The fields to sort by, as in `name,price:desc`.",
            ));
        }
        let filter = |field: Field<'_>| {
            let prefix = if RESERVED_PARAMETERS.contains(&field.name()) { "filter." } else { "" };
            json!({"name": format!("{prefix}{}", field.name()), "in": "query", "schema": text})
        };
        all.extend(
            self.model
                .fields(set)
                .into_iter()
                .filter(|&it| self.model.is_filter(set, it))
                .map(filter),
        );
        all.iter().map(Into::into).collect()
    }
}

fn page(set: &HalSet, entity: Value) -> Value {
    let plural = &set.plural;
    let embedded = json!({"type": "object", "required": [plural], "properties": {plural: {"type": "array", "items": entity}}});
    let [links, page] = ["rowgate.Links", "rowgate.Page"].map(|name| reference("schemas", name));
    json!({"type": "object", "required": ["_embedded", "_links", "page"], "properties": {"_embedded": embedded, "_links": links, "page": page}})
}

fn upload(operation: Operation) -> Operation {
    let stored = content(JSON, reference("schemas", "rowgate.Upload"));
    let name = parameter("fileName", "query", json!({"type": "string"}), "The name of the file.");
    operation.with_parameters(&[(&name).into()]).with_body(true, file_body()).with_response(
        "201",
        answer(
            "The file has been uploaded. A create or an update can now link it by its id.",
            "NS-File-Upload-Id",
            stored,
        ),
    )
}

fn header(name: &str, description: &str) -> Parameter {
    (&parameter(name, "header", json!({"type": "string"}), description)).into()
}

fn answer(description: &str, header: &str, content: Value) -> Value {
    json!({"description": description, "headers": {header: {"schema": {"type": "string"}}}, "content": content})
}
