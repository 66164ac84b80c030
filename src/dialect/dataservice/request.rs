//! A request, with the settings that decide what it means.

use std::ops::Deref;

use super::links::Urls;
use crate::catalog::EntitySet;
use crate::dialect::kit::media::ALL_FORMATS;
use crate::dialect::kit::media::GEOJSON;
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

    /// Whether the entities are to be features of a map. A list of media types that ranks GeoJSON first gets its
    /// next choice for a set with no shapes.
    pub fn wants_geojson(&self, parameters: &Parameters<'_>, set: &EntitySet) -> bool {
        match &parameters.format {
            Some(name) => ["geojson", GEOJSON].iter().any(|it| it.eq_ignore_ascii_case(name)),
            None => set.has_shape() && negotiate::prefers(GEOJSON, ALL_FORMATS, self.headers),
        }
    }

    /// The format in which entities are shown.
    pub fn format(&self, parameters: &Parameters<'_>) -> Result<Format> {
        let json = |options: JsonOptions| JsonOptions { omits_nulls: self.is_dirigible, ..options };
        Ok(match negotiate::format(ALL_FORMATS, parameters.format.as_deref(), self.headers)? {
            Format::Json(options) => Format::Json(json(options)),
            Format::Ndjson(options) => Format::Ndjson(json(options)),
            Format::Csv(_) => Format::Csv(parameters.csv),
            other @ (Format::Xml | Format::GeoJson(_)) => other,
        })
    }
}
