//! What a model is told of the tools. None of it comes from the database.

use std::sync::Arc;

use rmcp::model::{self, JsonObject, ToolAnnotations};
use serde_json::{Value, json};

use crate::dialect::kit::query;
use crate::error::Remedy;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    ListSets,
    DescribeSet,
    Read,
    Call,
    Create,
    Update,
    Delete,
}

pub struct Parameter {
    pub name: &'static str,
    /// The types of JSON Schema that it may have.
    types: &'static [&'static str],
    is_required: bool,
    description: &'static str,
}

const fn optional(
    name: &'static str,
    types: &'static [&'static str],
    description: &'static str,
) -> Parameter {
    Parameter { name, types, is_required: false, description }
}

const fn required(
    name: &'static str,
    types: &'static [&'static str],
    description: &'static str,
) -> Parameter {
    Parameter { name, types, is_required: true, description }
}

const TEXT: &[&str] = &["string"];
const SET: Parameter = required("set", TEXT, "The name of a table or a view, from `list_sets`.");
const LIMIT: Parameter = optional(
    "limit",
    &["integer"],
    "The most rows to give. By default 100. With 0, you get only the count.",
);
const AFTER: Parameter = optional(
    "after",
    TEXT,
    "For the next page: the `after` of the last answer. Keep the other arguments the same.",
);
const DRY_RUN: Parameter =
    optional("dry_run", &["boolean"], "With true, the write is tried in full and then undone.");
const KEY: Parameter = required(
    "key",
    &["string", "number", "boolean", "object"],
    r#"A key of one property is its bare value, such as 7. A key of several is an object, such as {"order_id": 4, "line_no": 2}."#,
);

const LIST_SETS: &[Parameter] = &[
    optional(
        "search",
        TEXT,
        "Words that must all be in the name, the description or the names of the properties.",
    ),
    AFTER,
];
const DESCRIBE_SET: &[Parameter] =
    &[required("set", TEXT, "The name of a set, a query or a function, from `list_sets`.")];
const READ: &[Parameter] = &[
    SET,
    optional(
        "filter",
        TEXT,
        "A condition, such as: price gt 5 and category/name eq 'Tea'. With `apply`, it tests the groups, like HAVING.",
    ),
    optional(
        "select",
        TEXT,
        "The properties to give, such as: id,title. By default, all. For related rows, use `expand` or `compute`.",
    ),
    optional(
        "expand",
        TEXT,
        "Associations to include, such as: category($select=name),line($sort=price desc;$limit=3;$expand=product)",
    ),
    optional(
        "sort",
        TEXT,
        "Such as: price desc,category/name. Nulls sort as the largest values, unless you add: nulls last",
    ),
    optional(
        "apply",
        TEXT,
        "Groups and totals, such as: filter(stock gt 0)/groupby((category/name),aggregate(price with sum as total,$count as n))",
    ),
    optional(
        "compute",
        TEXT,
        "Further properties, such as: price mul stock as worth,line/$count as lines",
    ),
    optional(
        "search",
        TEXT,
        "Whole words for a full-text search. For a part of a word, use contains() in `filter`.",
    ),
    LIMIT,
    AFTER,
];
const CALL: &[Parameter] = &[
    required("name", TEXT, "The name of a query or a function, from `list_sets`."),
    optional("arguments", &["object"], "A value for each parameter, by its name."),
    LIMIT,
    AFTER,
    DRY_RUN,
];
const CREATE: &[Parameter] = &[
    SET,
    required(
        "entities",
        &["array"],
        "An object for each new row. A property that you leave out takes its default.",
    ),
    DRY_RUN,
];
const UPDATE: &[Parameter] = &[
    SET,
    KEY,
    required("values", &["object"], "The properties to change. The others keep their values."),
    DRY_RUN,
];
const DELETE: &[Parameter] = &[SET, KEY, DRY_RUN];

impl Tool {
    pub const ALL: [Self; 7] = [
        Self::ListSets,
        Self::DescribeSet,
        Self::Read,
        Self::Call,
        Self::Create,
        Self::Update,
        Self::Delete,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|tool| tool.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::ListSets => "list_sets",
            Self::DescribeSet => "describe_set",
            Self::Read => "read",
            Self::Call => "call",
            Self::Create => "create",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }

    pub fn always_writes(self) -> bool {
        matches!(self, Self::Create | Self::Update | Self::Delete)
    }

