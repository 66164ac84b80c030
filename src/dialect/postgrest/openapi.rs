//! The description at the root, in OpenAPI 2.0. Tools read the keys out of the descriptions of the columns.

use http::header::HOST;
use http::{Method, Uri};
use serde_json::{Map, Value, json};

use super::context::{self, Context};
use super::media;
use super::model::table_name;
use super::settings::OpenApiMode;
use super::table::takes;
use crate::catalog::{Callable, EntitySet, Fallback, Join, Multiplicity, Permission, Property};
use crate::dialect::kit::{Response, response};
use crate::error::Result;
use crate::value::{Kind, Type};

const FORMATS: [&str; 4] = [
    "application/json",
    "application/vnd.pgrst.object+json;nulls=stripped",
    "application/vnd.pgrst.object+json",
    "text/csv",
];

pub fn answer(context: &Context<'_>) -> Result<Response> {
    match *context.request.method {
        Method::GET | Method::HEAD => {}
        Method::OPTIONS => return Ok(context::options("OPTIONS,GET,HEAD")),
        _ => return Err(context::bad_method(context.request.method)),
    }
    let accepted = media::accepted(context);
    if !accepted.is_empty()
        && !accepted
            .iter()
            .any(|it| ["application/openapi+json", "application/json", "*/*"].contains(&it.value()))
    {
        return Err(media::not_acceptable(&accepted));
    }
    let document = tokio::task::block_in_place(|| document(context));
    let mut response = response::json("application/openapi+json; charset=utf-8", &document);
    context.add_profile(&mut response);
    Ok(response)
}

fn document(context: &Context<'_>) -> Value {
    let Context { settings, schema, catalog, relational, .. } = context;
    let shows_all = settings.openapi == OpenApiMode::IgnorePrivileges;
    let root = json!({"get": {"tags": ["Introspection"], "summary": "This document", "produces": ["application/openapi+json", "application/json"], "responses": {"200": {"description": "OK"}}}});
    let mut paths = Map::from_iter([("/".to_owned(), root)]);
    let (mut definitions, mut parameters) = (Map::new(), common_parameters());
    for (name, set) in schema
        .tables
        .iter()
        .map(|(name, id)| (name, catalog.get(*id)))
        .filter(|(_, set)| shows_all || set.is_usable())
    {
        paths.insert(format!("/{name}"), table_path(context, name, set));
        definitions.insert(name.clone(), definition(context, set));
        let body = json!({"name": name, "description": name, "required": false, "in": "body", "schema": reference("definitions", name)});
        parameters.insert(format!("body.{name}"), body);
        for property in set.published_properties() {
            let filter = json!({"name": property.name, "description": property.description, "required": false, "in": "query", "type": "string"});
            parameters.insert(format!("rowFilter.{name}.{}", property.name), filter);
        }
    }
    for (name, overloads) in &schema.functions {
        let mut shown = overloads
            .iter()
            .map(|&index| &relational.functions[index])
            .filter(|it| shows_all || it.is_granted);
        paths.extend(
            shown.next_back().map(|it| (format!("/rpc/{name}"), function_path(name, &it.callable))),
        );
    }
    let (title, description) = summary(relational.schema_descriptions.get(context.schema_name));
    let url = settings
        .openapi_url
        .clone()
        .or_else(|| context.request.base_url.parse::<Uri>().ok())
        .unwrap_or_default();
    let mut document = json!({
        "swagger": "2.0",
        "info": {"title": title.unwrap_or("rowgate API"), "description": description, "version": env!("CARGO_PKG_VERSION")},
        "host": url.authority().map(|it| it.as_str()).or_else(|| context.request.headers.get(HOST)?.to_str().ok()),
        "basePath": url.path(),
        "schemes": [url.scheme_str().unwrap_or("http")],
        "consumes": FORMATS,
        "produces": FORMATS,
        "paths": paths,
        "definitions": definitions,
        "parameters": parameters,
    });
    if settings.openapi_has_security {
        document["securityDefinitions"] = json!({"JWT": {"type": "apiKey", "in": "header", "name": "Authorization", "description": "The word Bearer, a space, and the token"}});
        document["security"] = json!([{"JWT": []}]);
    }
    drop_nulls(&mut document);
    document
}

