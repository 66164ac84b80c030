//! Metadata: the resources of version 1, the catalog of version 2, and JSON schemas.

mod catalog;
mod java;
mod links;
mod metadata;
mod schema;

use http::header::{ALLOW, LINK};
use http::{HeaderValue, StatusCode};

use super::context::Context;
use super::route::{Attribute, Entity, Resource, Subject};
use super::show::Syntax;
use super::unit::{Unit, Version};
use crate::catalog::EntitySet;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Response, negotiate};
use crate::error::Result;
use schema::SCHEMA;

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
            negotiate::media_type(&[JSON], request.headers)?;
            catalog::all(unit)
        }
        Subject::CatalogedType(set) if wants_schema()? => schema::of_type(unit, set),
        Subject::CatalogedType(set) => catalog::of_type(unit, set),
        Subject::CatalogedQuery(query) if wants_schema()? => schema::of_query(unit, query),
        Subject::CatalogedQuery(query) => catalog::of_query(unit, query),
        Subject::BaseSchemas => {
            negotiate::media_type(&[JSON, SCHEMA], request.headers)?;
            schema::base()
        }
    })
}

/// The JPA-RS 2.0 specification has each `$ref` lead to a type's URL, and a validator asks for no
/// particular media type.
pub fn schema_of_type(
    Context { unit, request, .. }: &Context<'_>,
    set: &EntitySet,
) -> Result<Response> {
    negotiate::media_type(&[SCHEMA, JSON], request.headers)?;
    Ok(schema::of_type(unit, set))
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
    let mut response = response::empty(StatusCode::OK);
    if let Some(url) = description
        && let Ok(link) = HeaderValue::try_from(format!("<{url}>; rel=\"describedby\""))
    {
        response.headers_mut().insert(LINK, link);
    }
    if let Ok(allowed) = HeaderValue::try_from(allowed) {
        response.headers_mut().insert(ALLOW, allowed);
    }
    response
}
