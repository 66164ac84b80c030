//! The reads: from a request to an operation, and from its outcome to the answer.

use http::header::{CONTENT_DISPOSITION, VARY};
use http::{HeaderValue, StatusCode};

use super::links::{EntityLinks, check_room_for_links};
use super::paging::Page;
use super::request::ApiRequest;
use super::route::{Aspect, Route};
use super::{caller, dirigible, metadata, signature};
use crate::dialect::kit::count::acknowledge;
use crate::dialect::kit::media::{JSON, content_type};
use crate::dialect::kit::query::query_string::{self, Parameters};
use crate::dialect::kit::{Preferences, Response, conditional, disposition, negotiate, response};
use crate::engine::{Count, Prepared, Session};
use crate::error::{Code, Error, Result};
use crate::format::{Format, JsonOptions, Shape, Undecorated, bare_text};
use crate::future::boxed;
use crate::operation::{
    Address, Conventions, CountMode, Operation, Query, Read, Select, Verb, Version,
};
use crate::value::Kind;

/// A read that has been planned, with what is needed to shape its answer.
struct PlannedRead<'a> {
    session: &'a Session,
    request: &'a ApiRequest<'a>,
    parameters: Parameters<'a>,
    is_geojson: bool,
    plan: Prepared,
}

/// `posted` is the part of the query that came as a body.
pub async fn read(
    session: &Session,
    request: &ApiRequest<'_>,
    route: Route,
    posted: &str,
) -> Result<Response> {
    let catalog = session.catalog();
    match route {
        Route::Entities(route) => {
            let set = route.address.target(catalog)?;
            let translated;
            let query = if request.is_dirigible {
                translated = dirigible::translate_query(request.query, set)?;
                &translated
            } else {
                request.query
            };
            let parameters = query_string::parse(query, posted, catalog, set, request.limits)?;
            read_at(session, request, route.address, &route.aspect, parameters).await
        }
        Route::Index => metadata::index(catalog, request),
        Route::Metadata(set) => metadata::describe(&set, session, request),
        Route::Signatures(kind, name) => {
            signature::describe(session, kind, name.as_deref(), request)
        }
        Route::Caller => caller::describe(session, request),
        Route::Member { .. }
        | Route::Batch
        | Route::Call(_)
        | Route::File(_)
        | Route::Upload(..)
        | Route::Preview(_) => Err(Error::new(Code::Internal, "This route has no reads.")),
    }
}

pub async fn read_at(
    session: &Session,
    request: &ApiRequest<'_>,
    address: Address,
    aspect: &Aspect,
    mut parameters: Parameters<'_>,
) -> Result<Response> {
    let is_single = address.is_single(session.catalog())?;
    let kind = match aspect {
        Aspect::Entities if is_single => Read::One(Version::OfRow),
        Aspect::Entities => request.list(),
        Aspect::Count | Aspect::BareCount => Read::Count,
        Aspect::Value { property } => {
            select_only(property, &mut parameters)?;
            Read::One(Version::NotWanted)
        }
    };
    parameters.allow_only("a read", |parameter| !parameter.is_for_writes())?;
    let set = address.target(session.catalog())?.clone();
    let is_geojson = *aspect == Aspect::Entities && request.wants_geojson(&parameters, &set);
    let mut query = std::mem::take(&mut parameters.query);
    query.select.is_feature = is_geojson;
    let conventions = Conventions { fetches_keys: parameters.links, ..Conventions::default() };
    if let Some(explain) = parameters.explain {
        let plan = session.plan(Operation {
            conventions,
            ..Operation::new(address, query, Verb::Explain(kind, explain))
        })?;
        let document = boxed(|| session.run(&plan, None)).await?.document;
        return Ok(response::whole(JSON, document.map(|it| it.bytes).unwrap_or_default()));
    }
    let mut preferred_count = None;
    if query.count.is_none() && matches!(kind, Read::List | Read::ListHead) {
        preferred_count = Preferences::of(request.headers).count();
        query.count = preferred_count;
    }
    // Dirigible counts the whole set, whatever the filters say.
    let ignores_filters = request.is_dirigible
        && query.apply.is_empty()
        && !is_single
        && !matches!(address, Address::Call { .. });
    let mut total = None;
    if ignores_filters && (!query.filters.is_empty() || query.search.is_some()) {
        if kind == Read::Count {
            (query.filters, query.search) = Default::default();
        } else if query.count != Some(CountMode::None) {
            total = boxed(|| count_all(session, &address, query.count)).await?;
        }
    }
    let is_download =
        parameters.csv.is_download && !matches!(aspect, Aspect::BareCount | Aspect::Value { .. });
    let is_keyset = query.after.is_some();
    let plan = session.plan(Operation { conventions, ..Operation::new(address, query, kind) })?;
    if parameters.links {
        check_room_for_links(plan.selection()?)?;
    }
    let planned = PlannedRead { session, request, parameters, is_geojson, plan };
    let download = if is_download {
        Some(disposition::attachment(&format!("{}.{}", set.name, planned.format()?.name())))
    } else {
        None
    };
    let found = match aspect {
        Aspect::Entities if is_single => planned.entity().await?,
        Aspect::Entities => planned.list(is_keyset, preferred_count, total).await?,
        Aspect::Count => {
            let format = planned.format()?;
            let count = planned.count(is_single).await?;
            count.map(|count| response::whole(content_type(format), format.count_document(count)))
        }
        Aspect::BareCount => planned
            .count(is_single)
            .await?
            .map(|count| response::text(StatusCode::OK, count.to_string())),
        Aspect::Value { .. } => planned.value().await?,
    };
    let is_found = found.is_some();
    let mut response = found.unwrap_or_else(|| response::empty(StatusCode::NOT_FOUND));
    if is_found && let Some(Ok(disposition)) = download.map(HeaderValue::try_from) {
        response.headers_mut().insert(CONTENT_DISPOSITION, disposition);
    }
    response.headers_mut().insert(VARY, HeaderValue::from_static("accept, prefer"));
    Ok(response)
}

