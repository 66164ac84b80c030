//! The OpenAPI document of `/api`.

mod calls;
mod common;
mod describer;
mod entities;
mod files;
mod general;
mod neighbours;
mod paths;
mod schemas;

use std::io;

use serde_json::json;

use super::links::Urls;
use crate::catalog::Catalog;
use crate::dialect::kit::openapi::{Access, Document, Packed, Scope};
use common::Common;
use describer::Describer;

pub fn describe(
    catalog: &Catalog,
    urls: Urls<'_>,
    is_dirigible: bool,
    access: Access,
    scope: &Scope,
) -> io::Result<Packed> {
    let mut document = Document::new(access);
    let describer = Describer {
        catalog,
        urls,
        takes_writes: access.takes_writes,
        common: Common::add_to(&mut document),
    };
    describer.add_general(&mut document);
    for set in catalog.sets().filter(|set| scope.has(&set.name)) {
        document.tag(&set.name, set.description.as_deref());
        describer.add_schemas(set, &mut document);
        describer.add_collection(set, &mut document);
        describer.add_entity(set, &mut document);
        describer.add_uploads(set, &mut document);
    }
    describer.add_calls(scope, &mut document);
    if let Scope::Only(_) = scope {
        describer.add_neighbours(scope, &mut document);
    }
    let path = format!("{}/{{set}}{}", urls.base, urls.suffix);
    let mut description = include_str!("introduction.md").replace("/api/{set}", &path);
    if is_dirigible {
        description += "\nThis gateway imitates Eclipse Dirigible. It answers as described here to a request with `Prefer: compatibility=none`.\n";
    }
    document.finish(json!({"title": catalog.database, "description": description}), access)
}
