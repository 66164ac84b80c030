//! A page of rows, as `read` and `call` give it.

use serde::Serialize;
use serde_json::value::RawValue;

use super::arguments::Arguments;
use super::scope::Scope;
use crate::engine::{Content, Count, Next, Prepared, Session};
use crate::error::{Code, Error, Result};
use crate::format::{Bounded, Encoder, Format, JsonOptions, Shape, Undecorated};
use crate::operation::{Address, CountMode, Operation, Query, Read};
use crate::value::json_text::replace_line_breaks;

const DEFAULT_ROWS: i64 = 100;
const MAX_ROWS: i64 = 10_000;
/// For the members beside `rows`, apart from a long token.
const ENVELOPE_BYTES: usize = 512;

#[derive(Serialize)]
pub struct Page {
    pub rows: Box<RawValue>,
    pub count: i64,
    pub after: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub count_is_estimate: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<String>,
}

/// Pages by position where that is possible and keeps the order, and else by offset. A token is never
/// all digits, so the two cannot be confused.
pub async fn read(
    scope: &Scope,
    address: Address,
    mut query: Query,
    arguments: &Arguments<'_>,
) -> Result<Page> {
    let after = arguments.text("after")?;
    query.limit = Some(arguments.count("limit")?.unwrap_or(DEFAULT_ROWS).min(MAX_ROWS));
    if query.limit == Some(0) {
        query.count = Some(CountMode::Exact);
    } else if scope.session.default_count() == CountMode::None {
        query.count = Some(CountMode::Auto);
    }
    let plan = |after: Option<String>, offset: i64| {
        scope.plan(Operation::new(
            address.clone(),
            Query { after, offset, ..query.clone() },
            Read::List,
        ))
    };
    let by_offset = async |offset: i64| run(scope, &scope.session, &plan(None, offset)?).await;
    if let Some(after) = after {
        return match after.parse::<u32>() {
            Ok(offset) => by_offset(offset.into()).await,
            Err(_) => {
                run(scope, &scope.session, &plan(Some(after), 0).map_err(with_paging_help)?).await
            }
        };
    }
    let keeps_own_order =
        query.sort.is_empty() && address.target(scope.session.catalog())?.paging.has_own_order;
    match plan(Some(String::new()), 0) {
        Ok(plan) if !keeps_own_order => match run(scope, &scope.session, &plan).await {
            // The sort values of a row can be too long for a token.
            Err(error)
                if error.code == Code::TooComplex && error.remedy.is_none() && !plan.writes() =>
            {
                by_offset(0).await
            }
            outcome => outcome,
        },
        _ => by_offset(0).await,
    }
}

fn with_paging_help(error: Error) -> Error {
    if matches!(error.code, Code::InvalidToken | Code::NoKey) {
        return error.hint("Pass the `after` of the last answer with the same other arguments, or start again without `after`.");
    }
    error
}

pub async fn run(scope: &Scope, session: &Session, plan: &Prepared) -> Result<Page> {
    if plan.writes() && plan.selection()?.limit == Some(0) {
        let detail = "The request reaches a set that writes when it is read, so its rows cannot be counted without reading them.";
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    let list = session
        .run(plan, Some(encoder(scope, Shape::List)))
        .await?
        .list
        .ok_or_else(Error::no_entity)?;
    let Content::Whole(rows) = list.content else {
        return Err(Error::new(Code::Internal, "A bounded list was streamed."));
    };
    let shown = list.rows.unwrap_or_default();
    let is_cut = list.next.is_some() && plan.selection().map_or(true, |it| it.limit != Some(shown));
    let cut = format!(
        "The answer was cut after {shown} rows, to stay within {} bytes.",
        scope.answer_bytes
    );
    Ok(Page {
        rows: raw(rows.into())?,
        count: list.count.map_or(shown, Count::number),
        after: list.next.map(|next| match next {
            Next::Offset(offset) => offset.to_string(),
            Next::Token(token) => token,
        }),
        count_is_estimate: !matches!(list.count, Some(Count::Exact(_))),
        cut: is_cut.then(|| cut + " Pass `after` to go on."),
    })
}

pub fn encoder(scope: &Scope, shape: Shape) -> Box<dyn Encoder> {
    let encoder = Format::Json(JsonOptions::default()).encoder(shape, None::<Undecorated>);
    Box::new(Bounded { encoder, shape, max_bytes: scope.answer_bytes - ENVELOPE_BYTES })
}

/// A message on standard output must be one line.
pub fn raw(mut json: Vec<u8>) -> Result<Box<RawValue>> {
    replace_line_breaks(&mut json);
    serde_json::from_slice(&json).map_err(not_json)
}

pub fn to_json(result: &impl Serialize) -> Result<String> {
    serde_json::to_string(result).map_err(not_json)
}

fn not_json(error: serde_json::Error) -> Error {
    Error::new(Code::Internal, "The result is not JSON.").cause(error)
}
