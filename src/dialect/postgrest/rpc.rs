//! Calls of functions, at `/rpc/{name}`.

use std::collections::BTreeSet;
use std::sync::Arc;

use http::header::CONTENT_TYPE;
use http::{Method, StatusCode};
use tokio_postgres::types::Type as Pg;

use super::body::{self, FORM, Payload};
use super::context::{self, Context};
use super::error::{Pgrst, similar};
use super::media::{self, Subject};
use super::parse::{Item, Parameters, pairs};

use crate::catalog::{Callable, EntitySet, Fallback, Parameter, RelationalFunction};
use crate::dialect::kit::media::BYTES;
use crate::dialect::kit::{Labels, RequestBody, Response};
use crate::engine::Content;
use crate::error::{Error, Result, excerpt};
use crate::operation::relational::{OutputValue, RelationalAction};
use crate::operation::{Argument, Invocation};
use crate::value::{Kind, array_literal, json_text};

enum Arguments {
    Text(Vec<(String, String)>),
    Json(Payload),
    /// A body for a function whose only parameter has no name, and is of this type.
    Whole(Pg, Vec<u8>),
}

pub async fn answer(
    context: &Context<'_>,
    name: &str,
    body: &mut RequestBody,
    labels: &mut Labels,
) -> Result<Response> {
    let method = context.request.method;
    if ![Method::GET, Method::HEAD, Method::POST, Method::OPTIONS].contains(method) {
        return Err(Pgrst::BadRpcMethod.error(format!("A function cannot be called by {method}.")));
    }
    let Parameters { mut root, columns, arguments, .. } =
        context.parameters(method != Method::POST)?;
    let arguments = if method == Method::POST {
        read_body(context, body, columns).await?
    } else {
        Arguments::Text(arguments)
    };
    let (function, takes_whole_body) = choose(context, name, &arguments)?;
    let callable = &function.callable;
    labels.set = Some(format!("$functions/{}", callable.name));
    if method == Method::OPTIONS {
        return Ok(context::options(if callable.writes {
            "OPTIONS,POST"
        } else {
            "OPTIONS,GET,HEAD,POST"
        }));
    }

    let (rows, nothing) = (callable.rows(), EntitySet::default());
    let set = rows.map_or(&nothing, |rows| &rows.set);
    let subject = Subject { set, function: Some(function), has_whole_rows: root.has_whole_rows() };
    if set.is_scalar || rows.is_none() {
        root.items = set
            .properties
            .iter()
            .map(|it| Item::Value(OutputValue::property("pgrst_scalar", &it.name)))
            .collect();
    }
    let query = context.query(set, root)?;
    let media = media::negotiate(context, subject)?;
    let (is_single, at_most) =
        (rows.is_none_or(|rows| rows.is_single), context.prefer.max_affected());
    if is_single && at_most.is_some() {
        return Err(Pgrst::MaxAffectedOfScalar
            .error("The preference max-affected needs a function that returns a set."));
    }
    let arguments = if takes_whole_body {
        vec![arguments.into_whole()]
    } else {
        callable.parameters.iter().map(|it| arguments.get(it)).collect()
    };
    let action = RelationalAction::Call {
        invocation: Arc::new(Invocation {
            callable: callable.clone(),
            arguments,
            max_affected: None,
        }),
        is_read_only: method != Method::POST,
        allows_dry_run: context.settings.transaction_end.covers_functions,
    };
    let mut response = context.page(action, query, &media, is_single, at_most).await?;
    if rows.is_none() && media.explain.is_none() {
        *response.status_mut() = StatusCode::NO_CONTENT;
        *response.body_mut() = Content::Whole(Default::default());
        response.headers_mut().remove(CONTENT_TYPE);
    }
    Ok(response)
}

async fn read_body(
    context: &Context<'_>,
    body: &mut RequestBody,
    columns: Option<Vec<String>>,
) -> Result<Arguments> {
    let (request, media_type) = (context.request, body::media_type(context.request));
    if media_type == BYTES {
        return Ok(Arguments::Whole(
            Pg::BYTEA,
            body.binary(request.headers, request.limits.body_bytes).await?,
        ));
    }
    let mut text = body::text(request, body).await?;
    if text.is_empty() && body::is_json(&media_type) {
        text = Arc::new("{}".into());
    }
    Ok(match media_type.as_str() {
        "text/plain" => Arguments::Whole(Pg::TEXT, text.as_bytes().into()),
        "text/xml" => Arguments::Whole(Pg::XML, text.as_bytes().into()),
        FORM => Arguments::Text(
            pairs(&text)?
                .into_iter()
                .map(|(name, value)| (name, value.unwrap_or_default()))
                .collect(),
        ),
        _ => Arguments::Json(Payload::new(text, &media_type, columns, request.limits.nesting)?),
    })
}

