//! One entity, and the links to an API's lists.

use serde_json::{Map, json};

use super::{Context, HAL, Subject, absent};
use crate::catalog::Permission;
use crate::catalog::hal::Endpoint;
use crate::dialect::kit::resource::{Parameters, WriteEntity, version};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Response, conditional, negotiate};
use crate::engine::Session;
use crate::error::Result;

pub async fn one<'a>(context: &Context<'a>, subject: &Subject<'a>) -> Result<Response> {
    let headers = context.request.headers;
    Parameters::parse(context.request.query)?.finish([])?;
    let media_type = negotiate::media_type(&[JSON, HAL], headers)?;
    let (mut plan, layout) = context.plan(subject, context.within_parents(subject)?)?;
    plan.with_version = true;
    let row =
        Session::reading(context.engine).one(&plan).await?.ok_or_else(|| absent(subject.set))?;
    let mut body = Vec::with_capacity(4 * row.size_bytes());
    layout.write(&row.cells()?, &mut body)?;
    conditional::tagged(headers, &version(&plan.selection, &row)?, media_type, body)
}

/// Each list that needs no parent, under the name of its set.
pub fn index(context: &Context<'_>) -> Result<Response> {
    Parameters::parse(context.request.query)?.finish([])?;
    negotiate::media_type(&[HAL, JSON], context.request.headers)?;
    let names = context.api.sets.values().flatten().map(|(name, _)| name);
    let sets = names.filter_map(|name| context.model.catalog.set(name).ok());
    let mut links = Map::new();
    for set in sets.filter(|set| set.offers(Permission::Read) && set.hal.parents.is_empty()) {
        let url = context.locator(set, &Endpoint::List).map(|locator| locator.url([]));
        links.extend(url.map(|url| (set.name.clone(), json!({ "href": url }))));
    }
    links.insert("self".into(), json!({ "href": context.request.base_url }));
    Ok(response::json(HAL, &json!({ "_links": links })))
}
