//! Writes to a table or a view.

use http::header::LOCATION;
use http::{Method, StatusCode};

use super::answer::{Answer, set_header};
use super::body::{self, Payload};
use super::context::Context;
use super::error::Pgrst;
use super::media::{self, Media, Subject};
use super::parse::Parameters;
use super::range::content_range;

use crate::catalog::{EntitySet, SetId};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::{RequestBody, Response, response};
use crate::engine::{Content, Listing};
use crate::error::{Error, Result, excerpt};
use crate::format::Shape;
use crate::operation::relational::{
    Condition, Field, GivenRows, Mutation, OnConflict, Output, OutputValue, RelationalAction,
    RelationalOperation, Rendering, RowBounds, SqlOperator, TableQuery, Test,
};
use crate::value::json_text;

use super::table::{primary_key, url};

/// What the request asks of its answer.
struct Wanted<'a> {
    set: &'a EntitySet,
    media: Media,
    shows_rows: bool,
    has_location: bool,
    /// `Some` for an insert that expects conflicts, with whether it updates the conflicting rows.
    merges: Option<bool>,
}

pub async fn answer(context: &Context<'_>, id: SetId, body: &mut RequestBody) -> Result<Response> {
    let Context { request, prefer, session, .. } = context;
    let (set, method) = (context.catalog.get(id), request.method);
    let Parameters { root, columns, on_conflict, without_value, .. } = context.parameters(false)?;
    let subject = Subject { set, function: None, has_whole_rows: root.has_whole_rows() };
    let mut query = context.query(set, root)?;
    let key = primary_key(context, set);
    let limit = take_limit(method, &mut query, without_value.as_deref())?;
    if method == Method::PUT {
        check_put(&query, &key)?;
    }
    let media = media::negotiate(context, subject)?;
    session.require_writes()?;

    let payload = payload(context, body, columns).await?;
    let conflict = conflict(context, on_conflict, &key);
    let wanted = Wanted {
        set,
        media,
        shows_rows: prefer.is("return", "representation"),
        has_location: method == Method::POST
            && prefer.is("return", "headers-only")
            && !key.is_empty(),
        merges: conflict.as_ref().map(|it| it.updates),
    };
    if wanted.has_location {
        let outputs = key.iter().map(|name| Output::Value(OutputValue::property(name, name)));
        query = TableQuery { outputs: outputs.collect(), ..TableQuery::default() };
    } else if method == Method::POST {
        query.conditions.clear();
    }
    let operation = RelationalOperation {
        action: RelationalAction::Mutate(id, mutation(context, payload.as_ref(), conflict)?),
        query,
        rendering: wanted.rendering(),
        count: prefer.count(),
        bounds: bounds(context, &wanted.media, limit),
        explain: wanted.media.explain.clone(),
    };
    let shape =
        if wanted.media.is_singular && wanted.shows_rows { Shape::One } else { Shape::List };
    let outcome =
        context.run(operation, shape).await.map_err(|error| explain_put(method, error))?;
    let has_inserted = outcome.has_inserted;
    Ok(match context.answer_of(outcome, &wanted.media)? {
        Answer::Rows(list) => wanted.response(context, list, has_inserted),
        Answer::Plan(response) => response,
    })
}

/// `None` for a DELETE.
async fn payload(
    context: &Context<'_>,
    body: &mut RequestBody,
    columns: Option<Vec<String>>,
) -> Result<Option<Payload>> {
    let request = context.request;
    let columns = match *request.method {
        Method::DELETE => return Ok(None),
        Method::PUT => None,
        _ => columns,
    };
    let text = body::text(request, body).await?;
    planning(&text.clone(), || {
        Payload::new(text, &body::media_type(request), columns, request.limits.nesting)
    })
    .map(Some)
}

fn conflict(
    context: &Context<'_>,
    named: Option<Vec<String>>,
    key: &[String],
) -> Option<OnConflict> {
    let (properties, updates) = match *context.request.method {
        Method::PUT => (key.to_vec(), true),
        Method::POST => {
            (named.unwrap_or(key.to_vec()), context.prefer.get("resolution")? == "merge-duplicates")
        }
        _ => return None,
    };
    (!properties.is_empty()).then_some(OnConflict { properties, updates })
}

fn mutation<'p>(
    context: &Context<'_>,
    payload: Option<&'p Payload>,
    conflict: Option<OnConflict>,
) -> Result<Mutation<'p>> {
    let Some(payload) = payload else { return Ok(Mutation::Delete) };
    let method = context.request.method;
    let rows = GivenRows {
        json: payload.rows()?,
        properties: payload.columns.clone(),
        applies_defaults: context.prefer.is("missing", "default") && method != Method::PUT,
    };
    Ok(if method == Method::PATCH {
        Mutation::Update(rows)
    } else {
        Mutation::Insert(rows, conflict)
    })
}

fn bounds(context: &Context<'_>, media: &Media, limit: Option<i64>) -> RowBounds {
    let method = context.request.method;
    let at_most = match *method {
        Method::PATCH | Method::DELETE => {
            context.prefer.max_affected().into_iter().chain(limit).min()
        }
        _ => None,
    };
    RowBounds { is_exactly_one: media.is_singular || method == Method::PUT, at_most }
}

fn explain_put(method: &Method, error: Error) -> Error {
    if method != Method::PUT || error.facts.number != Some(Pgrst::NotSingular as u16) {
        return error;
    }
    Pgrst::PutMismatch.error("The PUT has not stored exactly one row.").hint(
"The body must have one row with the key in the URL, and no row that the API leaves out may have that key.",
)
}

impl Wanted<'_> {
    fn rendering(&self) -> Option<Rendering> {
        if self.has_location {
            return Some(Rendering::Json { strips_nulls: false });
        }
        self.shows_rows.then(|| self.media.rendering.clone())
    }

    fn response(&self, context: &Context<'_>, list: Listing, has_inserted: bool) -> Response {
        let method = context.request.method;
        let is_created =
            if self.merges == Some(true) { has_inserted } else { method == Method::POST };
        let status = if method != Method::POST && !self.shows_rows {
            StatusCode::NO_CONTENT
        } else if is_created {
            StatusCode::CREATED
        } else {
            StatusCode::OK
        };
        let (rows, total) = (list.rows.unwrap_or_default(), list.count.map(|it| it.number()));
        let mut response = response::empty(status);
        match list.content {
            Content::Whole(keys) if self.has_location && rows == 1 => {
                let location = url(context, self.set, key_filters(&String::from_utf8_lossy(&keys)));
                set_header(&mut response, LOCATION, &location);
            }
            content if self.shows_rows => {
                response = context.with_content(status, &self.media, content)
            }
            _ => {}
        }
        let (range, preferences): (_, &[&str]) = match *method {
            Method::POST if self.merges.is_some() => {
                (Some(0), &["resolution", "missing", "return"])
            }
            Method::POST => (Some(0), &["missing", "return"]),
            Method::PATCH => (Some(rows), &["missing", "return", "max-affected"]),
            Method::DELETE => (Some(0), &["return", "max-affected"]),
            _ => (None, &["return"]),
        };
        context.finish(&mut response, range.map(|rows| content_range(0, rows, total)), preferences);
        response
    }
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
