//! Named queries.

use std::sync::Arc;

use super::Context;
use super::body::in_our_form;
use super::fault::OTHER;
use super::parameters::{FIRST_RESULT, Fields, MAX_RESULTS, MAX_ROWS};
use super::read::{Collection, list};
use super::route::Call;
use super::show::{Document, Frame, Syntax};
use super::unit::Origin;
use crate::catalog::Callable;
use crate::dialect::kit::conditional::conditions;
use crate::dialect::kit::response::{self, BYTES};
use crate::dialect::kit::{Response, negotiate};
use crate::engine::Session;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Address, Input, Members};
use crate::plan::{self, Invocation, Source};
use crate::value::{Kind, Sink, content};

pub async fn run(context: &Context<'_>, call: &Call<'_>) -> Result<Response> {
    let name = &*call.query.name;
    let source = match (call.query.origin, call.arguments.first()) {
        (Origin::All(_), Some((argument, _))) => {
            return Err(Error::new(
                Code::UnknownParameter,
                format!("`{name}` has no parameter `{}`.", excerpt(argument)),
            ));
        }
        (Origin::All(set), None) => {
            Source::resolve(context.unit.catalog, &Address::Set { set: set.name.clone() })?
        }
        (Origin::Defined(callable), _) => {
            let invocation = Arc::new(invocation(context, callable, call)?);
            match Source::called_for_entities(plan::Call {
                invocation: invocation.clone(),
                returned: None,
            }) {
                Some(source) => source,
                None => return update(context, &invocation).await,
            }
        }
    };
    if call.wants_one {
        return single(context, name, source).await;
    }
    let collection = Collection {
        name,
        source,
        page: call.query.page(),
        hinted: context.parameters.hinted_span()?,
    };
    list(context, collection).await?.ok_or_else(Error::no_entity)
}

/// Of a parameter that is repeated, the first counts, unless it is an array.
fn invocation(
    context: &Context<'_>,
    callable: &Arc<Callable>,
    call: &Call<'_>,
) -> Result<Invocation> {
    let is_only_in_query = |name: &&str| {
        callable.input(name).is_some()
            && !["limit", "offset", "fields"].contains(name)
            && call.arguments.iter().all(|(given, _)| given != name)
    };
    if let Some(name) = context.parameters.all().map(|(name, _)| name).find(is_only_in_query) {
        let error = Error::new(
            Code::InvalidParameter,
            format!("`{name}` is a parameter of the query, and no hint."),
        );
        return Err(error.hint(format!("Write it after the query's name, as `;{name}=…`.")));
    }
    let mut given = Members::new();
    for (name, text) in &call.arguments {
        let (input, value_type) =
            (Input::Text(text.into()), callable.input(name).map(|it| &it.value_type));
        let is_array = value_type.is_some_and(|it| matches!(it.kind, Kind::Array(_)));
        if is_array || given.iter().all(|(earlier, _)| earlier != name) {
            given.push((
                name.into(),
                value_type.and_then(|it| in_our_form(&input, it)).unwrap_or(input),
            ));
        }
    }
    Invocation::choose(std::slice::from_ref(callable), &given)
}

async fn update(context: &Context<'_>, invocation: &Invocation) -> Result<Response> {
    let (syntax, parameters) = (Syntax::accepted(context.request.headers)?, &context.parameters);
    if let Some(name) =
        [FIRST_RESULT, MAX_ROWS, "limit", "offset"].into_iter().find(|name| parameters.has(name))
    {
        return Err(Error::new(
            Code::InvalidParameter,
            format!("`{name}` does not go with a query that writes."),
        ));
    }
    let mut conditions = conditions(context.request, false)?;
    conditions.max_affected = conditions
        .max_affected
        .into_iter()
        .chain(parameters.number(MAX_RESULTS, 0)?.map(i64::unsigned_abs))
        .min();
    let mut session = Session::atomic(context.engine);
    let count = loop {
        let outcome = session.call(invocation, &conditions).await;
        if let Some(outcome) = session.conclude(outcome).await {
            break outcome?.count.to_string();
        }
    };
    Ok(syntax.document("result", |out| match syntax {
        Syntax::Json => out.object(|out| {
            out.member("value");
            out.bare(&count);
        }),
        Syntax::Xml => out.bare(&count),
    }))
}

async fn single(context: &Context<'_>, name: &str, source: Source) -> Result<Response> {
    let is_binary = source.set.entity_type.is_empty()
        && matches!(&source.set.properties[..], [only] if matches!(only.value_type.kind, Kind::Bytes));
    let offers = [&Syntax::MEDIA_TYPES[..], if is_binary { &[BYTES] } else { &[] }].concat();
    let media_type = negotiate::media_type(&offers, context.request.headers)?;
    let fields = if media_type == BYTES { Fields::All } else { context.fields()? };
    let hinted = context.parameters.hinted_span()?;
    let (plan, rows) = context.plan(source, &fields, hinted)?;
    let not_one = |found: &str| {
        Error::new(Code::NotFound, format!("`{name}` gives {found}, where one is wanted."))
            .numbered(OTHER)
    };
    let row = match Session::reading(context.engine).first_two(&plan, hinted.limit).await? {
        [Some(row), None] => row,
        [None, _] => return Err(not_one("no row")),
        _ => return Err(not_one("several rows")),
    };
    if media_type == BYTES {
        let bytes = content(row.cell(0)?, &plan.selection.projection.properties[0].value_type)?;
        return bytes.map(response::attachment).ok_or_else(|| not_one("null and no value"));
    }
    let syntax = Syntax::of(media_type);
    let document = Document::new(syntax, Frame::Alone(Some(context.requested_url())), rows);
    Ok(response::whole(syntax.media_type(), document.of_one(&plan.selection, &row)?))
}
