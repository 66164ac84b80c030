//! The list of sets, and the description of one.

use serde::Serialize;

use super::request::ApiRequest;

use crate::catalog::{Catalog, EntitySet, Permission};
use crate::dialect::kit::media::ONLY_JSON;
use crate::dialect::kit::query::query_string;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::shape::{Shape, shape};
use crate::dialect::kit::{Response, negotiate};
use crate::engine::Session;
use crate::error::Result;

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    /// Left out if every operation is allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    operations: Option<Vec<&'static str>>,
    links: [Link; 3],
}

#[derive(Serialize)]
pub struct Link {
    pub rel: &'static str,
    pub href: String,
}

#[derive(Serialize)]
struct Description<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    #[serde(flatten)]
    shape: Shape<'a>,
}

pub fn index(catalog: &Catalog, request: &ApiRequest<'_>) -> Result<Response> {
    answer(request, &catalog.sets().map(|set| summary(set, request)).collect::<Vec<_>>())
}

pub fn describe(set: &EntitySet, session: &Session, request: &ApiRequest<'_>) -> Result<Response> {
    answer(request, &Description { summary: summary(set, request), shape: shape(set, session) })
}

pub fn answer(request: &ApiRequest<'_>, document: &impl Serialize) -> Result<Response> {
    let named = query_string::only_format(request.query)?;
    negotiate::format(ONLY_JSON, named.as_deref(), request.headers)?;
    Ok(response::json(JSON, document))
}

fn summary<'a>(set: &'a EntitySet, request: &ApiRequest<'_>) -> Summary<'a> {
    let url = request.urls().of_set(set);
    let offered: Vec<_> = Permission::ALL
        .into_iter()
        .filter(|&each| set.offers(each))
        .map(Permission::name)
        .collect();
    Summary {
        name: &set.name,
        kind: set.kind.name(),
        operations: if offered.len() < Permission::ALL.len() { Some(offered) } else { None },
        description: set.description.as_deref(),
        links: [("self", ""), ("count", "/count"), ("metadata", "/metadata")]
            .map(|(rel, suffix)| Link { rel, href: format!("{url}{suffix}") }),
    }
}