/// `None` if reading the set writes, since such a read must run only once.
async fn count_all(
    session: &Session,
    address: &Address,
    count: Option<CountMode>,
) -> Result<Option<Count>> {
    let query = Query { limit: Some(0), count, ..Query::default() };
    let plan = session.plan(Operation::new(address.clone(), query, Read::ListHead))?;
    if plan.writes() {
        return Ok(None);
    }
    let encoder = Format::Json(JsonOptions::default()).encoder(Shape::List, None::<Undecorated>);
    Ok(session.run(&plan, Some(encoder)).await?.list.and_then(|list| list.count))
}

fn select_only(property: &str, parameters: &mut Parameters<'_>) -> Result<()> {
    let Parameters { query, links, format, .. } = parameters;
    if query.select != Select::default() || *links || format.is_some() {
        let detail = "A bare value takes no `$select`, `$expand`, `$links` or `$format`.";
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    query.select = Select::properties([property.to_owned()]);
    Ok(())
}

/// Each method gives `None` if the addressed entity does not exist.
impl PlannedRead<'_> {
    async fn entity(&self) -> Result<Option<Response>> {
        let format = self.format()?;
        let encoder = format.encoder(Shape::One, self.links());
        match self.session.run(&self.plan, Some(encoder)).await?.document {
            Some(document) => {
                conditional::entity(self.request.headers, content_type(format), document).map(Some)
            }
            None => Ok(None),
        }
    }

    async fn list(
        &self,
        is_keyset: bool,
        preferred_count: Option<CountMode>,
        total: Option<Count>,
    ) -> Result<Option<Response>> {
        let format = self.format()?;
        let selection = self.plan.selection()?;
        let encoder = format.encoder(Shape::List, self.links());
        let Some(list) = self.session.run(&self.plan, Some(encoder)).await?.list else {
            return Ok(None);
        };
        let mut response = response::ok(content_type(format), list.content);
        let page = Page {
            limit: selection.limit,
            offset: selection.offset,
            is_keyset,
            is_approximate: selection.is_approximate(),
            next: list.next,
            count: list.count,
            total,
        };
        page.write_headers(self.request, &self.parameters.unpaged, response.headers_mut());
        acknowledge(preferred_count, response.headers_mut());
        Ok(Some(response))
    }

    async fn count(&self, is_single: bool) -> Result<Option<i64>> {
        let count = self.session.run(&self.plan, None).await?.count;
        Ok(count.filter(|&count| count > 0 || !is_single))
    }

    async fn value(&self) -> Result<Option<Response>> {
        let Some(row) = self.session.run(&self.plan, None).await?.row else { return Ok(None) };
        let value_type = &self.plan.selection()?.projection.properties[0].value_type;
        let cell = row.cell(0)?;
        let response = match &value_type.kind {
            Kind::Bytes => cell.of_type(value_type.wire_oid())?.map(response::attachment),
            kind if kind.is_structured() => {
                bare_text(cell, value_type)?.map(|text| response::whole(JSON, text))
            }
            _ => bare_text(cell, value_type)?.map(|text| response::text(StatusCode::OK, text)),
        };
        Ok(Some(response.unwrap_or_else(|| response::empty(StatusCode::NO_CONTENT))))
    }

    fn format(&self) -> Result<Format> {
        if self.is_geojson {
            return Ok(Format::GeoJson(negotiate::json_options(self.request.headers)));
        }
        self.request.format(&self.parameters)
    }

    fn links(&self) -> Option<EntityLinks> {
        self.parameters.links.then(|| self.request.urls().into())
    }
}
