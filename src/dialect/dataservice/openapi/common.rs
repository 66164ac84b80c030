//! The parameters and responses that all sets share.

use serde_json::{Value, json};

use crate::dialect::kit::openapi::{Document, Parameter, content, object, parameter, reference};
use crate::dialect::kit::response::JSON;

pub struct Common {
    /// The parameters that choose entities.
    pub filtering: Vec<Parameter>,
    /// The parameters that choose what is shown of each entity.
    pub projection: Vec<Parameter>,
    /// The parameters of any read, of one entity or of a list.
    pub reading: Vec<Parameter>,
    pub paging: Vec<Parameter>,
    pub creating: Vec<Parameter>,
    /// The parameters for the entities inside a body.
    pub inline: Vec<Parameter>,
    /// The parameters that say how to read a CSV body.
    pub file: Vec<Parameter>,
    pub set: Vec<Parameter>,
    pub cascade: Vec<Parameter>,
    pub prefer: Vec<Parameter>,
    pub if_match: Vec<Parameter>,
    pub if_none_match: Vec<Parameter>,
}

impl Common {
    pub fn add_to(document: &mut Document) -> Self {
        add_responses(document);
        let text = json!({"type": "string"});
        let flag = json!({"type": "boolean"});
        let number = json!({"type": "integer", "format": "int64", "minimum": 0});
        let one_of = |words: &[&str]| json!({"type": "string", "enum": words});
        let mut add = |all: &[(&str, &Value, &str)]| -> Vec<Parameter> {
            let one = |&(name, schema, description): &(&str, &Value, &str)| {
                let (key, location) = match name.strip_prefix('$') {
                    Some(key) => (key, "query"),
                    None => (name, "header"),
                };
                document.component(
                    "parameters",
                    key,
                    &parameter(name, location, schema.clone(), description),
                );
                Parameter::from(&reference("parameters", key))
            };
            all.iter().map(one).collect()
        };
        let defuse = add(&[(
            "$defuse",
            &flag,
            "In CSV, an apostrophe is put before text that a spreadsheet would run as a formula. `false` turns this off.",
        )]);
        let mut common = Self {
            filtering: add(&[
                (
                    "$filter",
                    &text,
                    "An OData expression, such as `price gt 5 and contains(title,'x')`. It can use `eq ne gt ge lt le in and or not`, arithmetic, functions such as `ilike`, `hassubset` and `geo.distance`, paths through to-one associations, `any` and `all`, and aliases such as `@city`, whose values are further parameters.",
                ),
                ("$search", &text, "Words to find, as in a web search."),
                (
                    "$search_prefix",
                    &flag,
                    "The last word of `$search` also matches the longer words that start with it.",
                ),
            ]),
            projection: add(&[
                ("$select", &text, "The properties to return, separated by commas."),
                (
                    "$expand",
                    &text,
                    "The associations to include, as in `a,b/c` or `a($select=x;$limit=3)`.",
                ),
                ("$links", &flag, "Gives each entity links to itself and its associations."),
                (
                    "$format",
                    &one_of(&["json", "ndjson", "csv", "xml", "geojson"]),
                    "The format of the answer. It overrides the `Accept` header. `geojson` is for reading a set that has a geometry.",
                ),
                (
                    "$download",
                    &flag,
                    "Makes a browser save the answer as a file. CSV gets the byte-order mark that Excel needs.",
                ),
            ]),
            reading: add(&[
                (
                    "$compute",
                    &text,
                    "Further properties, as in `price mul stock as worth`. Their names work in `$select`, `$filter` and `$sort`.",
                ),
                (
                    "$explain",
                    &one_of(&["true", "false", "analyze"]),
                    "Answers with the SQL and PostgreSQL's plan, in place of the entities. `analyze` runs the read too. It is refused unless the setting `read.explain` allows it.",
                ),
            ]),
            paging: add(&[
                (
                    "$sort",
                    &text,
                    "The properties, paths or expressions to sort by, as in `price:desc,title` or `price mul stock desc nulls last`.",
                ),
                (
                    "$approximate",
                    &flag,
                    "Lets a sort by the distance of vectors use an index, which can miss entities. It needs `$limit`.",
                ),
                (
                    "$order",
                    &one_of(&["asc", "desc"]),
                    "The direction for the keys in `$sort` that do not name a direction.",
                ),
                (
                    "$limit",
                    &number,
                    "The size of the page. Without it, every row is returned, unless whoever runs the gateway has set a limit.",
                ),
                ("$offset", &number, "How many rows to skip."),
                (
                    "$after",
                    &text,
                    "Pages by position (keyset pagination). Send an empty value for the first page, then follow the `next` link.",
                ),
                (
                    "$count",
                    &flag,
                    "`true` asks for an exact count in the `X-dservice-list-count` header, and `false` for no count.",
                ),
                (
                    "$apply",
                    &text,
                    "Steps that filter, compute, group and total, as in `groupby((a),aggregate(b with sum as total))`.",
                ),
            ]),
            creating: add(&[
                (
                    "$upsert",
                    &text,
                    "Updates an entity that already exists, and creates the others. `true` finds entities by their key. A list of unique properties finds them by those properties.",
                ),
                (
                    "$keep_identity",
                    &flag,
                    "Stores the key that the body gives, even if the database would normally assign it.",
                ),
            ]),
            inline: add(&[
                (
                    "$replace",
                    &text,
                    "The to-many associations whose members are replaced by the lists in the body, as in `tag,line`.",
                ),
                (
                    "$match",
                    &text,
                    "The unique properties by which inline entities are looked up, as in `tag/name`. An entity that is not found is created.",
                ),
            ]),
            file: add(&[
                (
                    "$date_order",
                    &one_of(&["dmy", "mdy", "ymd"]),
                    "For CSV: the order of day, month and year in dates such as 03/04/2024.",
                ),
                ("$decimal", &one_of(&["comma", "point"]), "For CSV: the decimal mark in numbers."),
                (
                    "$map",
                    &text,
                    "For CSV: maps the names of columns to properties, as in `No:id,Given:first_name`.",
                ),
                ("$ignore", &text, "For CSV: the columns to leave out, with commas between them."),
                ("$null_text", &text, "For CSV: additional text that means null, in any column."),
            ]),
            set: add(&[(
                "$set",
                &text,
                "Values to compute from the stored row, as in `stock sub 1 as stock`.",
            )]),
            cascade: add(&[(
                "$cascade",
                &flag,
                "Also deletes the entities that depend on the deleted entities.",
            )]),
            prefer: add(&[(
                "Prefer",
                &text,
                "`return=representation`, `max-affected=n`, `tx=rollback`, `handling=strict`, `count=exact`, `count=recent`, `count=estimated`, `count=none` or `read=primary`.",
            )]),
            if_match: add(&[("If-Match", &text, "The `ETag` that the entity must still have.")]),
            if_none_match: add(&[(
                "If-None-Match",
                &text,
                "The `ETag` that the client has already.",
            )]),
        };
        common.projection.extend_from_slice(&defuse);
        common.file.extend(defuse);
        common
    }
}

