//! The reads: parse, plan, run, and shape the answer.

use http::header::VARY;
use http::{HeaderValue, Method, StatusCode};

use super::links::EntityLinks;
use super::paging::Page;
use super::route::{Aspect, Entities};
use crate::dialect::kit::count::acknowledge;
use crate::dialect::kit::negotiate::{self, ALL_FORMATS};
use crate::dialect::kit::query::query_string::{self, Parameters};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Preferences, Request, Response, conditional};
use crate::engine::{ListOptions, Session, version_at};
use crate::error::{Code, Error, Result};
use crate::format::{Encoder, Format, Shape, bare_text};
use crate::operation::Expand;
use crate::plan::{ReadPlan, Source};
use crate::value::Kind;

pub async fn read(
    session: &mut Session<'_>,
    request: &Request<'_>,
    route: Entities,
    posted: &str,
) -> Result<Response> {
    let source = Source::resolve(session.catalog, &route.address)?;
    let parameters = query_string::parse(request.query, posted, &source.set, request.limits)?;
    read_from(session, request, source, &route.aspect, parameters).await
}

pub async fn read_from(
    session: &mut Session<'_>,
    request: &Request<'_>,
    source: Source,
    aspect: &Aspect,
    mut parameters: Parameters<'_>,
) -> Result<Response> {
    let is_single = source.is_single;
    if let Aspect::Value { property } = aspect {
        select_only(property, &mut parameters)?;
    }
    parameters.allow_only("a read", |parameter| !parameter.is_for_writes())?;
    let mut plan = session.engine.planner(parameters.links).read(source, &parameters.query)?;
    plan.with_version = is_single && *aspect == Aspect::Entities;

    let format = || negotiate::format(ALL_FORMATS, parameters.format.as_deref(), request.headers);
    let found = match aspect {
        Aspect::Entities if is_single => {
            entity(session, request, &plan, &parameters, format()?).await?
        }
        Aspect::Entities => list(session, request, plan, &parameters, format()?).await?,
        Aspect::Count => {
            let format = format()?;
            let count = count(session, &plan, is_single).await?;
            count.map(|count| response::whole(format.content_type(), format.count_document(count)))
        }
        Aspect::BareCount => count(session, &plan, is_single)
            .await?
            .map(|count| response::text(StatusCode::OK, count.to_string())),
        Aspect::Value { .. } => value(session, &plan).await?,
    };
    let mut response = found.unwrap_or_else(|| response::empty(StatusCode::NOT_FOUND));
    response.headers_mut().insert(VARY, HeaderValue::from_static("accept, prefer"));
    Ok(response)
}

fn select_only(property: &str, parameters: &mut Parameters<'_>) -> Result<()> {
    let Parameters { query, links, format, .. } = parameters;
    if query.select.is_some() || query.expand != Expand::default() || *links || format.is_some() {
        let detail = "A bare value takes no `$select`, `$expand`, `$links` or `$format`.";
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    query.select = Some(vec![property.to_owned()]);
    Ok(())
}

fn encoder(
    request: &Request<'_>,
    parameters: &Parameters<'_>,
    format: Format,
    shape: Shape,
) -> Box<dyn Encoder> {
    format.encoder(
        shape,
        parameters.links.then(|| EntityLinks { base_url: request.base_url.clone() }),
    )
}

async fn entity(
    session: &mut Session<'_>,
    request: &Request<'_>,
    plan: &ReadPlan,
    parameters: &Parameters<'_>,
    format: Format,
) -> Result<Option<Response>> {
    let Some(row) = session.one(plan).await? else { return Ok(None) };
    let mut encoder = encoder(request, parameters, format, Shape::One);
    let mut body = Vec::with_capacity(2 * row.size_bytes());
    encoder.begin(&plan.selection, &mut body);
    encoder.row(&plan.selection, &row, &mut body)?;
    encoder.end(&plan.selection, &mut body);

    let version = version_at(&row, row.width() - 1)?;
    conditional::tagged(request.headers, &version, format.content_type(), body).map(Some)
}

async fn list(
    session: &mut Session<'_>,
    request: &Request<'_>,
    plan: ReadPlan,
    parameters: &Parameters<'_>,
    format: Format,
) -> Result<Option<Response>> {
    let asked = parameters.query.count;
    let preferred = Preferences::of(request.headers).count().filter(|_| asked.is_none());
    let options = ListOptions {
        count: asked.or(preferred).unwrap_or(session.engine.options.count),
        is_head: request.method == Method::HEAD,
    };
    let (limit, offset, is_keyset) =
        (plan.selection.limit, plan.selection.offset, plan.keyset.is_some());
    let encoder = encoder(request, parameters, format, Shape::List);
    let Some(listing) = session.list(plan, encoder, options).await? else { return Ok(None) };

    let mut response = response::ok(format.content_type(), listing.content);
    let page = Page { limit, offset, is_keyset, next: listing.next, count: listing.count };
    page.write_headers(request, &parameters.unpaged, response.headers_mut());
    acknowledge(preferred, response.headers_mut());
    Ok(Some(response))
}

async fn count(session: &mut Session<'_>, plan: &ReadPlan, is_single: bool) -> Result<Option<i64>> {
    Ok(session.count(plan).await?.filter(|&count| count > 0 || !is_single))
}

async fn value(session: &mut Session<'_>, plan: &ReadPlan) -> Result<Option<Response>> {
    let Some(row) = session.one(plan).await? else { return Ok(None) };
    let value_type = &plan.selection.projection.properties[0].value_type;
    let cell = row.cell(0)?;
    let response = if matches!(value_type.kind, Kind::Bytes) {
        cell.of_type(value_type.wire_oid())?.map(response::attachment)
    } else {
        bare_text(cell, value_type)?.map(|text| match value_type.kind.is_structured() {
            true => response::whole(JSON, text),
            false => response::text(StatusCode::OK, text),
        })
    };
    Ok(Some(response.unwrap_or_else(|| response::empty(StatusCode::NO_CONTENT))))
}
