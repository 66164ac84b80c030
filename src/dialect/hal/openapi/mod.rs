//! The OpenAPI document of one HAL API.

mod describer;
mod operations;
mod schemas;

use std::collections::BTreeMap;
use std::io;

use serde_json::{Value, json};

use super::model::{HalApi, HalSet, Model, Parent, Route, Segment};
use crate::dialect::kit::openapi::{
    Access, Document, Operation, Packed, Scope, key_template, safe_name,
};
use crate::dialect::kit::percent::encode_segment;
use describer::Describer;

/// The template, its variables, and an operation for each method.
type PathItem = (String, Vec<Value>, Vec<(&'static str, Operation)>);

/// The document's paths are relative to the API's base path.
pub fn describe(
    model: Model<'_>,
    api: &HalApi,
    access: Access,
    scope: &Scope,
) -> io::Result<Packed> {
    let mut document = Document::new(access);
    let describer = Describer { model, api, takes_writes: access.takes_writes };
    schemas::add_common(&mut document);
    for siblings in api.sets.values() {
        // Keyed by literal segments, since OpenAPI forbids two paths that differ only in the names
        // of their variables.
        let mut paths: BTreeMap<Vec<Option<&str>>, PathItem> = BTreeMap::new();
        let described = siblings.iter().filter(|(name, _)| scope.has(name));
        for set in described.filter_map(|(name, _)| model.set(name).ok()) {
            document.tag(&set.singular, set.description.as_deref());
            describer.add_schemas(set, &mut document);
            for route in set.routes.iter().filter(|route| describer.offers(set, route)) {
                let Some((path, variables)) = describer.template(set, route) else { continue };
                let shape = route.segments.iter().map(Segment::literal).collect();
                let (_, variables, methods) =
                    paths.entry(shape).or_insert((path, variables, Vec::new()));
                if let Some(operation) = describer.operation(set, &route.endpoint) {
                    let parameters: Vec<_> = variables.iter().map(Into::into).collect();
                    methods.push((method(route), operation.with_parameters(&parameters)));
                }
            }
        }
        for (path, _, methods) in paths.into_values() {
            document.path(&path, methods);
        }
    }
    document
        .finish(json!({"title": format!("{} (HAL, {})", model.catalog.database, api.name)}), access)
}

impl<'a> Describer<'a> {
    /// The path and its parameters. `None` if the caller cannot read the keys in the path.
    fn template(&self, set: &'a HalSet, route: &Route) -> Option<(String, Vec<Value>)> {
        self.model.parent_paths(set).ok()?;
        let mut path = format!("/{}", encode_segment(&set.first_segment));
        let mut variables = Vec::new();
        let mut parents = set.parents.iter();
        for segment in &route.segments {
            let (text, parameters) = match segment {
                Segment::Literal(text) => (encode_segment(text).to_string(), Vec::new()),
                Segment::Parent => self.parent_template(set, parents.next()?)?,
                Segment::Id => {
                    let parts = self.model.own_parts(set, &set.id);
                    let (text, parameters) = key_template("", parts);
                    if parameters.is_empty() {
                        return None;
                    }
                    (text, parameters)
                }
            };
            path = format!("{path}/{text}");
            variables.extend(parameters);
        }
        Some((path, variables))
    }

    fn parent_template(&self, set: &'a HalSet, parent: &Parent) -> Option<(String, Vec<Value>)> {
        match parent {
            Parent::Property(name) => Some(key_template("parent-", [set.find_property(name)?])),
            Parent::Entity(via) => {
                let key = self.model.key_at(set, via)?;
                Some(key_template(
                    &via.iter().map(|name| safe_name(name) + "-").collect::<String>(),
                    key,
                ))
            }
        }
    }
}

fn method(route: &Route) -> &'static str {
    let wanted = route.endpoint.method();
    ["post", "put", "patch", "delete"]
        .into_iter()
        .find(|it| it.eq_ignore_ascii_case(wanted))
        .unwrap_or("get")
}
