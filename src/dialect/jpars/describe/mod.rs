//! Metadata: the resources of version 1, the catalog of version 2, and JSON schemas.

mod catalog;
mod java;
mod metadata;
mod schema;

use std::fmt::Write;

use http::header::{ALLOW, LINK};
use http::{HeaderValue, StatusCode};

use super::route::Subject;
use super::route::{Attribute, Entity, Resource};
use super::show::Syntax;
use super::unit::{NamedQuery, Unit, Version};
use crate::catalog::{EntitySet, Parameter, Permission};
use crate::dialect::jpars::context::Context;
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Response, negotiate};
use crate::error::Result;

const SCHEMA: &str = "application/schema+json";

/// What can be done with the entities of a type.
struct Template {
    /// In version 1, and in a schema.
    rels: [&'static str; 2],
    method: &'static str,
    href: String,
}

pub fn describe(
    Context { unit, request, .. }: &Context<'_>,
    subject: &Subject<'_>,
) -> Result<Response> {
    let syntax = || Syntax::accepted(request.headers);
    let wants_schema =
        || negotiate::media_type(&[JSON, SCHEMA], request.headers).map(|wanted| wanted == SCHEMA);
    Ok(match subject {
        Subject::Units if unit.version == Version::One => metadata::units(unit, syntax()?),
        Subject::Units => catalog::units(unit, syntax()?),
        Subject::Types => metadata::types(unit, syntax()?),
        Subject::Type(set) => metadata::descriptor(unit, set, syntax()?),
        Subject::Queries(queries) => metadata::queries(unit, queries, syntax()?),
        Subject::Catalog => {
            negotiate::media_type(&[JSON], request.headers).map(|_| catalog::all(unit))?
        }
        Subject::CatalogedType(set) if wants_schema()? => schema::of_type(unit, set),
        Subject::CatalogedType(set) => catalog::of_type(unit, set),
        Subject::CatalogedQuery(query) if wants_schema()? => schema::of_query(unit, query),
        Subject::CatalogedQuery(query) => catalog::of_query(unit, query),
        Subject::BaseSchemas => wants_schema().map(|_| schema::base())?,
    })
}

/// The 2.0 document has each `$ref` lead here, and a validator asks for no particular type.
pub fn schema_of_type(
    Context { unit, request, .. }: &Context<'_>,
    set: &EntitySet,
) -> Result<Response> {
    negotiate::media_type(&[SCHEMA, JSON], request.headers).map(|_| schema::of_type(unit, set))
}

pub fn options(unit: &Unit<'_>, resource: &Resource<'_>, allowed: &str) -> Response {
    let description = match resource {
        Resource::Type(set)
        | Resource::Entity(Entity { set, .. })
        | Resource::Attribute(Attribute { entity: Entity { set, .. }, .. }) => {
            Some(unit.url_of("metadata-catalog/entity", unit.type_name(set)))
        }
        Resource::Query(call) => Some(unit.url_of("metadata-catalog/query", &call.query.name)),
        Resource::Description(_) => None,
    };
    let headers = [
        (LINK, description.map(|url| format!("<{url}>; rel=\"describedby\""))),
        (ALLOW, Some(allowed.to_owned())),
    ];
    let mut response = response::empty(StatusCode::OK);
    response.headers_mut().extend(
        headers
            .into_iter()
            .filter_map(|(name, text)| Some((name, HeaderValue::try_from(text?).ok()?))),
    );
    response
}

fn templates(unit: &Unit<'_>, set: &EntitySet) -> impl Iterator<Item = Template> {
    let (url, has_key) = (unit.type_url(set), !set.key.is_empty());
    let merges = set.offers(Permission::Create) || (has_key && set.offers(Permission::Update));
    [
        (["find", "find"], "GET", "/{primaryKey}", has_key && set.offers(Permission::Read)),
        (["persist", "create"], "PUT", "", has_key && set.offers(Permission::Create)),
        (["update", "update"], "POST", "", merges),
        (
            ["delete", "delete"],
            "DELETE",
            "/{primaryKey}",
            has_key && set.offers(Permission::Delete),
        ),
    ]
    .into_iter()
    .filter(|&(.., is_offered)| is_offered)
    .map(move |(rels, method, key, _)| Template { rels, method, href: format!("{url}{key}") })
}

/// With a place for each of these parameters.
fn query_url<'p>(
    unit: &Unit<'_>,
    query: &NamedQuery<'_>,
    parameters: impl IntoIterator<Item = &'p Parameter>,
) -> String {
    parameters.into_iter().fold(unit.url_of("query", &query.name), |mut url, parameter| {
        let _ = write!(url, ";{0}={{{0}}}", encode_segment(&parameter.name));
        url
    })
}

fn method_of(query: &NamedQuery<'_>) -> &'static str {
    if query.writes() { "POST" } else { "GET" }
}
