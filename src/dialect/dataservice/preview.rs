//! `/$preview/{set}`: how an import would read a CSV file.

use super::links::is_own_member;
use super::request::ApiRequest;
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::query::query_string;
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{RequestBody, Response, negotiate};
use crate::engine::Session;
use crate::error::{Code, Error, Faults, Result};
use crate::format::read::{Document, Undeclared};
use crate::operation::BodyOptions;

pub async fn handle(
    session: &Session,
    request: &ApiRequest<'_>,
    set: &EntitySet,
    body: &mut RequestBody,
) -> Result<Response> {
    set.require(Permission::Create)?;
    let lines = wanted_lines(request.query)?;
    let (syntax, _) = negotiate::body_syntax(request.headers)?;
    if !syntax.is_table() {
        let detail =
            "A preview is of a file with Content-Type: text/csv or text/tab-separated-values.";
        return Err(Error::new(Code::UnsupportedMediaType, detail));
    }
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Western).await?;
    let options = BodyOptions { is_own_member, ..BodyOptions::default() };
    planning(&text, || {
        let document = Document::new(syntax, &text, request.limits.nesting)?;
        Ok(response::json(JSON, &document.preview(session.catalog(), set, &options, &lines)?))
    })
}

fn wanted_lines(query: &str) -> Result<Vec<u32>> {
    let refusal = || {
        let detail = format!(
            "A preview takes only `$lines`, with up to {} line numbers and commas between them.",
            Faults::MOST
        );
        Error::new(Code::InvalidParameter, detail)
    };
    let mut lines = Vec::new();
    for pair in query_string::pairs(query) {
        let pair = decode_query(pair)?;
        for number in pair.strip_prefix("$lines=").ok_or_else(refusal)?.split(',') {
            lines.push(number.parse().map_err(|_| refusal())?);
        }
    }
    if lines.len() > Faults::MOST { Err(refusal()) } else { Ok(lines) }
}