fn table_path(context: &Context<'_>, name: &str, set: &EntitySet) -> Value {
    let (summary, description) = summary(set.description.as_ref());
    let filters = Vec::from_iter(
        set.published_properties().map(|it| format!("rowFilter.{name}.{}", it.name)),
    );
    let body = format!("body.{name}");
    let operation = |filters: &[String], others: &[&str], responses: Value| {
        let parameters = filters
            .iter()
            .map(String::as_str)
            .chain(others.iter().copied())
            .map(|it| reference("parameters", it));
        json!({"tags": [name], "summary": summary, "description": description, "parameters": Vec::from_iter(parameters), "responses": responses})
    };
    let rows = json!({"200": {"description": "OK", "schema": {"type": "array", "items": reference("definitions", name)}}, "206": {"description": "Partial Content"}});
    let nothing = json!({"204": {"description": "No Content"}});
    let all = [
        (
            "get",
            Permission::Read,
            operation(
                &filters,
                &["select", "order", "range", "rangeUnit", "offset", "limit", "preferCount"],
                rows,
            ),
        ),
        (
            "post",
            Permission::Create,
            operation(
                &[],
                &[&body, "select", "preferPost"],
                json!({"201": {"description": "Created"}}),
            ),
        ),
        (
            "patch",
            Permission::Update,
            operation(&filters, &[&body, "preferReturn"], nothing.clone()),
        ),
        ("delete", Permission::Delete, operation(&filters, &["preferReturn"], nothing)),
    ];
    Value::from_iter(
        all.into_iter()
            .filter(|(_, it, _)| takes(context, set, *it))
            .map(|(method, _, operation)| (method, operation)),
    )
}

fn definition(context: &Context<'_>, set: &EntitySet) -> Value {
    let required =
        Vec::from_iter(set.published_properties().filter(|it| !it.is_nullable).map(|it| &it.name));
    let properties = Map::from_iter(
        set.published_properties().map(|it| (it.name.clone(), column(context, set, it))),
    );
    json!({"type": "object", "description": set.description, "required": Some(required).filter(|it| !it.is_empty()), "properties": properties})
}

fn column(context: &Context<'_>, set: &EntitySet, property: &Property) -> Value {
    let table = context.relational.table(set);
    let mut notes = Vec::new();
    if table.primary_key.iter().any(|it| it.column == property.column) {
        notes.push("This is a Primary Key.<pk/>".to_owned());
    }
    let to_parents = table.relationships.iter().filter(|it| {
        matches!(it.join, Join::ForeignKey { .. })
            && it.association.multiplicity == Multiplicity::ManyToOne
    });
    let mut parents = to_parents.filter_map(|it| match &it.association.columns[..] {
        [pair] if pair.near.column == property.column => Some((
            table_name(context.catalog.get(it.association.target), context.catalog),
            &pair.far.name,
        )),
        _ => None,
    });
    notes.extend(parents.next().map(|(table, column)| {
        format!(
            "This is a Foreign Key to `{table}.{column}`.<fk table='{table}' column='{column}'/>"
        )
    }));
    let note = (!notes.is_empty()).then(|| format!("Note:\n{}", notes.join("\n")));
    let description = Vec::from_iter(property.description.iter().cloned().chain(note)).join("\n\n");
    let mut schema = value_schema(&property.value_type);
    schema["description"] = Some(description).filter(|it| !it.is_empty()).into();
    schema["default"] = property
        .default
        .as_deref()
        .and_then(|it| serde_json::from_str(it).ok())
        .unwrap_or_default();
    if property.value_type.kind == Kind::Text {
        schema["maxLength"] = property
            .declared_type
            .split(['(', ')'])
            .nth(1)
            .and_then(|it| it.parse::<u32>().ok())
            .into();
    }
    schema
}

fn function_path(name: &str, callable: &Callable) -> Value {
    let (summary, description) = summary(callable.description.as_ref());
    let named = || callable.inputs().map(|it| (it.own_name.as_ref().map_or("", |_| &it.name), it));
    let required = Vec::from_iter(
        named().filter(|(_, it)| it.fallback == Fallback::None).map(|(name, _)| name),
    );
    let properties =
        Map::from_iter(named().map(|(name, it)| (name.to_owned(), value_schema(&it.value_type))));
    let schema = json!({"type": "object", "description": callable.description, "required": Some(required).filter(|it| !it.is_empty()), "properties": properties});
    let in_query = named().map(|(name, it)| {
        let mut parameter = match &it.value_type.kind {
            Kind::Array(element) if it.is_variadic => json!({"type": "array", "collectionFormat": "multi", "items": value_schema(element)}),
            kind if kind.is_structured() => json!({"type": "string", "format": format_of(&it.value_type)}),
            _ => value_schema(&it.value_type),
        };
        (parameter["name"], parameter["in"], parameter["required"]) = (name.into(), "query".into(), (it.fallback == Fallback::None).into());
        parameter
    });
    let operation = |parameters: Value| json!({"tags": [format!("(rpc) {name}")], "summary": summary, "description": description, "produces": FORMATS[..3], "parameters": parameters, "responses": {"200": {"description": "OK"}}});
    json!({
        "get": (!callable.writes).then(|| operation(in_query.collect())),
        "post": operation(json!([{"name": "args", "in": "body", "required": true, "schema": schema}])),
    })
}

