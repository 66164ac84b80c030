//! JSON schemas of what is really sent. Nothing is required, since any member may be left out.

use http::HeaderValue;
use http::header::CONTENT_TYPE;

use super::links::{method_of, query_url, templates};
use crate::catalog::{Association, EntitySet};
use crate::dialect::jpars::model::has_member;
use crate::dialect::jpars::show::{Link, Syntax, Writer, entity_in};
use crate::dialect::jpars::unit::{NamedQuery, Unit, Version};
use crate::dialect::kit::{Response, response};
use crate::value::{Kind, Sink, Type};

pub const SCHEMA: &str = "application/schema+json";

const SINGULAR: &str = "rest-schemas/#/singularResource";
const COLLECTION: &str = "rest-schemas/#/collectionBaseResource";

pub fn base() -> Response {
    response::whole(SCHEMA, include_str!("base_schemas.json"))
}

pub fn of_type(unit: &Unit<'_>, set: &EntitySet) -> Response {
    // The base schema would mistake an attribute called `links` for the protocol's own member.
    let base = if has_member(set, "links") { None } else { Some(SINGULAR) };
    document(
        &unit.url_of("metadata-catalog/entity", unit.type_name(set)),
        base,
        unit.type_name(set),
        |out| {
            if base.is_none() {
                out.string("type", "object");
            }
            out.nested("properties", |out| {
                for property in unit.attributes(set) {
                    out.nested(&property.name, |out| {
                        if unit.is_linked_collection(set, property) {
                            out.string("type", "object")
                        } else {
                            write_value(&property.value_type, out)
                        }
                    });
                }
                for association in
                    set.associations.iter().filter(|association| unit.is_member(set, association))
                {
                    out.nested(&association.name, |out| write_relationship(unit, association, out));
                }
            });
            let url = unit.type_url(set);
            let templates = templates(unit, set);
            let actions = templates
                .iter()
                .map(|each| Link::new(each.schema_rel, &each.href).with_method(each.method));
            out.links("links", [Link::new("describedby", &url)].into_iter().chain(actions));
        },
    )
}

pub fn of_query(unit: &Unit<'_>, query: &NamedQuery<'_>) -> Response {
    let row = query.entities().map_or("#/definitions/result".into(), |set| reference_to(unit, set));
    let base =
        if unit.version == Version::Two && !query.writes() { Some(COLLECTION) } else { None };
    document(&unit.url_of("metadata-catalog/query", &query.name), base, &query.name, |out| {
        match unit.version {
            _ if query.writes() => out.nested("properties", |out| {
                out.nested("value", |out| out.string("type", "integer"))
            }),
            Version::One => write_array_of(&row, out),
            Version::Two => write_items(&row, out),
        }
        if let Some(report) = query.report() {
            out.nested("definitions", |out| {
                out.nested("result", |out| write_report(unit, report, out))
            });
        }
        out.links(
            "links",
            [Link::new("execute", &query_url(unit, query, query.parameters()))
                .with_method(method_of(query))],
        );
    })
}

fn document(
    url: &str,
    base: Option<&str>,
    title: &str,
    write_rest: impl FnOnce(&mut Writer<'_>),
) -> Response {
    let mut response = Syntax::Json.document("", |out| {
        out.object(|out| {
            out.string("$schema", &format!("{url}#"));
            if let Some(base) = base {
                out.list("allOf", |out| out.object(|out| out.string("$ref", base)));
            }
            out.string("title", title);
            write_rest(out);
        })
    });
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(SCHEMA));
    response
}

fn reference_to(unit: &Unit<'_>, set: &EntitySet) -> String {
    unit.type_url(set) + "#"
}

fn write_relationship(unit: &Unit<'_>, association: &Association, out: &mut Writer<'_>) {
    let target = unit.target(association);
    match (association.multiplicity.is_single(), unit.version) {
        (true, Version::Two) if has_member(target, "links") => out.string("$ref", SINGULAR),
        (true, _) => out.string("$ref", &reference_to(unit, target)),
        (false, Version::One) => write_array_of(&reference_to(unit, target), out),
        (false, Version::Two) => {
            out.list("allOf", |out| out.object(|out| out.string("$ref", COLLECTION)));
            write_items(&reference_to(unit, target), out);
        }
    }
}

fn write_report(unit: &Unit<'_>, report: &EntitySet, out: &mut Writer<'_>) {
    out.nested("properties", |out| {
        for column in &report.properties {
            out.nested(&column.name, |out| match entity_in(unit, &column.value_type) {
                Some(set) => out.string("$ref", &reference_to(unit, set)),
                None => write_value(&column.value_type, out),
            });
        }
    });
}

fn write_items(reference: &str, out: &mut Writer<'_>) {
    out.nested("properties", |out| out.nested("items", |out| write_array_of(reference, out)));
}

fn write_array_of(reference: &str, out: &mut Writer<'_>) {
    out.string("type", "array");
    out.nested("items", |out| out.string("$ref", reference));
}

fn write_value(value_type: &Type, out: &mut Writer<'_>) {
    match &value_type.kind {
        Kind::Json | Kind::Jsonb => {}
        Kind::Boolean => out.string("type", "boolean"),
        Kind::SmallInt | Kind::Integer | Kind::BigInt => out.string("type", "number"),
        Kind::Real | Kind::Double | Kind::Numeric => {
            out.list("type", |out| {
                out.text("number");
                out.text("string");
            });
            out.string("pattern", "^(NaN|-?Infinity)$");
        }
        Kind::Array(_) | Kind::Vector => out.string("type", "array"),
        Kind::Composite(_) | Kind::Hstore | Kind::Geometry => out.string("type", "object"),
        Kind::Enum(labels) if !labels.is_empty() => {
            out.string("type", "string");
            out.list("enum", |out| labels.iter().for_each(|label| out.text(label)));
        }
        _ => out.string("type", "string"),
    }
}
