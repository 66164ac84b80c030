//! Reads and writes of a table or a view.

use http::header::{CONTENT_LOCATION, LOCATION};
use http::{Method, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::answer::set_header;
use super::body::{self, Payload};
use super::context::{self, Context};
use super::error::Pgrst;
use super::media::{self, Subject};
use super::model::table_name;
use super::parse::{Parameters, pairs};
use super::range::content_range;
use super::resolve::property_as;
use crate::catalog::{EntitySet, Permission, SetId};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::{RequestBody, Response, percent, response};
use crate::engine::Content;
use crate::error::{Result, excerpt};
use crate::format::Shape;
use crate::operation::relational::{
    Condition, Field, GivenRows, Mutation, OnConflict, Output, RelationalAction,
    RelationalOperation, Rendering, RowBounds, SqlOperator, TableQuery, Test,
};
use crate::value::json_text;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub async fn answer(context: &Context<'_>, id: SetId, body: &mut RequestBody) -> Result<Response> {
    match *context.request.method {
        Method::GET | Method::HEAD => read(context, id).await,
        Method::OPTIONS => Ok(context::options(&allowed(context, context.catalog.get(id)))),
        Method::POST | Method::PUT | Method::PATCH | Method::DELETE => {
            Box::pin(write(context, id, body)).await
        }
        _ => Err(context::bad_method(context.request.method)),
    }
}

async fn read(context: &Context<'_>, id: SetId) -> Result<Response> {
    let (set, root) = (context.catalog.get(id), context.parameters(false)?.root);
    let subject = Subject { set: Some(set), function: None, has_whole_rows: root.has_whole_rows() };
    let query = context.query(set, root)?;
    let mut response = context
        .page(RelationalAction::Read(id), query, &media::negotiate(context, subject)?, false, None)
        .await?;
    let mut sorted = pairs(context.request.query)?;
    sorted.sort_by(|one, other| one.0.cmp(&other.0));
    let location = url(
        context,
        set,
        sorted.into_iter().map(|(name, value)| (name, value.unwrap_or_default())),
    );
    // Proxies refuse long headers.
    if location.len() <= MAX_LOCATION_BYTES {
        set_header(&mut response, CONTENT_LOCATION, &location);
    }
    Ok(response)
}

const MAX_LOCATION_BYTES: usize = 3 << 10;

async fn write(context: &Context<'_>, id: SetId, body: &mut RequestBody) -> Result<Response> {
    let Context { request, prefer, session, .. } = context;
    let (set, method) = (context.catalog.get(id), request.method);
    let Parameters { root, columns, on_conflict, without_value, .. } = context.parameters(false)?;
    let subject = Subject { set: Some(set), function: None, has_whole_rows: root.has_whole_rows() };
    let mut query = context.query(set, root)?;
    let key = primary_key(context, set);
    let limit = take_limit(method, &mut query, without_value.as_deref())?;
    if method == Method::PUT {
        check_put(&query, &key)?;
    }
    let media = media::negotiate(context, subject)?;
    session.require_writes()?;
    let payload = match *method {
        Method::DELETE => None,
        _ => {
            let (text, columns) =
                (body::text(request, body).await?, columns.filter(|_| method != Method::PUT));
            Some(planning(&text.clone(), || {
                Payload::new(text, &body::media_type(request), columns, request.limits.nesting)
            })?)
        }
    };

    let conflict = match *method {
        Method::PUT => Some(OnConflict { properties: key.clone(), updates: true }),
        Method::POST => prefer.get("resolution").map(|it| OnConflict {
            properties: on_conflict.unwrap_or(key.clone()),
            updates: it == "merge-duplicates",
        }),
        _ => None,
    };
    let conflict = conflict.filter(|it| !it.properties.is_empty());
    let (has_conflict, merges) =
        (conflict.is_some(), conflict.as_ref().is_some_and(|it| it.updates));
    let mutation = match &payload {
        None => Mutation::Delete,
        Some(payload) => {
            let applies_defaults = prefer.is("missing", "default") && method != Method::PUT;
            let rows = GivenRows {
                json: payload.rows()?,
                properties: payload.columns.clone(),
                applies_defaults,
            };
            if method == Method::PATCH {
                Mutation::Update(rows)
            } else {
                Mutation::Insert(rows, conflict)
            }
        }
    };
    if method == Method::POST {
        query.conditions.clear();
    }
    let shows_rows = prefer.is("return", "representation");
    let wants_location =
        method == Method::POST && prefer.is("return", "headers-only") && !key.is_empty();
    if wants_location {
        query = TableQuery {
            outputs: key.iter().map(|name| Output::Value(property_as(name, name))).collect(),
            ..TableQuery::default()
        };
    }
    let changes_stored = [Method::PATCH, Method::DELETE].contains(method);
    let operation = RelationalOperation {
        action: RelationalAction::Mutate(id, mutation),
        query,
        rendering: if wants_location {
            Some(Rendering::Json { strips_nulls: false })
        } else {
            shows_rows.then(|| media.rendering.clone())
        },
        count: prefer.count(),
        bounds: RowBounds {
            is_exactly_one: media.is_singular || method == Method::PUT,
            at_most: prefer
                .max_affected()
                .into_iter()
                .chain(limit)
                .min()
                .filter(|_| changes_stored),
        },
        explain: media.explain.clone(),
    };
    let shape = if media.is_singular && shows_rows { Shape::One } else { Shape::List };
    let outcome =
        context.run(operation, shape).await.map_err(|error| match error.facts.number {
            Some(number) if number == Pgrst::NotSingular as u16 && method == Method::PUT => {
                Pgrst::PutMismatch
                    .error("The PUT has not stored exactly one row.").hint("The body must have one row with the key in the URL, and no row that the API leaves out may have that key.")
            }
            _ => error,
        })?;

    let is_created = (method == Method::POST && !merges) || (merges && outcome.has_inserted);
    let list = match context.listing(outcome, &media) {
        Ok(list) => list,
        Err(plan) => return plan,
    };
    let status = match *method {
        _ if method != Method::POST && !shows_rows => StatusCode::NO_CONTENT,
        _ if is_created => StatusCode::CREATED,
        _ => StatusCode::OK,
    };
    let (rows, total) = (list.rows.unwrap_or_default(), list.count.map(|it| it.number()));
    let mut response = response::empty(status);
    match list.content {
        Content::Whole(keys) if wants_location && rows == 1 => set_header(
            &mut response,
            LOCATION,
            &url(context, set, key_filters(&String::from_utf8_lossy(&keys))),
        ),
        content if shows_rows => response = context.with_content(status, &media, content),
        _ => {}
    }
    let (range, preferences): (_, &[&str]) = match *method {
        Method::POST if has_conflict => (Some(0), &["resolution", "missing", "return"]),
        Method::POST => (Some(0), &["missing", "return"]),
        Method::PATCH => (Some(rows), &["missing", "return", "max-affected"]),
        Method::DELETE => (Some(0), &["return", "max-affected"]),
        _ => (None, &["return"]),
    };
    context.finish(&mut response, range.map(|rows| content_range(0, rows, total)), preferences);
    Ok(response)
}

/// A write changes every row that matches. So that it never changes more than its `limit` says, the limit becomes a guard.
fn take_limit(
    method: &Method,
    query: &mut TableQuery,
    without_value: Option<&str>,
) -> Result<Option<i64>> {
    let (limit, offset) = (query.limit.take(), std::mem::take(&mut query.offset));
    let changes_stored = [Method::PATCH, Method::DELETE].contains(method);
    if method == Method::PUT && (limit.is_some() || offset > 0) {
        Err(Pgrst::PutWithLimit.error("A PUT cannot have a limit or an offset."))
    } else if changes_stored && offset > 0 {
        Err(Pgrst::BadQuery.error("An update or a delete cannot skip rows by an offset."))
    } else if let Some(name) = without_value.filter(|_| changes_stored) {
        Err(Pgrst::BadQuery.error(format!(
            "The parameter '{}' has no value, so it would filter nothing.",
            excerpt(name)
        )))
    } else {
        Ok(limit)
    }
}

fn check_put(query: &TableQuery, key: &[String]) -> Result<()> {
    fn equated(condition: &Condition) -> Option<&String> {
        match condition {
            Condition::Test(Field { name, path }, Test::Operator(SqlOperator::Equal, None, _))
                if path.is_empty() =>
            {
                Some(name)
            }
            _ => None,
        }
    }
    let names: Option<Vec<&String>> = query.conditions.iter().map(equated).collect();
    if names.is_some_and(|names| {
        !key.is_empty()
            && key.iter().all(|it| names.contains(&it))
            && names.iter().all(|it| key.contains(it))
    }) {
        return Ok(());
    }
    Err(Pgrst::BadPutFilters.error(
        "A PUT needs an 'eq' filter for each column of the primary key, and no other filter.",
    ))
}

fn primary_key(context: &Context<'_>, set: &EntitySet) -> Vec<String> {
    context.relational.around(set).primary_key.iter().map(|it| it.name.clone()).collect()
}

/// `rows` is an array with the key of one row.
fn key_filters(rows: &str) -> impl Iterator<Item = (String, String)> {
    let members =
        json_text::items(rows).into_iter().flatten().filter_map(json_text::members).flatten();
    let filter = |json: &str| {
        if json == "null" {
            "is.null".into()
        } else {
            format!("eq.{}", json_text::unquote(json).unwrap_or(json.into()))
        }
    };
    let mut filters = Vec::from_iter(members.map(|(name, json)| (name.into_owned(), filter(json))));
    filters.sort_unstable();
    filters.into_iter()
}

fn url(
    context: &Context<'_>,
    set: &EntitySet,
    pairs: impl Iterator<Item = (String, String)>,
) -> String {
    let mut url = format!(
        "{}/{}",
        context.request.prefix,
        percent::encode_segment(table_name(set, context.catalog))
    );
    for (index, (name, value)) in pairs.enumerate() {
        url += &format!(
            "{}{}={}",
            if index == 0 { '?' } else { '&' },
            utf8_percent_encode(&name, IN_QUERY),
            utf8_percent_encode(&value, IN_QUERY)
        );
    }
    url
}

pub fn takes(context: &Context<'_>, set: &EntitySet, operation: Permission) -> bool {
    set.allows(operation)
        && !set.impossible.contains(&operation)
        && (operation == Permission::Read || context.session.require_writes().is_ok())
}

fn allowed(context: &Context<'_>, set: &EntitySet) -> String {
    let [reads, creates, updates, deletes] =
        [Permission::Read, Permission::Create, Permission::Update, Permission::Delete]
            .map(|it| takes(context, set, it));
    let puts = creates && updates && !primary_key(context, set).is_empty();
    let methods = [
        ("OPTIONS", true),
        ("GET,HEAD", reads),
        ("POST", creates),
        ("PUT", puts),
        ("PATCH", updates),
        ("DELETE", deletes),
    ];
    Vec::from_iter(methods.into_iter().filter(|(_, is_allowed)| *is_allowed).map(|(name, _)| name))
        .join(",")
}
