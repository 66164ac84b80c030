//! From a path and a method to what answers them.

use http::{HeaderMap, Method};

use super::context::{self, Context};
use super::error::{Pgrst, similar};
use super::model::Model;
use super::prefer::Prefer;
use super::settings::{OpenApiMode, Postgrest};
use super::{openapi, rpc, table, write};
use crate::catalog::{Catalog, SetId};
use crate::dialect::kit::{Labels, Request, RequestBody, Response, percent};
use crate::engine::Session;
use crate::error::{Code, Error, Result, excerpt};
use crate::future::boxed;

pub async fn answer(
    settings: &Postgrest,
    model: &Model,
    session: &Session,
    request: &Request<'_>,
    body: &mut RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let catalog = session.catalog();
    let path = request.path.strip_prefix('/').unwrap_or(request.path);
    let segments: Vec<String> =
        path.split('/').map(percent::decode_segment).collect::<Result<_>>()?;
    let schema_name = schema(request.method, request.headers, catalog)?;
    let context = Context {
        settings,
        session,
        catalog,
        relational: catalog.relational.as_deref().ok_or_else(|| {
            Error::new(Code::SchemaChanged, "The schema has not been read for this dialect yet.")
        })?,
        request,
        prefer: Prefer::of(request.headers, settings.transaction_end),
        schema_name,
        schema: model.schema(schema_name),
    };
    match (&segments[..], &settings.root_function) {
        ([root], _) if root.is_empty() && settings.openapi == OpenApiMode::Disabled => {
            Err(Pgrst::NoDescription.error("The description of the API is switched off."))
        }
        ([root], None) if root.is_empty() => openapi::answer(&context),
        ([root], Some(function)) if root.is_empty() => {
            rpc::answer(&context, function, body, labels).await
        }
        ([rpc, function], _) if rpc == "rpc" => rpc::answer(&context, function, body, labels).await,
        ([name], _) => {
            let id = *context.schema.tables.get(name).ok_or_else(|| no_table(&context, name))?;
            labels.set = Some(catalog.get(id).name.clone());
            answer_for_table(&context, id, body).await
        }
        _ => {
            Err(Pgrst::BadPath.error("The path is neither that of a table nor that of a function."))
        }
    }
}

/// The exposed schema that the request's profile names, or else the first.
pub fn schema<'c>(method: &Method, headers: &HeaderMap, catalog: &'c Catalog) -> Result<&'c str> {
    let writes = [Method::POST, Method::PUT, Method::PATCH, Method::DELETE].contains(method);
    let Some(profile) = headers.get(if writes { "content-profile" } else { "accept-profile" })
    else {
        return Ok(catalog.schemas.first().map_or("", String::as_str));
    };
    catalog
        .schemas
        .iter()
        .map(String::as_str)
        .find(|name| name.as_bytes() == profile.as_bytes())
        .ok_or_else(|| {
            let profile = excerpt(&String::from_utf8_lossy(profile.as_bytes()));
            Pgrst::BadProfile
                .error(format!("The schema '{profile}' is not exposed."))
                .hint(format!("The exposed schemas are: {}", catalog.schemas.join(", ")))
        })
}

fn no_table(Context { catalog, schema, schema_name, .. }: &Context<'_>, name: &str) -> Error {
    if catalog.suspended().any(|it| it == name) {
        return Error::out_of_service(&format!("`{name}`"));
    }
    let usable = schema
        .tables
        .iter()
        .filter(|(_, id)| catalog.get(**id).is_usable())
        .map(|(name, _)| name.as_str());
    similar(
        Pgrst::NoTable
            .error(format!("Could not find the table '{schema_name}.{}'.", excerpt(name))),
        name,
        usable,
    )
}

async fn answer_for_table(
    context: &Context<'_>,
    id: SetId,
    body: &mut RequestBody,
) -> Result<Response> {
    match *context.request.method {
        Method::GET | Method::HEAD => table::read(context, id).await,
        Method::OPTIONS => Ok(context::options(&table::allowed(context, context.catalog.get(id)))),
        Method::POST | Method::PUT | Method::PATCH | Method::DELETE => {
            boxed(|| write::answer(context, id, body)).await
        }
        _ => Err(context::bad_method(context.request.method)),
    }
}
