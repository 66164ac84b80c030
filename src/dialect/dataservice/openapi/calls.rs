//! Named queries and functions. The overloads of a name share an operation.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::Describer;
use super::common::in_every_format;
use super::schemas::{self, array, filters};
use crate::catalog::{Callable, CallableKind, Fallback, Outcome, Parameter as Input, Rows};
use crate::dialect::dataservice::PREFIX;
use crate::dialect::dataservice::route::prefix_of;
use crate::dialect::kit::openapi::{
    Document, Flow, Operation, Parameter, Scope, content, of_property, of_type, or_null, reference,
    token,
};
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::response::JSON;

impl Describer<'_> {
    pub(super) fn add_calls(&self, scope: &Scope, document: &mut Document) {
        for (kind, noun) in [(CallableKind::Query, "query"), (CallableKind::Function, "function")] {
            let (tag, mut has_any) = (prefix_of(kind), false);
            if !scope.has(tag) {
                continue;
            }
            for (name, overloads) in &self.catalog.callables(kind).by_name {
                let usable: Vec<&Arc<Callable>> =
                    overloads.iter().filter(|it| self.takes_writes || !it.writes).collect();
                let reading: Vec<&Arc<Callable>> =
                    usable.iter().copied().filter(|it| !it.writes).collect();
                let operation = |verb: &str, overloads: &[&Arc<Callable>]| {
                    let description = overloads.iter().find_map(|it| it.description.as_ref());
                    let operation = Operation::new(
                        format!("{noun}.{}.{verb}", token(name)),
                        tag,
                        format!("Call {name}"),
                    );
                    self.answers(operation.described(description), overloads)
                };
                let get = (!reading.is_empty())
                    .then(|| ("get", self.in_query(operation("read", &reading), &reading)));
                let post = (!usable.is_empty())
                    .then(|| ("post", in_body(operation("call", &usable), &usable)));
                has_any |= post.is_some();
                document.path(
                    &format!("{PREFIX}/{tag}/{}", encode_segment(name)),
                    get.into_iter().chain(post),
                );
            }
            if has_any {
                document.tag(tag, None);
            }
        }
    }

    /// An argument comes before a filter of its name.
    fn in_query(&self, operation: Operation, overloads: &[&Arc<Callable>]) -> Operation {
        let mut by_name: BTreeMap<&str, Vec<&Input>> = BTreeMap::new();
        overloads
            .iter()
            .flat_map(|it| it.inputs())
            .for_each(|it| by_name.entry(&it.name).or_default().push(it));
        let argument = |(name, inputs): (&&str, &Vec<&Input>)| {
            let schema = |it: &&Input| match it.value_type.kind.is_structured() {
                true => json!({"type": "string", "description": "As JSON."}),
                false => of_type(&it.value_type, Flow::In),
            };
            let is_required = inputs.len() == overloads.len()
                && inputs.iter().all(|it| it.fallback == Fallback::None);
            let parameter = json!({"name": name, "in": "query", "required": is_required, "schema": any_of(inputs.iter().map(schema))});
            Parameter::from(&described(parameter, inputs[0]))
        };
        let operation = operation.taking(&Vec::from_iter(by_name.iter().map(argument)));
        match overloads {
            [only] if let Some(Rows { set, is_single: false, .. }) = only.rows() => {
                let is_free = |(name, _): &(&str, Parameter)| !by_name.contains_key(name);
                let filters = set
                    .property_names()
                    .zip(filters(set))
                    .filter(is_free)
                    .map(|(_, filter)| filter);
                self.reading_rows(operation, &Vec::from_iter(filters))
            }
            _ => operation,
        }
    }

    fn answers(&self, mut operation: Operation, overloads: &[&Arc<Callable>]) -> Operation {
        let row = |Rows { set, .. }: &Rows| match &set.properties[..] {
            [only] if set.is_scalar => of_property(only, Flow::Out),
            _ => self.entity(set),
        };
        let schema = |callable: &&Arc<Callable>| match &callable.outcome {
            Outcome::Nothing => None,
            Outcome::Count => Some(reference("schemas", "rowgate.Count")),
            Outcome::Rows(rows) if rows.is_single => Some(row(rows)),
            Outcome::Rows(rows) => Some(array(row(rows))),
        };
        let schemas: Vec<Value> = overloads.iter().filter_map(schema).collect();
        let may_give_none = |it: &&Arc<Callable>| {
            it.rows()
                .map_or(matches!(it.outcome, Outcome::Nothing), |rows| rows.is_single && it.writes)
        };
        if overloads.iter().any(may_give_none) {
            operation = operation.answering_as("204", "Empty");
        }
        match overloads {
            _ if schemas.is_empty() => operation,
            [only] if let Some(rows @ Rows { is_single: false, .. }) = only.rows() => {
                operation.answering("200", schemas::list(row(rows)))
            }
            _ => {
                let result = json!({"description": "Its result.", "content": in_every_format(any_of(schemas))});
                operation.answering("200", result).answering_as("404", "Absent")
            }
        }
    }
}

fn in_body(operation: Operation, overloads: &[&Arc<Callable>]) -> Operation {
    let needed = |callable: &Callable| -> Vec<String> {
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
        json!({"type": "object", "properties": properties, "required": needed(callable), "additionalProperties": false})
    };
    let is_required = overloads.iter().all(|it| !needed(it).is_empty());
    operation
        .with_body(is_required, content(JSON, any_of(overloads.iter().map(arguments))))
        .answering_as("400", "Invalid")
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
