//! The read and write REST services of a CDM server, in XML or JSON.

mod body;
mod class;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod layout;
mod markup;
mod messages;
mod names;
mod notice;
mod read;
mod save;
mod sort;
mod stamps;
mod write;

use std::sync::Arc;

use http::header::VARY;
use http::{HeaderValue, Method};

pub use messages::Languages;
pub use notice::failure;

use crate::catalog::{Catalog, EntitySet, Permission};
use crate::dialect::kit::percent::{decode_segment, encode_segment};
use crate::dialect::kit::resource::{Model, Parameters, check_method};
use crate::dialect::kit::{Labels, Request, RequestBody, Response, key};
use crate::engine::Engine;
use crate::error::{Code, Error, Result, excerpt};
use markup::Syntax;

pub const DEFAULT_PATH: &str = "/cdm";

#[derive(Clone)]
pub struct Options {
    pub is_enabled: bool,
    pub path: String,
    pub languages: Languages,
}

impl Default for Options {
    fn default() -> Self {
        Self { is_enabled: true, path: DEFAULT_PATH.into(), languages: Languages::default() }
    }
}

/// What every part of an answer goes by.
struct Context<'a> {
    engine: &'a Engine,
    request: &'a Request<'a>,
    languages: &'a Languages,
    model: Model<'a>,
    syntax: Syntax,
}

pub async fn handle(
    options: &Options,
    engine: &Engine,
    request: &Request<'_>,
    body: &mut RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let segments: Vec<&str> = request.path.split_terminator('/').skip(1).collect();
    let (set, id, methods): (_, _, &[&str]) = match segments[..] {
        [] => (None, None, &["GET"]),
        [name] => (Some(name), None, &["GET", "POST"]),
        [name, id] if !id.is_empty() => (Some(name), Some(id), &["GET", "POST", "DELETE"]),
        _ => return Err(Error::new(Code::UnknownRoute, "There is no such route.")),
    };
    let set = set.map(|name| served(&engine.catalog, &decode_segment(name)?)).transpose()?;
    labels.set = set.map(|set| set.name.clone());
    let is_allowed = |method: &&str| {
        let operation = match *method {
            "GET" => Permission::Read,
            "DELETE" => Permission::Delete,
            _ if id.is_some() => Permission::Update,
            _ => Permission::Create,
        };
        set.is_none_or(|set| set.allows(operation))
    };
    let methods: Vec<&str> = methods.iter().copied().filter(is_allowed).collect();
    if let Some(response) = check_method(request.method, &methods, engine.write_options.is_enabled)?
    {
        return Ok(response);
    }
    let model = Model { catalog: &engine.catalog, key_of: |set| &set.cdm.key };
    let syntax = Syntax::accepted(request.headers)?;
    let context = &Context { engine, request, languages: &options.languages, model, syntax };
    let id = set
        .zip(id)
        .map(|(set, raw)| key::parse(raw, set.cdm.key.len()).map(|it| names::bare_id(set, it)));
    let (id, parameters) = (id.transpose()?, Parameters::parse(request.query)?);

    let mut response = match (set, &id, request.method) {
        (Some(set), None, &Method::GET | &Method::HEAD) => {
            read::list(context, set, parameters).await?
        }
        (set, id, method) => match (parameters.finish([]).map(|()| set)?, id, method) {
            (None, ..) => read::index(context),
            (Some(set), Some(id), &Method::DELETE) => write::delete(context, set, id).await?,
            (Some(set), Some(id), &Method::GET | &Method::HEAD) => {
                read::one(context, set, id).await?
            }
            (Some(set), id, _) => write::save(context, set, id.as_deref(), body).await?,
        },
    };
    response.headers_mut().append(VARY, HeaderValue::from_static("accept"));
    Ok(response)
}

fn served<'c>(catalog: &'c Catalog, name: &str) -> Result<&'c Arc<EntitySet>> {
    match catalog.set(name) {
        Ok(set) if set.cdm.is_enabled => Ok(set),
        Err(error) if error.code != Code::UnknownSet => Err(error),
        _ => {
            let known =
                catalog.sets().filter(|set| set.cdm.is_enabled).map(|set| set.name.as_str());
            Err(Error::new(Code::UnknownSet, format!("There is no set `{}`.", excerpt(name)))
                .suggest(name, known))
        }
    }
}

impl Context<'_> {
    fn url(&self, set: &EntitySet) -> String {
        format!("{}/{}", self.request.base_url, encode_segment(&set.name))
    }
}
