//! The media types of the formats, for bodies and for answers, in every dialect.

use crate::format::{CsvOptions, Format, JsonOptions};

pub const JSON: &str = "application/json";
pub const XML: &str = "application/xml";
pub const TEXT_XML: &str = "text/xml";
pub const TEXT_JSON: &str = "text/json";
pub const CSV: &str = "text/csv";
pub const NDJSON: &str = "application/x-ndjson";
pub const GEOJSON: &str = "application/geo+json";
pub const MERGE_PATCH: &str = "application/merge-patch+json";
pub const BYTES: &str = "application/octet-stream";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Media {
    Json,
    MergePatch,
    Ndjson,
    Csv,
    Tsv,
    Xml,
}

pub struct MediaType {
    pub name: &'static str,
    pub media: Media,
}

/// The order matters, because the constants below are prefixes of this list. The usual name of each
/// response format comes first, starting with the default. Then come the other names that `Accept`
/// may use, and last the names that only a request body may have.
const MEDIA_TYPES: &[MediaType] = &[
    MediaType { name: JSON, media: Media::Json },
    MediaType { name: CSV, media: Media::Csv },
    MediaType { name: NDJSON, media: Media::Ndjson },
    MediaType { name: XML, media: Media::Xml },
    MediaType { name: "application/ndjson", media: Media::Ndjson },
    MediaType { name: TEXT_XML, media: Media::Xml },
    MediaType { name: TEXT_JSON, media: Media::Json },
    MediaType { name: MERGE_PATCH, media: Media::MergePatch },
    MediaType { name: "application/jsonl", media: Media::Ndjson },
    MediaType { name: "application/csv", media: Media::Csv },
    MediaType { name: "text/tab-separated-values", media: Media::Tsv },
];

pub const ONLY_JSON: &[MediaType] = MEDIA_TYPES.split_at(1).0;
pub const USUAL_FORMATS: &[MediaType] = MEDIA_TYPES.split_at(4).0;
pub const ALL_FORMATS: &[MediaType] = MEDIA_TYPES.split_at(6).0;

impl Media {
    pub fn named(name: &str) -> Option<Self> {
        MEDIA_TYPES.iter().find(|it| it.name.eq_ignore_ascii_case(name)).map(|it| it.media)
    }

    /// The format of an answer.
    pub fn format(self, options: JsonOptions) -> Format {
        match self {
            Self::Json | Self::MergePatch => Format::Json(options),
            Self::Ndjson => Format::Ndjson(options),
            Self::Csv | Self::Tsv => Format::Csv(CsvOptions::default()),
            Self::Xml => Format::Xml,
        }
    }
}

pub fn content_type(format: Format) -> &'static str {
    match format {
        Format::Json(_) => JSON,
        Format::Ndjson(_) => NDJSON,
        Format::Csv(_) => "text/csv; charset=utf-8",
        Format::GeoJson(_) => GEOJSON,
        Format::Xml => XML,
    }
}
