//! The query string: hints, paging and field filters. Any other parameter is taken for an unknown
//! hint, and ignored.

use super::fault::{BAD_PAGE, BOTH_FIELD_FILTERS, NOT_PAGEABLE};
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::resource::whole_number;
use crate::error::{Code, Error, Result};

pub const FIRST_RESULT: &str = "eclipselink.jdbc.first-result";
pub const MAX_RESULTS: &str = "eclipselink.jdbc.max-results";
pub const MAX_ROWS: &str = "eclipselink.jdbc.max-rows";

pub struct Parameters<'a> {
    /// Each name, with the whole pair as it came.
    pairs: Vec<(String, &'a str)>,
}

#[derive(Clone, Copy, Default)]
pub struct RowRange {
    pub offset: i64,
    pub limit: Option<i64>,
}

#[derive(Default)]
pub enum Fields {
    #[default]
    All,
    Only(Vec<String>),
    Except(Vec<String>),
}

impl<'a> Parameters<'a> {
    pub fn parse(query: &'a str) -> Result<Self> {
        let named =
            |pair: &'a str| Ok((decode_query(pair.split('=').next().unwrap_or_default())?, pair));
        Ok(Self {
            pairs: query
                .split('&')
                .filter(|pair| !pair.is_empty())
                .map(named)
                .collect::<Result<_>>()?,
        })
    }

    /// Each name with its value, which is still encoded.
    pub fn all(&self) -> impl Iterator<Item = (&str, &'a str)> {
        self.pairs.iter().map(|(name, pair)| {
            (name.as_str(), pair.split_once('=').map_or("", |(_, value)| value))
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.pairs.iter().any(|(own, _)| own == name)
    }

    /// The raw pairs of all parameters but `name`.
    pub fn besides(&self, name: &str) -> impl Iterator<Item = &'a str> {
        self.pairs.iter().filter(move |(own, _)| own != name).map(|&(_, pair)| pair)
    }

    pub fn number(&self, name: &str, min: i64) -> Result<Option<i64>> {
        self.text(name)?.map(|text| whole_number(name, &text, min)).transpose()
    }

    /// `max-rows` includes the rows that are skipped. As in JDBC, a `max-rows` of 0 means no limit.
    pub fn hinted_range(&self) -> Result<RowRange> {
        let offset = self.number(FIRST_RESULT, 0)?.unwrap_or(0);
        let up_to_last =
            self.number(MAX_ROWS, 0)?.filter(|&last| last > 0).map(|last| (last - offset).max(0));
        Ok(RowRange {
            offset,
            limit: self.number(MAX_RESULTS, 0)?.into_iter().chain(up_to_last).min(),
        })
    }

    /// The limit and the offset. `size` is that of the largest page, or `None` if there are no pages.
    pub fn page(&self, size: Option<i64>, subject: &str) -> Result<Option<(i64, i64)>> {
        let number =
            |name: &str, min: i64| self.number(name, min).map_err(|error| error.numbered(BAD_PAGE));
        match size {
            Some(size) => Ok(Some((
                number("limit", 1)?.map_or(size, |limit| limit.min(size)),
                number("offset", 0)?.unwrap_or(0),
            ))),
            None if self.has("limit") || self.has("offset") => {
                let detail =
                    format!("`{subject}` is not pageable, so it takes no `limit` or `offset`.");
                Err(Error::new(Code::InvalidParameter, detail).numbered(NOT_PAGEABLE))
            }
            None => Ok(None),
        }
    }

    pub fn fields(&self) -> Result<Fields> {
        let names = |list: String| list.split(',').map(|name| name.trim().to_owned()).collect();
        match (self.text("fields")?, self.text("excludeFields")?) {
            (None, None) => Ok(Fields::All),
            (Some(list), None) => Ok(Fields::Only(names(list))),
            (None, Some(list)) => Ok(Fields::Except(names(list))),
            _ => Err(Error::new(
                Code::InvalidParameter,
                "`fields` and `excludeFields` cannot be used together.",
            )
            .numbered(BOTH_FIELD_FILTERS)),
        }
    }

    /// If the name is repeated, the first value counts.
    fn text(&self, name: &str) -> Result<Option<String>> {
        self.all().find(|&(own, _)| own == name).map(|(_, raw)| decode_query(raw)).transpose()
    }
}

impl Fields {
    pub fn has(&self, name: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(names) => names.iter().any(|listed| listed == name),
            Self::Except(names) => names.iter().all(|listed| listed != name),
        }
    }
}
