//! The read and write REST services of a CDM server, in XML or JSON.

mod bind;
mod body;
mod class;
mod context;
mod definition;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod layout;
mod markup;
mod messages;
mod model;
mod names;
mod notice;
mod read;
mod save;
mod sort;
mod stamps;
mod write;

use std::sync::Arc;

use http::header::VARY;
use http::{HeaderMap, HeaderValue, Method};

use crate::catalog::{Catalog, PerSet, Permission};
use crate::definition::{Definitions, ExtensionTable, Level, Problem};
use crate::dialect::kit::base_path::BasePath;
use crate::dialect::kit::percent::decode_segment;
use crate::dialect::kit::resource::{Parameters, check_method};
use crate::dialect::kit::{
    Binding, Dialect, Ids, Labels, Mount, Request, RequestBody, Response, Setting, WithLayouts, key,
};
use crate::engine::Session;
use crate::error::{Error, Result};
use context::{Context, served};
use definition::{CdmField, CdmSetDefinition};
use layout::SetLayouts;
use markup::Syntax;
use messages::Languages;
use model::{CdmSet, Model};

#[derive(Clone)]
pub struct Cdm {
    is_enabled: bool,
    path: String,
    languages: Languages,
}

impl Default for Cdm {
    fn default() -> Self {
        Self { is_enabled: true, path: "/cdm".into(), languages: Languages::default() }
    }
}

impl Dialect for Cdm {
    const NAME: &'static str = "cdm";
    const SETTINGS: &'static [Setting<Self>] = &[
        ("enabled", |cdm, value| {
            cdm.is_enabled = value.boolean()?;
            Ok(())
        }),
        ("path", |cdm, value| {
            cdm.path = BasePath::parse(value.text()?)?;
            Ok(())
        }),
        ("messages_dir", |cdm, value| {
            cdm.languages = Languages::with_directory(value.text()?)?;
            Ok(())
        }),
    ];
    const DEFINITION_TABLES: &'static [ExtensionTable] = &[
        ExtensionTable::of::<CdmSetDefinition>(Level::Set),
        ExtensionTable::of::<CdmField>(Level::Property),
        ExtensionTable::of::<CdmField>(Level::Association),
    ];

    type Model = WithLayouts<PerSet<Arc<CdmSet>>, SetLayouts>;

    fn mount(&self) -> Option<Mount<'_>> {
        self.is_enabled.then(|| Mount {
            may_nest: true,
            has_sets_by_name: true,
            ..Mount::at(&self.path)
        })
    }

    fn bind(&self, binding: &mut Binding<'_>) -> Self::Model {
        WithLayouts::new(bind::bind(binding), binding.catalog)
    }

    async fn serve(
        &self,
        WithLayouts { model: sets, layouts }: &Self::Model,
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        let model = Model { catalog: session.catalog(), sets };
        let segments: Vec<&str> = request.path.split_terminator('/').skip(1).collect();
        let (set, id, methods): (_, _, &[&str]) = match segments[..] {
            [] => (None, None, &["GET"]),
            [name] => (Some(name), None, &["GET", "POST"]),
            [name, id] if !id.is_empty() => (Some(name), Some(id), &["GET", "POST", "DELETE"]),
            _ => return Err(Error::no_route()),
        };
        let set = set.map(|name| served(model, &decode_segment(name)?)).transpose()?;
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
        if let Some(response) = check_method(request.method, &methods, session)? {
            return Ok(response);
        }
        let syntax = Syntax::accepted(request.headers)?;
        let context =
            &Context { session, request, languages: &self.languages, model, layouts, syntax };
        let id = set
            .zip(id)
            .map(|(set, raw)| key::parse(raw, set.id.len()).map(|it| names::bare_id(set, it)));
        let id = id.transpose()?;
        let parameters = Parameters::parse(request.query)?;

        let is_read = matches!(*request.method, Method::GET | Method::HEAD);
        let mut response = if let Some(set) = set
            && id.is_none()
            && is_read
        {
            read::list(context, set, parameters).await?
        } else {
            parameters.finish([])?;
            match (set, id.as_deref()) {
                (None, _) => read::index(context),
                (Some(set), Some(id)) if is_read => read::one(context, set, id).await?,
                (Some(set), Some(id)) if request.method == Method::DELETE => {
                    write::delete(context, set, id).await?
                }
                (Some(set), id) => write::save(context, set, id, body).await?,
            }
        };
        response.headers_mut().append(VARY, HeaderValue::from_static("accept"));
        Ok(response)
    }

    fn render(&self, error: &Error, headers: &HeaderMap, request_id: &str) -> Response {
        notice::failure(&self.languages, error, headers, request_id)
    }

    fn check_definitions(definitions: &Definitions) -> Vec<Problem> {
        definition::find_conflicts(definitions)
    }

    fn ids(catalog: &Catalog) -> Option<Ids> {
        Some(PerSet::new(catalog, |set| bind::id(catalog, set).ok()))
    }
}
