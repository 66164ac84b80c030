//! A request, with the settings that decide what it means.

use std::ops::Deref;

use super::links::Urls;
use crate::dialect::kit::media::ALL_FORMATS;
use crate::dialect::kit::query::query_string::Parameters;
use crate::dialect::kit::{Request, negotiate};
use crate::error::Result;
use crate::format::{Format, JsonOptions};

#[derive(Clone, Copy)]
pub struct ApiRequest<'a> {
    pub http: &'a Request<'a>,
    pub suffix: &'a str,
    /// The request is answered as Eclipse Dirigible would answer it.
    pub is_dirigible: bool,
}

impl<'a> Deref for ApiRequest<'a> {
    type Target = Request<'a>;

    fn deref(&self) -> &Request<'a> {
        self.http
    }
}

impl ApiRequest<'_> {
    pub fn urls(&self) -> Urls<'_> {
        Urls { base: &self.base_url, suffix: self.suffix }
    }

    /// The format in which entities are shown.
    pub fn format(&self, parameters: &Parameters<'_>) -> Result<Format> {
        let json = |options: JsonOptions| JsonOptions { omits_nulls: self.is_dirigible, ..options };
        Ok(match negotiate::format(ALL_FORMATS, parameters.format.as_deref(), self.headers)? {
            Format::Json(options) => Format::Json(json(options)),
            Format::Ndjson(options) => Format::Ndjson(json(options)),
            Format::Csv(_) => Format::Csv(parameters.csv),
            Format::Xml => Format::Xml,
        })
    }
}
