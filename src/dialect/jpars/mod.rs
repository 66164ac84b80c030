//! JPA-RS 1.0 and 2.0, the protocol of EclipseLink's data services.

mod bind;
mod body;
mod context;
mod definition;
mod describe;
mod fault;
mod java_time;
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
use http::{HeaderMap, HeaderValue, Method};

use crate::definition::{Definitions, ExtensionTable, Level, Problem};
use crate::dialect::kit::base_path::BasePath;
use crate::dialect::kit::{
    Binding, Dialect, Labels, Mount, Request, RequestBody, Response, Setting, WithLayouts,
};
use crate::engine::Session;
use crate::error::{Error, Result};
use bind::PersistenceUnit;
use context::{Context, SetLayouts};
use definition::{JpaRsAssociation, JpaRsProperty, JpaRsQuery, JpaRsRules, JpaRsSet};
use parameters::Parameters;
use route::{Resource, Route};

#[cfg(fuzzing)]
pub use body::fuzzing;

#[derive(Clone)]
pub struct JpaRs {
    is_enabled: bool,
    path: String,
    /// `None` for the name of the database.
    unit: Option<String>,
}

impl Default for JpaRs {
    fn default() -> Self {
        Self { is_enabled: true, path: "/persistence".into(), unit: None }
    }
}

impl Dialect for JpaRs {
    const NAME: &'static str = "jpars";
    const SETTINGS: &'static [Setting<Self>] = &[
        ("enabled", |jpars, value| {
            jpars.is_enabled = value.boolean()?;
            Ok(())
        }),
        ("path", |jpars, value| {
            jpars.path = BasePath::parse(value.text()?)?;
            Ok(())
        }),
        ("unit", |jpars, value| {
            let name = value.text()?;
            if name.is_empty() {
                return Err("cannot be empty".into());
            }
            jpars.unit = Some(name.to_owned());
            Ok(())
        }),
    ];
    const DEFINITION_TABLES: &'static [ExtensionTable] = &[
        ExtensionTable::of::<JpaRsRules>(Level::Catalog),
        ExtensionTable::of::<JpaRsSet>(Level::Set),
        ExtensionTable::of::<JpaRsProperty>(Level::Property),
        ExtensionTable::of::<JpaRsAssociation>(Level::Association),
        ExtensionTable::of::<JpaRsQuery>(Level::Query),
    ];

    type Model = WithLayouts<PersistenceUnit, SetLayouts>;

    fn mount(&self) -> Option<Mount<'_>> {
        self.is_enabled.then(|| Mount::at(&self.path))
    }

    fn bind(&self, binding: &mut Binding<'_>) -> Self::Model {
        WithLayouts::new(bind::bind(binding), binding.catalog)
    }

    async fn serve(
        &self,
        WithLayouts { model, layouts }: &Self::Model,
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        let catalog = session.catalog();
        let name = self.unit.as_ref().unwrap_or(&catalog.database);
        let Route { unit, resource } = Route::parse(request, catalog, model, name, labels)?;
        let allowed = resource.check_method(request.method, session)?;
        let context = &Context {
            session,
            request,
            unit,
            layouts,
            parameters: Parameters::parse(request.query)?,
        };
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

    fn render(&self, error: &Error, headers: &HeaderMap, request_id: &str) -> Response {
        fault::failure(error, headers, request_id)
    }

    fn check_definitions(definitions: &Definitions) -> Vec<Problem> {
        definition::find_conflicts(definitions)
    }
}
