//! The `metadata-catalog` resources.

use super::{SCHEMA, method_of, query_url};
use crate::catalog::{EntitySet, Fallback};
use crate::dialect::jpars::show::{Link, Out, Syntax};
use crate::dialect::jpars::unit::{NamedQuery, Unit};
use crate::dialect::kit::Response;
use crate::dialect::kit::response::JSON;

pub fn units(unit: &Unit<'_>, syntax: Syntax) -> Response {
    let write_unit = |out: &mut Out<'_>| {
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
                unit.types().for_each(|set| write_type(unit, set, out));
                unit.queries().iter().for_each(|query| write_query(unit, query, out));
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

fn document(write: impl FnOnce(&mut Out<'_>)) -> Response {
    Syntax::Json.document("", write)
}

fn write_canonical(unit: &Unit<'_>, out: &mut Out<'_>) {
    out.links("links", [Link::new("canonical", &format!("{}/metadata-catalog", unit.url))]);
}

fn write_type(unit: &Unit<'_>, set: &EntitySet, out: &mut Out<'_>) {
    let name = unit.type_name(set);
    write_item(
        name,
        &unit.url_of("metadata-catalog/entity", name),
        Link::new("describes", &unit.type_url(set)),
        out,
    );
}

/// Where a plain GET would not run it, its link says what would.
fn write_query(unit: &Unit<'_>, query: &NamedQuery<'_>, out: &mut Out<'_>) {
    let url = query_url(
        unit,
        query,
        query.parameters().iter().filter(|parameter| parameter.fallback == Fallback::None),
    );
    let described =
        Link { method: query.writes().then(|| method_of(query)), ..Link::new("describes", &url) };
    write_item(&query.name, &unit.url_of("metadata-catalog/query", &query.name), described, out);
}

fn write_item(name: &str, url: &str, described: Link<'_>, out: &mut Out<'_>) {
    out.object(|out| {
        out.string("name", name);
        out.links(
            "links",
            [
                Link::new("alternate", url).typed(SCHEMA),
                Link::new("canonical", url).typed(JSON),
                described,
            ],
        );
    });
}
