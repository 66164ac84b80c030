//! JPA-RS 1.0 and 2.0, the protocol of EclipseLink's data services.

mod body;
mod describe;
mod fault;
mod key;
mod model;
mod parameters;
mod query;
mod read;
mod route;
mod show;
mod unit;
mod write;

use http::header::VARY;
use http::{HeaderValue, Method};

#[cfg(fuzzing)]
pub use body::fuzzing;
pub use fault::failure;

use crate::dialect::kit::{Labels, Request, RequestBody, Response};
use crate::engine::Engine;
use crate::error::Result;
use parameters::Parameters;
use route::{Resource, Route};
use unit::Unit;

#[derive(Clone)]
pub struct Options {
    pub is_enabled: bool,
    pub path: String,
    /// `None` for the name of the database.
    pub unit: Option<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self { is_enabled: true, path: "/persistence".into(), unit: None }
    }
}

/// What every part of an answer goes by.
struct Context<'a> {
    engine: &'a Engine,
    request: &'a Request<'a>,
    unit: Unit<'a>,
    parameters: Parameters<'a>,
}

pub async fn handle(
    options: &Options,
    engine: &Engine,
    request: &Request<'_>,
    body: &mut RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let name = options.unit.as_ref().unwrap_or(&engine.catalog.unit.database);
    let Route { unit, resource } = Route::parse(request, &engine.catalog, name, labels)?;
    let allowed = resource.check_method(request.method, engine.write_options.is_enabled)?;
    let context = &Context { engine, request, unit, parameters: Parameters::parse(request.query)? };
    let mut response = match (request.method, &resource) {
        (&Method::OPTIONS, _) => describe::options(&context.unit, &resource, &allowed),
        (_, Resource::Query(call)) => query::run(context, call).await?,
        (_, Resource::Description(subject)) => describe::describe(context, subject)?,
        (&Method::DELETE, Resource::Entity(entity)) => write::delete(context, entity).await?,
        (_, Resource::Entity(entity)) => read::find(context, entity).await?,
        (&Method::GET | &Method::HEAD, Resource::Type(set)) => {
            describe::schema_of_type(context, set)?
        }
        (_, Resource::Type(set)) => write::save(context, set, body).await?,
        (&Method::POST, Resource::Attribute(attribute)) => {
            write::add(context, attribute, body).await?
        }
        (&Method::DELETE, Resource::Attribute(attribute)) => {
            write::remove(context, attribute).await?
        }
        (_, Resource::Attribute(attribute)) => read::attribute(context, attribute).await?,
    };
    response.headers_mut().insert(VARY, HeaderValue::from_static("accept"));
    Ok(response)
}

impl Context<'_> {
    /// With no query string.
    fn requested_path(&self) -> String {
        format!("{}{}", self.request.base_url, self.request.path)
    }

    fn requested_url(&self) -> String {
        let separator = if self.request.query.is_empty() { "" } else { "?" };
        format!("{}{separator}{}", self.requested_path(), self.request.query)
    }
}
