//! The OpenAPI document of one HAL API.

mod operations;
mod schemas;

use std::collections::BTreeMap;
use std::io;

use serde_json::{Value, json};

use crate::dialect::hal::model::{HalSet, Model};

use crate::catalog::Permission;
use crate::dialect::hal::model::{HalApi, Parent, Route, Segment};
use crate::dialect::kit::openapi::{
    Access, Document, Operation, Packed, Scope, key_template, safe_name,
};
use crate::dialect::kit::percent::encode_segment;

/// The template, its variables, and an operation for each method.
type PathItem = (String, Vec<Value>, Vec<(&'static str, Operation)>);

/// What every part of the document goes by.
struct Describer<'a> {
    model: Model<'a>,
    api: &'a HalApi,
    takes_writes: bool,
}

/// Its paths are below the API's own.
pub fn describe(
    model: Model<'_>,
    api: &HalApi,
    access: Access,
    scope: &Scope,
) -> io::Result<Packed> {
    let (mut document, describer) =
        (Document::default(), Describer { model, api, takes_writes: access.takes_writes });
    schemas::add_common(&mut document);
    for neighbours in api.sets.values() {
        // By their literals, since two paths may not differ in their variables' names alone.
        let mut paths: BTreeMap<Vec<Option<&str>>, PathItem> = BTreeMap::new();
        let described = neighbours.iter().filter(|(name, _)| scope.has(name));
        for set in described.filter_map(|(name, _)| model.set(name).ok()) {
            document.tag(&set.singular, set.description.as_deref());
            describer.add_schemas(set, &mut document);
            for route in set.routes.iter().filter(|route| describer.offers(set, route)) {
                let Some((path, variables)) = describer.template(set, route) else { continue };
                let shape = route.segments.iter().map(Segment::literal).collect();
                let (_, variables, methods) =
                    paths.entry(shape).or_insert((path, variables, Vec::new()));
                let operation = describer.operation(set, &route.endpoint);
                methods.extend(operation.map(|it| {
                    (
                        method(route),
                        it.with_parameters(&Vec::from_iter(variables.iter().map(Into::into))),
                    )
                }));
            }
        }
        paths.into_values().for_each(|(path, _, methods)| document.path(&path, methods));
    }
    document
        .finish(json!({"title": format!("{} (HAL, {})", model.catalog.database, api.name)}), access)
}

impl<'a> Describer<'a> {
    fn offers(&self, set: &HalSet, route: &Route) -> bool {
        route
            .endpoint
            .operations()
            .iter()
            .any(|&right| set.advertises(right) && (self.takes_writes || right == Permission::Read))
    }

    /// `None` if the caller cannot know its variables.
    fn template(&self, set: &'a HalSet, route: &Route) -> Option<(String, Vec<Value>)> {
        self.model.parent_paths(set).ok()?;
        let (mut path, mut variables) =
            (format!("/{}", encode_segment(&set.first_segment)), Vec::new());
        let mut parents = set.parents.iter();
        for segment in &route.segments {
            let (text, parameters) = match segment {
                Segment::Literal(text) => (encode_segment(text).to_string(), Vec::new()),
                Segment::Parent => self.parent_template(set, parents.next()?)?,
                Segment::Id => Some(key_template("", self.model.own_parts(set, &set.id)))
                    .filter(|(_, parts)| !parts.is_empty())?,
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
