//! The `metadata-catalog` resources.

use super::links::{method_of, query_url};
use super::schema::SCHEMA;
use crate::catalog::{EntitySet, Fallback};
use crate::dialect::jpars::show::{Link, Syntax, Writer};
use crate::dialect::jpars::unit::{NamedQuery, Unit};
use crate::dialect::kit::Response;
use crate::dialect::kit::response::JSON;

pub fn units(unit: &Unit<'_>, syntax: Syntax) -> Response {
    let write_unit = |out: &mut Writer<'_>| {
        out.string("name", unit.name);
        write_canonical(unit, out);
    };
    syntax.document("contextsCatalog", |out| {
        out.object(|out| out.list("items", |out| out.object(write_unit)))
    })
}

pub fn all(unit: &Unit<'_>) -> Response {
    document(|out| {
        out.object(|out| {
            out.list("items", |out| {
                for set in unit.types() {
                    write_type(unit, set, out);
                }
                for query in unit.queries() {
                    write_query(unit, &query, out);
                }
            });
            write_canonical(unit, out);
        })
    })
}

pub fn of_type(unit: &Unit<'_>, set: &EntitySet) -> Response {
    document(|out| write_type(unit, set, out))
}

pub fn of_query(unit: &Unit<'_>, query: &NamedQuery<'_>) -> Response {
    document(|out| write_query(unit, query, out))
}

fn document(write: impl FnOnce(&mut Writer<'_>)) -> Response {
    Syntax::Json.document("", write)
}

fn write_canonical(unit: &Unit<'_>, out: &mut Writer<'_>) {
    out.links("links", [Link::new("canonical", &format!("{}/metadata-catalog", unit.url))]);
}

fn write_type(unit: &Unit<'_>, set: &EntitySet, out: &mut Writer<'_>) {
    let name = unit.type_name(set);
    write_item(
        name,
        &unit.url_of("metadata-catalog/entity", name),
        Link::new("describes", &unit.type_url(set)),
        out,
    );
}

/// The link has the method of a query that writes, and a placeholder for each required parameter.
fn write_query(unit: &Unit<'_>, query: &NamedQuery<'_>, out: &mut Writer<'_>) {
    let url = query_url(
        unit,
        query,
        query.parameters().iter().filter(|parameter| parameter.fallback == Fallback::None),
    );
    let described =
        Link { method: query.writes().then(|| method_of(query)), ..Link::new("describes", &url) };
    write_item(&query.name, &unit.url_of("metadata-catalog/query", &query.name), described, out);
}

fn write_item(name: &str, url: &str, described: Link<'_>, out: &mut Writer<'_>) {
    out.object(|out| {
        out.string("name", name);
        out.links(
            "links",
            [
                Link::new("alternate", url).with_media_type(SCHEMA),
                Link::new("canonical", url).with_media_type(JSON),
                described,
            ],
        );
    });
}