fn add_responses(document: &mut Document) {
    for (name, kind, description) in [
        ("X-dservice-list-count", "integer", "How many rows match, on all pages together."),
        ("X-dservice-list-count-estimated", "boolean", "Present if the count is an estimate."),
        ("Link", "string", "The `first`, `prev`, `next` and `last` pages."),
        ("ETag", "string", "For `If-Match` and `If-None-Match`."),
        ("Content-Disposition", "string", "With `$download`, the name of the file."),
        ("Location", "string", "The URL of the new entity."),
    ] {
        document.component(
            "headers",
            name,
            &json!({"description": description, "schema": {"type": kind}}),
        );
    }
    let count = json!({"type": "object", "required": ["count"], "properties": {"count": {"type": "integer", "format": "int64"}}});
    document.component("schemas", "rowgate.Count", &count);
    let operand = json!({"type": ["string", "number", "boolean"]});
    let filter = json!({"description": "A value, with or without an operator before it. If several values have no operator, any of them may match.", "anyOf": [operand, {"type": "array", "items": operand}]});
    document.component("schemas", "rowgate.Filter", &filter);
    let link = json!({"type": "object", "required": ["rel", "href"], "properties": {"rel": {"type": "string"}, "href": {"type": "string"}}});
    document.component(
        "schemas",
        "rowgate.Links",
        &json!({"type": "array", "items": link, "description": "With `$links`."}),
    );
    let described = json!({"type": "object", "required": ["name"], "properties": {"name": {"type": "string"}}, "additionalProperties": true});
    let value = json!({"text/plain": {"schema": {"type": "string"}}, JSON: {}, "application/octet-stream": {}});
    for (name, response) in [
        (
            "Count",
            json!({"description": "The exact count.", "content": in_every_format(reference("schemas", "rowgate.Count"))}),
        ),
        (
            "Description",
            json!({"description": "The set's key, properties and associations.", "content": content(JSON, described.clone())}),
        ),
        (
            "Descriptions",
            json!({"description": "A description of each item, with its links.", "content": content(JSON, json!({"type": "array", "items": described}))}),
        ),
        (
            "Value",
            json!({"description": "The value alone: a scalar as text, a structured value as JSON, or binary data as bytes.", "content": value}),
        ),
        (
            "Absent",
            json!({"description": "There is no such entity. The answer has no body, or a problem document that says more."}),
        ),
        (
            "Unchanged",
            json!({"description": "Not modified: the `ETag` in `If-None-Match` is still current."}),
        ),
        ("Empty", json!({"description": "The answer has no body."})),
        (
            "Created",
            json!({"description": "One entity has been stored.", "headers": headers(&["Location"])}),
        ),
    ] {
        document.component("responses", name, &response);
    }
}

pub fn headers(names: &[&str]) -> Value {
    names.iter().map(|&name| (name, reference("headers", name))).collect()
}

/// With no schema, or one of text, the other formats would spoil the types of a generated client.
pub fn in_every_format(schema: Value) -> Value {
    let formats = [JSON, "application/x-ndjson", "text/csv", "application/xml"];
    object(formats.map(|format| (format, object([("schema", schema.clone())]))))
}
