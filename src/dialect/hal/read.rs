//! One entity, and the links to an API's lists.

use serde_json::{Map, json};

use super::context::{Context, HAL, Subject, not_found};
use super::layout::Layouts;
use super::model::Endpoint;
use crate::catalog::Permission;
use crate::dialect::kit::resource::{Parameters, Rows};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Response, conditional, negotiate};
use crate::error::Result;
use crate::operation::{Read, Version};

pub async fn one<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    layouts: &Layouts,
) -> Result<Response> {
    let headers = context.request.headers;
    Parameters::parse(context.request.query)?.finish([])?;
    let media_type = negotiate::media_type(&[JSON, HAL], headers)?;
    let query = context.within_parents(subject)?;
    let (plan, layout) =
        context.plan_shown(layouts, subject, query, Read::One(Version::WithLinks))?;
    let outcome = context.session.run(&plan, Some(Rows::encoder(layout, b""))).await?;
    conditional::entity(
        headers,
        media_type,
        outcome.document.ok_or_else(|| not_found(subject.set))?,
    )
}

/// Links to each list that needs no parent, under the name of its set.
pub fn index(context: &Context<'_>) -> Result<Response> {
    Parameters::parse(context.request.query)?.finish([])?;
    negotiate::media_type(&[HAL, JSON], context.request.headers)?;
    let names = context.api.sets.values().flatten().map(|(name, _)| name);
    let sets = names.filter_map(|name| context.model.set(name).ok());
    let mut links = Map::new();
    for set in sets.filter(|set| set.offers(Permission::Read) && set.parents.is_empty()) {
        if let Some(url_template) = context.url_template(set, &Endpoint::List) {
            links.insert(set.name.clone(), json!({ "href": url_template.url([]) }));
        }
    }
    links.insert("self".into(), json!({ "href": context.request.base_url }));
    Ok(response::json(HAL, &json!({ "_links": links })))
}
