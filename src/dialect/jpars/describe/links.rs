//! The link templates that the metadata resources and the schemas share.

use std::fmt::Write;

use crate::catalog::{EntitySet, Parameter, Permission};
use crate::dialect::jpars::unit::{NamedQuery, Unit};
use crate::dialect::kit::percent::encode_segment;

/// One thing that can be done with the entities of a type.
pub struct Template {
    /// The `rel` in the metadata of version 1.
    pub metadata_rel: &'static str,
    /// The `rel` in a JSON schema.
    pub schema_rel: &'static str,
    pub method: &'static str,
    pub href: String,
}

pub fn templates(unit: &Unit<'_>, set: &EntitySet) -> Vec<Template> {
    let url = unit.type_url(set);
    let has_key = !set.key.is_empty();
    let mut all = Vec::new();
    let mut add = |metadata_rel, schema_rel, method, subpath: &str| {
        all.push(Template { metadata_rel, schema_rel, method, href: format!("{url}{subpath}") });
    };
    if has_key && set.offers(Permission::Read) {
        add("find", "find", "GET", "/{primaryKey}");
    }
    if has_key && set.offers(Permission::Create) {
        add("persist", "create", "PUT", "");
    }
    if set.offers(Permission::Create) || (has_key && set.offers(Permission::Update)) {
        add("update", "update", "POST", "");
    }
    if has_key && set.offers(Permission::Delete) {
        add("delete", "delete", "DELETE", "/{primaryKey}");
    }
    all
}

/// The URL of a query, with a placeholder for each of `parameters`.
pub fn query_url<'p>(
    unit: &Unit<'_>,
    query: &NamedQuery<'_>,
    parameters: impl IntoIterator<Item = &'p Parameter>,
) -> String {
    let mut url = unit.url_of("query", &query.name);
    for parameter in parameters {
        let _ = write!(url, ";{0}={{{0}}}", encode_segment(&parameter.name));
    }
    url
}

pub fn method_of(query: &NamedQuery<'_>) -> &'static str {
    if query.writes() { "POST" } else { "GET" }
}
