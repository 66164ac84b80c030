//! The `metadata` resources.

use super::java;
use super::links::{method_of, query_url, templates};
use crate::catalog::EntitySet;
use crate::dialect::jpars::show::{Link, Syntax, Writer};
use crate::dialect::jpars::unit::{NamedQuery, Origin, Unit};
use crate::dialect::kit::Response;
use crate::value::Sink;

pub fn units(unit: &Unit<'_>, syntax: Syntax) -> Response {
    syntax.list_document(|out| {
        out.reference(
            Link::new(unit.name, &format!("{}/metadata", unit.url))
                .with_method(syntax.media_type()),
        )
    })
}

pub fn types(unit: &Unit<'_>, syntax: Syntax) -> Response {
    let write_types = |out: &mut Writer<'_>| {
        for entity_type in unit.types().map(|set| unit.type_name(set)) {
            out.reference(
                Link::new(entity_type, &unit.url_of("metadata/entity", entity_type))
                    .with_method(syntax.media_type()),
            );
        }
    };
    syntax.document("persistenceUnit", |out| {
        out.object(|out| {
            out.string("persistenceUnitName", unit.name);
            out.list("types", write_types);
        })
    })
}

pub fn descriptor(unit: &Unit<'_>, set: &EntitySet, syntax: Syntax) -> Response {
    let values =
        unit.attributes(set).map(|each| (&each.name, java::of_value(unit, &each.value_type)));
    let relationships =
        set.associations.iter().map(|each| (&each.name, java::of_relationship(unit, each)));
    let attributes = values.chain(relationships);
    let write_members = |out: &mut Writer<'_>| {
        out.string("name", unit.type_name(set));
        out.list("attributes", |out| {
            for (name, java_type) in attributes {
                out.object(|out| {
                    out.string("name", name);
                    out.string("type", &java_type);
                });
            }
        });
        out.list("linkTemplates", |out| {
            for each in templates(unit, set) {
                write_template(each.method, &each.href, each.metadata_rel, out);
            }
        });
        out.list("queries", |out| {
            for query in unit.queries().iter().filter(|query| query.belongs_to(unit, set)) {
                write_query(unit, query, out);
            }
        });
    };
    syntax.document("descriptor", |out| out.object(write_members))
}

pub fn queries(unit: &Unit<'_>, queries: &[NamedQuery<'_>], syntax: Syntax) -> Response {
    syntax.list_document(|out| queries.iter().for_each(|query| write_query(unit, query, out)))
}

fn write_query(unit: &Unit<'_>, query: &NamedQuery<'_>, out: &mut Writer<'_>) {
    let return_types: Vec<String> = match (query.entities(), query.report()) {
        (Some(set), _) => vec![unit.type_name(set).to_owned()],
        (_, Some(report)) => report
            .properties
            .iter()
            .map(|column| java::of_value(unit, &column.value_type))
            .collect(),
        _ => unit
            .types()
            .filter(|set| query.belongs_to(unit, set))
            .map(|set| unit.type_name(set).to_owned())
            .collect(),
    };
    out.object(|out| {
        out.string("queryName", &query.name);
        out.list("returnTypes", |out| return_types.iter().for_each(|name| out.text(name)));
        out.member("linkTemplate");
        write_template(
            method_of(query),
            &query_url(unit, query, query.parameters()),
            "execute",
            out,
        );
        match query.origin {
            Origin::All(set) => {
                out.string("jpql", &format!("SELECT e FROM {} e", unit.type_name(set)))
            }
            Origin::Defined(callable, _) => out.string("jpql", &callable.published_sql),
        }
    });
}

fn write_template(method: &str, href: &str, rel: &str, out: &mut Writer<'_>) {
    out.object(|out| {
        out.string("method", &method.to_lowercase());
        out.string("href", href);
        out.string("rel", rel);
    });
}