/// Overloads are told apart by the names of the arguments alone. Also returns whether the body is the one argument.
fn choose<'c>(
    context: &Context<'c>,
    name: &str,
    arguments: &Arguments,
) -> Result<(&'c RelationalFunction, bool)> {
    let overloads = context
        .schema
        .functions
        .get(name)
        .into_iter()
        .flatten()
        .map(|&index| &context.relational.functions[index]);
    let given = arguments.names();
    let by_names = Vec::from_iter(overloads.clone().filter(|it| {
        !matches!(arguments, Arguments::Whole(..)) && takes_names(&it.callable, &given)
    }));
    let takes_whole_body = by_names.is_empty();
    let fitting = if takes_whole_body {
        overloads.filter(|it| arguments.fits_only_parameter_of(&it.callable)).collect()
    } else {
        by_names
    };
    match fitting[..] {
        [only] => Ok((only, takes_whole_body)),
        [] => Err(no_function(context, name, &given)),
        _ => {
            let signatures =
                Vec::from_iter(fitting.iter().map(|it| it.callable.signature())).join(", ");
            Err(Pgrst::AmbiguousFunction
                .error(format!("The arguments fit more than one function: {signatures}"))
                .hint("Give the functions, or their parameters, different names."))
        }
    }
}

fn takes_names(callable: &Callable, given: &BTreeSet<&str>) -> bool {
    let is_given = |parameter: &Parameter| {
        parameter.own_name.is_some() && given.contains(parameter.name.as_str())
    };
    callable.inputs().filter(|it| is_given(it)).count() == given.len()
        && callable.inputs().all(|it| is_given(it) || it.fallback != Fallback::None)
}

fn no_function(
    Context { schema, schema_name, relational, catalog, .. }: &Context<'_>,
    name: &str,
    given: &BTreeSet<&str>,
) -> Error {
    if catalog.suspended().any(|it| it == name) {
        return Error::out_of_service(&format!("`{name}`"));
    }
    let message = format!(
        "Could not find the function {schema_name}.{}({}).",
        excerpt(name),
        excerpt(&Vec::from_iter(given.iter().copied()).join(", "))
    );
    let error = Pgrst::NoFunction.detailed(message, "No function has that name and parameters of those names, or takes a body of this type as its only parameter.");
    let granted = |places: &'_ Vec<usize>| {
        Vec::from_iter(
            places
                .iter()
                .map(|&index| &relational.functions[index])
                .filter(|it| it.is_granted)
                .map(|it| it.callable.signature()),
        )
    };
    match schema.functions.get(name).map(granted).filter(|it| !it.is_empty()) {
        Some(signatures) => error.hint(format!("There is {}.", signatures.join(", and "))),
        None => similar(
            error,
            name,
            schema
                .functions
                .iter()
                .filter(|(_, it)| it.iter().any(|&index| relational.functions[index].is_granted))
                .map(|(name, _)| name.as_str()),
        ),
    }
}

impl Arguments {
    fn names(&self) -> BTreeSet<&str> {
        match self {
            Self::Text(pairs) => pairs.iter().map(|(name, _)| name.as_str()).collect(),
            Self::Json(payload) => payload.columns.iter().map(String::as_str).collect(),
            Self::Whole(..) => BTreeSet::new(),
        }
    }

    fn fits_only_parameter_of(&self, callable: &Callable) -> bool {
        let [Parameter { own_name: None, value_type, .. }] = &callable.parameters[..] else {
            return false;
        };
        match self {
            Self::Text(_) => false,
            Self::Json(payload) => {
                payload.was_json && matches!(value_type.kind, Kind::Json | Kind::Jsonb)
            }
            Self::Whole(of_type, _) => value_type.oid == of_type.oid(),
        }
    }

    fn into_whole(self) -> Argument {
        match self {
            Self::Text(_) => Argument::Null,
            Self::Json(payload) => Argument::Text(payload.json().to_owned()),
            Self::Whole(Pg::BYTEA, bytes) => Argument::Bytes(bytes),
            Self::Whole(_, text) => Argument::Text(String::from_utf8_lossy(&text).into()),
        }
    }

    fn get(&self, parameter: &Parameter) -> Argument {
        let name = &parameter.name;
        match self {
            _ if parameter.own_name.is_none() || !self.names().contains(name.as_str()) => {
                Argument::Omitted
            }
            Self::Text(pairs) => {
                let mut values =
                    pairs.iter().filter(|(own, _)| own == name).map(|(_, value)| value);
                if parameter.is_variadic {
                    Argument::Text(array_literal(values, ','))
                } else {
                    values.next_back().cloned().map_or(Argument::Null, Argument::Text)
                }
            }
            Self::Json(payload) => {
                let row = json_text::items(payload.json())
                    .map_or(Some(payload.json()), |mut rows| rows.next());
                let member = row
                    .and_then(json_text::members)
                    .and_then(|members| members.filter(|(own, _)| own == name).last());
                member
                    .map_or(Argument::Null, |(_, json)| from_json(json, &parameter.value_type.kind))
            }
            Self::Whole(..) => Argument::Omitted,
        }
    }
}

/// As `json_to_record` would. A plain parameter lets PostgreSQL inline the function, which a subquery does not.
fn from_json(json: &str, kind: &Kind) -> Argument {
    match (json.as_bytes().first(), kind) {
        (Some(b'n'), _) => Argument::Null,
        (_, Kind::Json | Kind::Jsonb) => Argument::Text(json.to_owned()),
        (Some(b'"'), _) if let Some(text) = json_text::unquote(json) => {
            Argument::Text(text.into_owned())
        }
        (Some(b'"'), _) | (_, Kind::Array(_) | Kind::Composite(_)) => {
            Argument::Structured(json.to_owned())
        }
        _ => Argument::Text(json.to_owned()),
    }
}
