//! `Range` and `Content-Range`, which count rows from 0.

use http::header::RANGE;
use http::{HeaderValue, Method, StatusCode};

use super::error::Pgrst;
use crate::dialect::kit::Request;
use crate::engine::Listing;
use crate::error::{Error, Result};
use crate::operation::relational::TableQuery;

/// Narrows the query to the rows that the `Range` header asks for too.
pub fn apply(request: &Request<'_>, query: &mut TableQuery) -> Result<()> {
    match query.limit {
        Some(0) => return Ok(()),
        Some(..0) => return Err(unsatisfiable("The limit cannot be negative.")),
        _ => {}
    }
    let header =
        request.headers.get(RANGE).filter(|_| request.method == Method::GET).and_then(bounds);
    let (first, last) = header.unwrap_or((0, None));
    let own_last = query.limit.map(|limit| query.offset.saturating_add(limit - 1));
    let (first, last) = (first.max(query.offset), last.into_iter().chain(own_last).min());
    if last.is_some_and(|last| last < first) {
        return Err(unsatisfiable("The range ends before it starts."));
    }
    (query.offset, query.limit) = (first, last.map(|last| (last - first).saturating_add(1)));
    Ok(())
}

fn bounds(header: &HeaderValue) -> Option<(i64, Option<i64>)> {
    let number = |text: &str| {
        (!text.is_empty() && text.bytes().all(|it| it.is_ascii_digit()))
            .then(|| text.parse().unwrap_or(i64::MAX))
    };
    let (first, last) = header.to_str().ok()?.split_once('-')?;
    Some((number(first)?, if last.is_empty() { None } else { Some(number(last)?) }))
}

/// The status and the `Content-Range` of a page.
pub fn of_page(offset: i64, list: &Listing) -> Result<(StatusCode, String)> {
    let (rows, total) = (list.rows.unwrap_or_default(), list.count.map(|it| it.number()));
    if let Some(total) = total.filter(|&total| offset > total) {
        let error =
            unsatisfiable(&format!("The offset is {offset}, and there are only {total} rows."));
        return Err(error.with(|it| it.facts.rows = Some(total)));
    }
    let status = if total.is_some_and(|total| rows < total) {
        StatusCode::PARTIAL_CONTENT
    } else {
        StatusCode::OK
    };
    Ok((status, content_range(offset, rows, total)))
}

pub fn content_range(offset: i64, rows: i64, total: Option<i64>) -> String {
    let total = total.map_or("*".into(), |it| it.to_string());
    if rows == 0 {
        format!("*/{total}")
    } else {
        format!("{offset}-{}/{total}", offset.saturating_add(rows - 1))
    }
}

pub fn unsatisfiable(details: &str) -> Error {
    Pgrst::BadRange.detailed("The range cannot be satisfied.", details)
}
