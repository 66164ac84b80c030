//! Generated REST connectors with HAL paging, and their files.

mod bind;
mod body;
mod context;
mod definition;
mod exposure;
mod file;
mod filter;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod layout;
mod list;
mod model;
mod openapi;
mod parents;
mod read;
mod route;
mod template;
mod url_template;
mod write;

use std::io;

use http::HeaderValue;
use http::header::VARY;

use crate::catalog::Catalog;
use crate::definition::{Definitions, ExtensionTable, Level, Problem};
use crate::dialect::kit::base_path::BasePath;
use crate::dialect::kit::openapi::{Access, PATH, Packed, Scope};
use crate::dialect::kit::resource::check_method;
use crate::dialect::kit::{
    Binding, Dialect, DocumentPath, Labels, Mount, Request, RequestBody, Response, Setting,
    WithLayouts,
};
use crate::engine::Session;
use crate::error::{Error, Result};
use context::Context;
use definition::{HalField, HalRules, HalSetDefinition, defined_apis};
use layout::SetLayout;
use model::{Endpoint, HalApi, HalModel, Model};
use route::Routed;

#[derive(Clone)]
pub struct Hal {
    is_enabled: bool,
    path: String,
}

impl Default for Hal {
    fn default() -> Self {
        Self { is_enabled: true, path: "/v1".into() }
    }
}

impl Dialect for Hal {
    const NAME: &'static str = "hal";
    const SETTINGS: &'static [Setting<Self>] = &[
        ("enabled", |hal, value| {
            hal.is_enabled = value.boolean()?;
            Ok(())
        }),
        ("path", |hal, value| {
            hal.path = BasePath::parse(value.text()?)?;
            Ok(())
        }),
    ];
    const DEFINITION_TABLES: &'static [ExtensionTable] = &[
        ExtensionTable::of::<HalRules>(Level::Catalog),
        ExtensionTable::of::<HalSetDefinition>(Level::Set),
        ExtensionTable::of::<HalField>(Level::Property),
        ExtensionTable::of::<HalField>(Level::Association),
    ];
    const EXPOSED_HEADERS: &'static [&'static str] = &["NS-File-Upload-Id"];

    type Model = WithLayouts<HalModel, SetLayout>;

    fn mount(&self) -> Option<Mount<'_>> {
        self.is_enabled.then(|| Mount { may_nest: true, ..Mount::at(&self.path) })
    }

    fn bind(&self, binding: &mut Binding<'_>) -> Self::Model {
        WithLayouts::new(bind::bind(&self.path, binding), binding.catalog)
    }

    async fn serve(
        &self,
        WithLayouts { model: HalModel { apis, sets }, layouts }: &Self::Model,
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        let api = apis.iter().find(|api| api.path == request.prefix).ok_or_else(Error::no_route)?;
        let model = Model { catalog: session.catalog(), sets };
        let context = &Context { session, request, api, apis, model };
        if matches!(request.path, "" | "/") {
            return match check_method(request.method, &["GET"], session)? {
                Some(options) => Ok(options),
                None => read::index(context),
            };
        }
        let (endpoint, subject) = match route::find(context, labels)? {
            Routed::Answered(response) => return Ok(response),
            Routed::To(endpoint, subject) => (endpoint, subject),
        };
        let outcome = match endpoint {
            Endpoint::List => list::read(context, &subject, layouts).await,
            Endpoint::Get => read::one(context, &subject, layouts).await,
            Endpoint::Post | Endpoint::Put | Endpoint::Patch => {
                write::save(context, &subject, endpoint, body).await
            }
            Endpoint::Delete => write::delete(context, &subject).await,
            Endpoint::Upload(field) => file::upload(context, &subject, field, body).await,
            Endpoint::Download(field) => file::download(context, &subject, field).await,
        };
        let mut response = outcome?;
        if matches!(endpoint, Endpoint::Get | Endpoint::List) {
            response.headers_mut().append(VARY, HeaderValue::from_static("accept"));
        }
        Ok(response)
    }

    fn check_definitions(definitions: &Definitions) -> Vec<Problem> {
        definition::find_conflicts(definitions)
    }

    fn defined_mounts(definitions: &Definitions) -> Vec<String> {
        defined_apis(definitions)
            .into_values()
            .filter_map(|(api, _)| Some(api.path.clone()?.0))
            .collect()
    }

    fn documents(&self, WithLayouts { model, .. }: &Self::Model) -> Vec<DocumentPath> {
        let document = |api: &HalApi| DocumentPath {
            name: api.name.clone(),
            base_path: api.path.clone(),
            is_shadowed: api.sets.contains_key(&PATH[1..]),
        };
        model.apis.iter().map(document).collect()
    }

    fn describe(
        &self,
        WithLayouts { model: HalModel { apis, sets }, .. }: &Self::Model,
        catalog: &Catalog,
        base_path: &str,
        access: Access,
        scope: &Scope,
    ) -> io::Result<Packed> {
        let api = apis.iter().find(|api| api.path == base_path).ok_or(io::ErrorKind::NotFound)?;
        openapi::describe(Model { catalog, sets }, api, access, scope)
    }
}
