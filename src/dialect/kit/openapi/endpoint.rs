//! The request for an OpenAPI document, and the answer.

use std::io;

use super::{Packed, Scope};
use crate::catalog::Catalog;
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::response::{self, JSON, Response};
use crate::engine::Content;
use crate::error::{Code, Error, Result};

/// Reads `sets=`. Other parameters are ignored, because tools add their own to get past caches.
pub fn described_scope(query: &str, catalog: &Catalog) -> Result<Scope> {
    let lists = query.split('&').filter_map(|pair| pair.strip_prefix("sets="));
    let lists: Vec<String> = lists.map(decode_query).collect::<Result<_>>()?;
    if lists.is_empty() {
        return Ok(Scope::Whole);
    }
    Scope::of_lists(&lists, catalog, &["$queries", "$functions"])
}

pub fn response(document: io::Result<Packed>, url: &str) -> Result<Response> {
    let (length, reader) =
        document.and_then(|document| document.served_at(url)).map_err(|error| {
            Error::new(Code::Internal, "The document could not be made.").cause(error)
        })?;
    Ok(response::ok(JSON, Content::Generated { length, reader: Box::new(reader) }))
}