    pub fn parameters(self) -> &'static [Parameter] {
        match self {
            Self::ListSets => LIST_SETS,
            Self::DescribeSet => DESCRIBE_SET,
            Self::Read => READ,
            Self::Call => CALL,
            Self::Create => CREATE,
            Self::Update => UPDATE,
            Self::Delete => DELETE,
        }
    }

    pub fn describe(self, may_write: bool) -> model::Tool {
        let hints = ToolAnnotations::new()
            .read_only(!may_write)
            .destructive(may_write && self != Self::Create)
            .idempotent(!may_write)
            .open_world(false);
        model::Tool::new(self.name(), self.description(), self.input_schema())
            .with_raw_output_schema(Arc::new(self.output_schema()))
            .with_annotations(hints)
    }

    fn description(self) -> &'static str {
        match self {
            Self::ListSets => {
                "Lists the tables, views, queries and functions that you may use, 100 at a time. Start here."
            }
            Self::DescribeSet => {
                "Gives the properties, types, key and associations of a table or a view, or the parameters of a query or a function."
            }
            Self::Read => include_str!("descriptions/read.md").trim_end(),
            Self::Call => {
                "Runs a named query or a function. `describe_set` gives its parameters. A list comes in `rows`, and a single value or row in `result`."
            }
            Self::Create => {
                "Creates rows in one transaction, and gives their keys in order. If any row is wrong, none is stored. To keep all the digits of a long number, write it as a string."
            }
            Self::Update => {
                "Changes one row, by its key. To change several, find their keys with `read`. To keep all the digits of a long number, write it as a string."
            }
            Self::Delete => {
                "Deletes one row, by its key. Related rows go with it where `describe_set` says that `on_delete` is `cascade`."
            }
        }
    }

    fn input_schema(self) -> JsonObject {
        let properties = self.parameters().iter().map(|it| {
            let mut schema = match it.types {
                ["array"] => json!({"type": "array", "items": {"type": "object"}}),
                [only] => json!({"type": only}),
                several => {
                    json!({"anyOf": Vec::from_iter(several.iter().map(|it| json!({"type": it})))})
                }
            };
            schema["description"] = it.description.into();
            (it.name, schema)
        });
        let required =
            Vec::from_iter(self.parameters().iter().filter(|it| it.is_required).map(|it| it.name));
        let mut schema = object(properties.collect(), &required);
        schema.insert("additionalProperties".into(), false.into());
        schema
    }

    fn output_schema(self) -> JsonObject {
        let of = |kind: &str| json!({"type": kind});
        let noted =
            |kind: &str, description: &str| json!({"type": kind, "description": description});
        let objects = json!({"type": "array", "items": of("object")});
        let after =
            json!({"anyOf": [of("string"), of("null")], "description": "Null on the last page."});
        let dry_run = noted("boolean", "Present if nothing was stored.");
        let cut = noted("string", "Present if the answer has reached its limit in bytes.");
        let mut page = json!({
            "rows": of("array"), "count": noted("integer", "Of all the rows that match."), "after": after, "cut": cut,
            "count_is_estimate": noted("boolean", "Present if the count is not exact."),
        });
        match self {
            Self::ListSets => object(
                json!({"sets": objects, "count": of("integer"), "after": after}),
                &["sets", "count", "after"],
            ),
            Self::DescribeSet => {
                let members = json!({
                    "name": of("string"), "kind": of("string"), "description": of("string"), "operations": of("array"), "key": of("array"),
                    "properties": objects, "associations": objects, "parameters": objects, "may_write": of("boolean"), "returns": of("string"),
                    "other_overloads": objects,
                });
                object(members, &["name", "kind"])
            }
            Self::Read => object(page, &["rows", "count", "after"]),
            Self::Call => {
                (page["result"], page["dry_run"]) =
                    (json!({"description": "A single value or row."}), dry_run);
                object(page, &[])
            }
            Self::Create => object(
                json!({"keys": of("array"), "count": of("integer"), "cut": cut, "dry_run": dry_run}),
                &["keys"],
            ),
            Self::Update | Self::Delete => {
                object(json!({"count": of("integer"), "dry_run": dry_run}), &["count"])
            }
        }
    }
}

fn object(properties: Value, required: &[&str]) -> JsonObject {
    JsonObject::from_iter([
        ("type".into(), "object".into()),
        ("properties".into(), properties),
        ("required".into(), required.into()),
    ])
}

pub fn advise(remedy: &Remedy) -> Option<String> {
    Some(match remedy {
        Remedy::Expand(name) => format!("`{name}` is an association: put it in `expand`, or name a property of it, as in {name}/…."),
        Remedy::Quantify(name) => format!(
            "To test its rows, write {name}/any(x: …) or {name}/all(x: …), and to count them, {name}/$count. To total them, read their own set. To group by them, total one group at a time, with {name}/any(x: …) in a filter(…) step."
        ),
        Remedy::Compare => "Compare the value with something. `not` binds tightly, so write not (a eq b).".into(),
        Remedy::Cascade => "First delete the rows that refer to it.".into(),
        Remedy::KeepIdentity => "Leave it out.".into(),
        Remedy::ExpandLess => "Ask for less. With `read`, lower `limit`, name fewer properties in `select`, shorten a text with substring() in `compute`, or give an expansion its own $limit.".into(),
        Remedy::ReadInPages => "Try again later, or with a smaller `limit`.".into(),
        Remedy::SendBytes | Remedy::TypeTheConstant => query::advise(remedy),
        _ => return None,
    })
}
