//! What a request asks for, by name: free of HTTP, of SQL and of the catalog.

mod filter;

pub use filter::{Comparator, Filter};

/// Names that lead through to-one associations to a property.
pub type Path = Vec<String>;

/// Which entities a request is about.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Set { set: String },
    Entity { set: String, key: Vec<String> },
    Related { set: String, key: Vec<String>, association: String },
}

/// Which of the addressed entities to give, and what of each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    /// All must hold.
    pub filters: Vec<Filter>,
    pub sort: Vec<SortKey>,
    pub limit: Option<i64>,
    pub offset: i64,
    /// `None` is every property.
    pub select: Option<Vec<String>>,
    pub expand: Expand,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    pub path: Path,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Ascending,
    Descending,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expand {
    /// Every association, one level deep, besides those named.
    pub all: bool,
    pub named: Vec<(String, Query)>,
}

impl Expand {
    /// The query for an association, added if this is its first mention.
    pub fn entry(&mut self, association: &str) -> &mut Query {
        let index = self.named.iter().position(|(name, _)| name == association);
        let index = index.unwrap_or_else(|| {
            self.named.push((association.to_owned(), Query::default()));
            self.named.len() - 1
        });
        &mut self.named[index].1
    }
}

/// How much to pay for the number of matching rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CountMode {
    /// Exact while that is cheap, then estimated.
    Auto,
    Exact,
    Estimated,
    None,
}

impl CountMode {
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Auto, Self::Exact, Self::Estimated, Self::None]
            .into_iter()
            .find(|mode| mode.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::Estimated => "estimated",
            Self::None => "none",
        }
    }
}
