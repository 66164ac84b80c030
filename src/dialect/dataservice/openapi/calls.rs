//! Named queries and functions. The overloads of a name share an operation.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::common::in_every_format;
use super::describer::Describer;
use super::schemas::{self, array, filters};
use crate::catalog::{Callable, CallableKind, Fallback, Outcome, Parameter as Input, Rows};
use crate::dialect::dataservice::route::prefix_of;
use crate::dialect::kit::openapi::{
    Document, Flow, Operation, Parameter, Scope, content, of_property, of_type, or_null, reference,
    safe_name,
};
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::response::JSON;

impl Describer<'_> {
    pub(super) fn add_calls(&self, scope: &Scope, document: &mut Document) {
        for (kind, noun) in [(CallableKind::Query, "query"), (CallableKind::Function, "function")] {
            let tag = prefix_of(kind);
            if !scope.has(tag) {
                continue;
            }
            let mut has_any = false;
            for (name, overloads) in &self.catalog.callables(kind).by_name {
                let usable: Vec<&Arc<Callable>> =
                    overloads.iter().filter(|it| self.takes_writes || !it.writes).collect();
                let read_only: Vec<&Arc<Callable>> =
                    usable.iter().copied().filter(|it| it.takes_get()).collect();
                let operation = |verb: &str, overloads: &[&Arc<Callable>]| {
                    let description = overloads.iter().find_map(|it| it.description.as_ref());
                    let operation = Operation::new(
                        format!("{noun}.{}.{verb}", safe_name(name)),
                        tag,
                        format!("Call {name}"),
                    );
                    self.with_call_responses(operation.with_description(description), overloads)
                };
                let mut methods = Vec::new();
                if !read_only.is_empty() {
                    methods.push((
                        "get",
                        self.with_query_arguments(operation("read", &read_only), &read_only),
                    ));
                }
                if !usable.is_empty() {
                    let call = with_body_arguments(operation("call", &usable), &usable);
                    let is_kept = usable.iter().any(|it| it.writes && !it.issues_token);
                    methods.push(("post", if is_kept { call } else { call.never_kept() }));
                    has_any = true;
                }
                document
                    .path(&format!("{}/{tag}/{}", self.urls.base, encode_segment(name)), methods);
            }
            if has_any {
                document.tag(tag, None);
            }
        }
    }

    /// If an argument and a column of the result have the same name, the column gets no filter.
    fn with_query_arguments(
        &self,
        operation: Operation,
        overloads: &[&Arc<Callable>],
    ) -> Operation {
        let mut by_name: BTreeMap<&str, Vec<&Input>> = BTreeMap::new();
        for input in overloads.iter().flat_map(|it| it.inputs()) {
            by_name.entry(&input.name).or_default().push(input);
        }
        let argument = |(name, inputs): (&&str, &Vec<&Input>)| {
            let schema = |it: &&Input| {
                if it.value_type.kind.is_structured() {
                    json!({"type": "string", "description": "As JSON."})
                } else {
                    of_type(&it.value_type, Flow::In)
                }
            };
            let is_required = inputs.len() == overloads.len()
                && inputs.iter().all(|it| it.fallback == Fallback::None);
            let parameter = json!({"name": name, "in": "query", "required": is_required, "schema": any_of(inputs.iter().map(schema))});
            Parameter::from(&described(parameter, inputs[0]))
        };
        let operation = operation.with_parameters(&Vec::from_iter(by_name.iter().map(argument)));
        match overloads {
            [only] if let Some(Rows { set, is_single: false, .. }) = only.rows() => {
                let is_free = |(name, _): &(&str, Parameter)| !by_name.contains_key(name);
                let filters = set
                    .property_names()
                    .zip(filters(set))
                    .filter(is_free)
                    .map(|(_, filter)| filter);
                self.with_list_parameters(operation, &Vec::from_iter(filters))
            }
            _ => operation,
        }
    }

    fn with_call_responses(
        &self,
        mut operation: Operation,
        overloads: &[&Arc<Callable>],
    ) -> Operation {
        let row = |Rows { set, .. }: &Rows| match &set.properties[..] {
            [only] if set.is_scalar => of_property(only, Flow::Out),
            _ => self.entity(set),
        };
        let schema = |callable: &&Arc<Callable>| match &callable.outcome {
            _ if callable.issues_token => Some(token()),
            Outcome::Nothing => None,
            Outcome::Count => {
                let returned = callable
                    .returning
                    .as_ref()
                    .and_then(|it| it.rows())
                    .map(|rows| array(row(rows)));
                Some(any_of([reference("schemas", "rowgate.Count")].into_iter().chain(returned)))
            }
            Outcome::Rows(rows) if rows.is_single => Some(row(rows)),
            Outcome::Rows(rows) => Some(array(row(rows))),
        };
        let schemas: Vec<Value> = overloads.iter().filter_map(schema).collect();
        let may_give_none = |callable: &&Arc<Callable>| match &callable.outcome {
            Outcome::Nothing => true,
            Outcome::Count => false,
            Outcome::Rows(rows) => rows.is_single && callable.writes && !callable.issues_token,
        };
        if overloads.iter().any(may_give_none) {
            operation = operation.with_shared_response("204", "Empty");
        }
        if schemas.is_empty() {
            return operation;
        }
        match overloads {
            [only] if let Some(rows @ Rows { is_single: false, .. }) = only.rows() => {
                operation.with_response("200", schemas::list_response(row(rows)))
            }
            _ => {
                let result = json!({"description": "The result of the call.", "content": in_every_format(any_of(schemas))});
                operation.with_response("200", result).with_shared_response("404", "Absent")
            }
        }
    }
}

fn with_body_arguments(operation: Operation, overloads: &[&Arc<Callable>]) -> Operation {
    let required_names = |callable: &Callable| -> Vec<String> {
        callable
            .inputs()
            .filter(|it| it.fallback == Fallback::None)
            .map(|it| it.name.clone())
            .collect()
    };
    let arguments = |callable: &&Arc<Callable>| {
        let argument = |it: &Input| {
            (it.name.clone(), described(or_null(of_type(&it.value_type, Flow::In)), it))
        };
        let properties = Map::from_iter(callable.inputs().map(argument));
        json!({"type": "object", "properties": properties, "required": required_names(callable), "additionalProperties": false})
    };
    let is_required = overloads.iter().all(|it| !required_names(it).is_empty());
    operation
        .with_body(is_required, content(JSON, any_of(overloads.iter().map(arguments))))
        .with_shared_response("400", "Invalid")
}

fn token() -> Value {
    json!({"type": "object", "required": ["access_token", "token_type", "expires_in"], "properties": {
        "access_token": {"type": "string"},
        "token_type": {"const": "Bearer"},
        "expires_in": {"type": "integer", "description": "The token's lifetime in seconds."},
    }})
}

fn described(mut object: Value, input: &Input) -> Value {
    if let Some(description) = &input.description {
        object["description"] = description.as_str().into();
    }
    object
}

fn any_of(schemas: impl IntoIterator<Item = Value>) -> Value {
    let mut all = Vec::from_iter(schemas);
    all.dedup();
    if all.len() == 1 { all.remove(0) } else { json!({"anyOf": all}) }
}
