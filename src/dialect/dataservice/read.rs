//! The reads: parse, plan, run, and shape the answer.

use bytes::Bytes;
use http::header::{CONTENT_DISPOSITION, VARY};
use http::{HeaderName, HeaderValue, Method, StatusCode};

use super::links::EntityLinks;
use super::paging::Page;
use super::query_string::{self, Parameters};
use super::route::Aspect;
use crate::catalog::Catalog;
use crate::dialect::response::{self, JSON};
use crate::dialect::{Request, Response, negotiate};
use crate::engine::{Engine, ListOptions};
use crate::error::Result;
use crate::format::{JsonEncoder, bare_text, first_cell};
use crate::operation::{Address, CountMode, Expand};
use crate::plan::{ReadPlan, Source};
use crate::value::Kind;

const PREFERENCE_APPLIED: HeaderName = HeaderName::from_static("preference-applied");

pub async fn read(
    engine: &Engine,
    catalog: &Catalog,
    request: &Request<'_>,
    address: &Address,
    aspect: Aspect,
) -> Result<Response> {
    let source = Source::resolve(catalog, address)?;
    let is_single = source.is_single;
    let mut parameters = query_string::parse(request.query, &source.set, engine.options.max_depth)?;
    if let Aspect::Value { property } = &aspect {
        parameters.query.select = Some(vec![property.clone()]);
        parameters.query.expand = Expand::default();
    }
    let plan = engine.planner(catalog, parameters.links).read(source, &parameters.query)?;

    let found = match aspect {
        Aspect::Entities if is_single => entity(engine, request, &plan, &parameters).await?,
        Aspect::Entities => list(engine, request, plan, &parameters).await?,
        Aspect::Count => count(engine, request, &plan, is_single).await?,
        Aspect::Value { .. } => value(engine, &plan).await?,
    };
    let mut response = found.unwrap_or_else(|| response::empty(StatusCode::NOT_FOUND));
    response.headers_mut().insert(VARY, HeaderValue::from_static("accept, prefer"));
    Ok(response)
}

fn encoder(request: &Request<'_>, parameters: &Parameters<'_>) -> Result<JsonEncoder<EntityLinks>> {
    let links = parameters.links.then(|| EntityLinks { base_url: request.base_url.clone() });
    Ok(JsonEncoder::new(negotiate::accepted_json(request.headers)?, links))
}

async fn entity(
    engine: &Engine,
    request: &Request<'_>,
    plan: &ReadPlan,
    parameters: &Parameters<'_>,
) -> Result<Option<Response>> {
    let encoder = encoder(request, parameters)?;
    let Some(row) = engine.one(plan).await? else { return Ok(None) };
    let mut body = Vec::with_capacity(2 * row.raw_size_bytes());
    encoder.entity(&plan.selection, &row, &mut body)?;
    Ok(Some(response::whole(JSON, body)))
}

async fn list(
    engine: &Engine,
    request: &Request<'_>,
    plan: ReadPlan,
    parameters: &Parameters<'_>,
) -> Result<Option<Response>> {
    let encoder = Box::new(encoder(request, parameters)?);
    let preferred = negotiate::preference(request.headers, "count")
        .and_then(CountMode::from_name)
        .filter(|_| parameters.count.is_none());
    let options = ListOptions {
        count: parameters.count.or(preferred).unwrap_or(engine.options.count),
        is_head: request.method == Method::HEAD,
    };
    let (limit, offset) = (plan.limit, plan.offset);
    let Some(listing) = engine.list(plan, encoder, options).await? else { return Ok(None) };

    let mut response = response::ok(JSON, listing.content);
    let page = Page { limit, offset, has_more: listing.has_more, count: listing.count };
    page.write_headers(request, &parameters.unpaged, response.headers_mut());
    if let Some(Ok(applied)) = preferred.map(|mode| format!("count={}", mode.name()).try_into()) {
        response.headers_mut().insert(PREFERENCE_APPLIED, applied);
    }
    Ok(Some(response))
}

async fn count(
    engine: &Engine,
    request: &Request<'_>,
    plan: &ReadPlan,
    is_single: bool,
) -> Result<Option<Response>> {
    negotiate::accepted_json(request.headers)?;
    let count = engine.count(plan).await?.filter(|&count| count > 0 || !is_single);
    Ok(count.map(|count| response::json(JSON, &serde_json::json!({ "count": count }))))
}

async fn value(engine: &Engine, plan: &ReadPlan) -> Result<Option<Response>> {
    let Some(row) = engine.one(plan).await? else { return Ok(None) };
    let value_type = &plan.selection.projection.properties[0].value_type;
    let cell = first_cell(&row)?;
    let response = if matches!(value_type.kind, Kind::Bytes) {
        cell.of_type(value_type.wire_oid())?.map(attachment)
    } else {
        bare_text(cell, value_type)?.map(|text| match value_type.kind.is_structured() {
            true => response::whole(JSON, text),
            false => response::text(StatusCode::OK, text),
        })
    };
    Ok(Some(response.unwrap_or_else(|| response::empty(StatusCode::NO_CONTENT))))
}

/// Never shown inline, since stored bytes could be a page with a script.
fn attachment(bytes: &[u8]) -> Response {
    let mut response = response::whole("application/octet-stream", Bytes::copy_from_slice(bytes));
    response.headers_mut().insert(CONTENT_DISPOSITION, HeaderValue::from_static("attachment"));
    response
}
