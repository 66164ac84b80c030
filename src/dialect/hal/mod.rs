//! Generated REST connectors with HAL paging, and their files.

mod body;
mod exposure;
mod file;
mod filter;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod layout;
mod list;
mod locator;
pub mod openapi;
mod parents;
mod read;
mod route;
mod write;

use std::sync::Arc;

use http::HeaderValue;
use http::header::VARY;

use crate::catalog::hal::{Endpoint, HalApi};
use crate::catalog::{Catalog, EntitySet};
use crate::dialect::kit::resource::{Model, check_method};
use crate::dialect::kit::{Labels, Request, RequestBody, Response};
use crate::engine::Engine;
use crate::error::{Code, Error, Result};
use route::Routed;

pub const DEFAULT_PATH: &str = "/v1";

const HAL: &str = "application/hal+json";

#[derive(Clone)]
pub struct Options {
    pub is_enabled: bool,
    pub path: String,
}

impl Options {
    pub fn path_of<'a>(&'a self, api: &'a HalApi) -> &'a str {
        api.path.as_ref().unwrap_or(&self.path)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self { is_enabled: true, path: DEFAULT_PATH.into() }
    }
}

/// What every part of an answer goes by.
struct Context<'a> {
    engine: &'a Engine,
    request: &'a Request<'a>,
    options: &'a Options,
    api: &'a HalApi,
    model: Model<'a>,
}

/// What a URL is about.
struct Subject<'a> {
    set: &'a Arc<EntitySet>,
    /// The parts of the key of each parent in its path.
    parents: Vec<Vec<String>>,
    id: Option<Vec<String>>,
}

pub async fn handle(
    options: &Options,
    engine: &Engine,
    request: &Request<'_>,
    body: &mut RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let is_addressed = |api: &&HalApi| options.path_of(api) == request.prefix;
    let api = engine.catalog.hal_apis.iter().find(is_addressed).ok_or_else(route::no_route)?;
    let model = model(&engine.catalog);
    let context = &Context { engine, request, options, api, model };
    if matches!(request.path, "" | "/") {
        return check_method(request.method, &["GET"], false)?
            .map_or_else(|| read::index(context), Ok);
    }
    let (endpoint, subject) = match route::find(context, labels)? {
        Routed::Answered(response) => return Ok(response),
        Routed::To(endpoint, subject) => (endpoint, subject),
    };
    let outcome = match endpoint {
        Endpoint::List => list::read(context, &subject).await,
        Endpoint::Get => read::one(context, &subject).await,
        Endpoint::Post | Endpoint::Put | Endpoint::Patch => {
            write::save(context, &subject, endpoint, body).await
        }
        Endpoint::Delete => write::delete(context, &subject).await,
        Endpoint::Upload(field) => file::upload(context, &subject, field, body).await,
        Endpoint::Download(field) => file::download(context, &subject, field).await,
    };
    let mut response = outcome?;
    if *endpoint == Endpoint::Get {
        response.headers_mut().append(VARY, HeaderValue::from_static("accept"));
    }
    Ok(response)
}

fn model(catalog: &Catalog) -> Model<'_> {
    Model { catalog, key_of: |set| &set.hal.key }
}

fn absent(set: &EntitySet) -> Error {
    Error::new(Code::NotFound, format!("There is no such `{}`.", set.hal.name))
}
