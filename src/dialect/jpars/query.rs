//! Named queries.

use std::sync::Arc;

use super::context::Context;
use super::fault::OTHER;
use super::java_time::from_java;
use super::parameters::{FIRST_RESULT, Fields, MAX_RESULTS, MAX_ROWS};
use super::read::{Collection, list};
use super::route::Call;
use super::show::{Document, Frame, Syntax};
use super::unit::Origin;
use crate::catalog::Callable;
use crate::dialect::kit::conditional::preconditions;
use crate::dialect::kit::response::{self, BYTES};
use crate::dialect::kit::{Response, negotiate};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Address, Input, Invocation, Members, Query, Read, Verb};
use crate::value::{Kind, Sink, content};

pub async fn run(context: &Context<'_>, call: &Call<'_>) -> Result<Response> {
    let name = &*call.query.name;
    let address = match (call.query.origin, call.arguments.first()) {
        (Origin::All(_), Some((argument, _))) => {
            return Err(Error::new(
                Code::UnknownParameter,
                format!("`{name}` has no parameter `{}`.", excerpt(argument)),
            ));
        }
        (Origin::All(set), None) => Address::set(set),
        (Origin::Defined(callable, defined), _) => {
            let invocation = invocation(context, callable, call)?;
            if callable.rows().is_none() {
                return update(context, invocation).await;
            }
            Address::Call {
                invocation: Arc::new(invocation),
                as_entities: defined.entities.clone(),
            }
        }
    };
    if call.wants_one {
        return single(context, name, address).await;
    }
    let collection = Collection {
        name,
        address,
        page: call.query.page(),
        hinted: context.parameters.hinted_range()?,
    };
    list(context, collection).await?.ok_or_else(Error::no_entity)
}

/// If a parameter is repeated, the first value counts, unless the parameter is an array.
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
            format!("`{name}` is a parameter of the query, not a query hint."),
        );
        return Err(error.hint(format!("Write it after the query's name, as `;{name}=…`.")));
    }
    let mut given = Members::new();
    for (name, text) in &call.arguments {
        let input = Input::Text(text.into());
        let value_type = callable.input(name).map(|it| &it.value_type);
        let is_array = value_type.is_some_and(|it| matches!(it.kind, Kind::Array(_)));
        if is_array || given.iter().all(|(earlier, _)| earlier != name) {
            given.push((
                name.into(),
                value_type.and_then(|it| from_java(&input, it)).unwrap_or(input),
            ));
        }
    }
    Invocation::choose(std::slice::from_ref(callable), &given)
}

async fn update(context: &Context<'_>, invocation: Invocation) -> Result<Response> {
    let syntax = Syntax::accepted(context.request.headers)?;
    let parameters = &context.parameters;
    if let Some(name) =
        [FIRST_RESULT, MAX_ROWS, "limit", "offset"].into_iter().find(|name| parameters.has(name))
    {
        return Err(Error::new(
            Code::InvalidParameter,
            format!("`{name}` cannot be used with a query that writes."),
        ));
    }
    let preferred = preconditions(context.request, false)?.max_affected;
    let max_affected = preferred
        .into_iter()
        .chain(parameters.number(MAX_RESULTS, 0)?.map(i64::unsigned_abs))
        .min();
    let invocation = Arc::new(Invocation { max_affected, ..invocation });
    let plan = context.plan(
        Address::Call { invocation, as_entities: None },
        Query::default(),
        Verb::Call,
    )?;
    let count = context.session.run(&plan, None).await?.count.unwrap_or(0).to_string();
    Ok(syntax.document("result", |out| match syntax {
        Syntax::Json => out.object(|out| {
            out.member("value");
            out.bare(&count);
        }),
        Syntax::Xml => out.bare(&count),
    }))
}

async fn single(context: &Context<'_>, name: &str, address: Address) -> Result<Response> {
    let set = address.target(context.unit.catalog)?;
    let is_binary = context.unit.type_name(set).is_empty()
        && matches!(&set.properties[..], [only] if matches!(only.value_type.kind, Kind::Bytes));
    let mut offers = Syntax::MEDIA_TYPES.to_vec();
    if is_binary {
        offers.push(BYTES);
    }
    let media_type = negotiate::media_type(&offers, context.request.headers)?;
    let fields = if media_type == BYTES { Fields::All } else { context.fields()? };
    let hinted = context.parameters.hinted_range()?;
    let (plan, rows) = context.plan_shown(address, &fields, hinted, Read::OnlyRow)?;
    let not_one = |found: &str| {
        Error::new(
            Code::NotFound,
            format!("`{name}` gives {found}, but exactly one result is required."),
        )
        .numbered(OTHER)
    };
    let syntax = Syntax::of(media_type);
    let outcome = if media_type == BYTES {
        context.session.run(&plan, None).await?
    } else {
        let encoder = Document::new(syntax, Frame::Alone(Some(context.requested_url())), rows);
        context.session.run(&plan, Some(Box::new(encoder))).await?
    };
    match (outcome.document, outcome.row) {
        (Some(document), _) => Ok(response::whole(syntax.media_type(), document.bytes)),
        (None, Some(row)) => {
            let bytes =
                content(row.cell(0)?, &plan.selection()?.projection.properties[0].value_type)?;
            bytes.map(response::attachment).ok_or_else(|| not_one("null in place of a value"))
        }
        (None, None) if outcome.count == Some(0) => Err(not_one("no row")),
        (None, None) => Err(not_one("several rows")),
    }
}