fn value_schema(value_type: &Type) -> Value {
    let (json_type, format) = match &value_type.kind {
        Kind::SmallInt | Kind::Integer => (Some("integer"), Some("int32")),
        Kind::BigInt => (Some("integer"), Some("int64")),
        Kind::Real | Kind::Double | Kind::Numeric => (Some("number"), None),
        Kind::Boolean => (Some("boolean"), None),
        Kind::Array(_) => (Some("array"), None),
        Kind::Json | Kind::Jsonb => (None, None),
        _ => (Some("string"), None),
    };
    json!({
        "type": json_type,
        "format": format.map_or_else(|| format_of(value_type), str::to_owned),
        "items": if let Kind::Array(element) = &value_type.kind { json!({"type": value_schema(element)["type"]}) } else { Value::Null },
        "enum": if let Kind::Enum(labels) = &value_type.kind { json!(labels) } else { Value::Null },
    })
}

fn format_of(value_type: &Type) -> String {
    match &value_type.kind {
        Kind::Array(element) => format_of(element) + "[]",
        _ if value_type.name.schema != "pg_catalog" => {
            format!("{}.{}", value_type.name.schema, value_type.name.name)
        }
        _ => value_type.label.replace("bpchar", "character").replace("\"bit\"", "bit"),
    }
}

fn common_parameters() -> Map<String, Value> {
    let returns = ["return=representation", "return=minimal", "return=headers-only"];
    let resolutions = ["resolution=ignore-duplicates", "resolution=merge-duplicates"];
    let all: [(&str, &str, &str, &str, &[&str]); 10] = [
        ("select", "select", "query", "The columns and the embeds to give", &[]),
        (
            "on_conflict",
            "on_conflict",
            "query",
            "The unique columns by which an upsert finds its rows",
            &[],
        ),
        ("order", "order", "query", "The columns to sort by", &[]),
        ("offset", "offset", "query", "How many rows to skip", &[]),
        ("limit", "limit", "query", "The most rows to give", &[]),
        ("range", "Range", "header", "The first and the last row to give, counted from 0", &[]),
        ("rangeUnit", "Range-Unit", "header", "Always items", &[]),
        (
            "preferCount",
            "Prefer",
            "header",
            "How to count the rows",
            &["count=exact", "count=planned", "count=estimated"],
        ),
        ("preferReturn", "Prefer", "header", "What to answer", &returns),
        (
            "preferPost",
            "Prefer",
            "header",
            "What to answer, and what to do about a duplicate",
            &[&returns[..], &resolutions].concat(),
        ),
    ];
    let parameter = |(key, name, place, description, values): (&str, &str, &str, &str, &[&str])| {
        let values = Some(values).filter(|it| !it.is_empty());
        (
            key.to_owned(),
            json!({"name": name, "in": place, "description": description, "required": false, "type": "string", "enum": values}),
        )
    };
    all.into_iter().map(parameter).collect()
}

fn reference(section: &str, name: &str) -> Value {
    json!({"$ref": format!("#/{section}/{}", name.replace('~', "~0").replace('/', "~1"))})
}

/// The first line of a comment, and the rest of it.
fn summary(comment: Option<&String>) -> (Option<&str>, Option<&str>) {
    let Some(comment) = comment else { return (None, None) };
    let (first, rest) = comment.split_once('\n').unwrap_or((comment, ""));
    (Some(first), Some(rest.trim_start_matches('\n')).filter(|it| !it.is_empty()))
}

fn drop_nulls(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.retain(|_, it| !it.is_null());
            members
                .iter_mut()
                .filter(|(name, it)| *name != "default" || it.get("format").is_some())
                .for_each(|(_, it)| drop_nulls(it));
        }
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}
