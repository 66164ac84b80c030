//! What a request asks for, by name: free of HTTP, of SQL and of the catalog.
//!
//! A read is an [`Address`] and a [`Query`]. A write also has an [`Intent`] and [`Input`]s.

mod expression;
mod input;
mod transformation;

pub use expression::{
    Comparator, Constant, Expression, Form, Function, Lambda, Operator, Quantifier,
};
pub use input::{Action, Input, Items, Members};
pub use transformation::{Aggregate, Method, Transformation};

/// Names that lead through to-one associations to a property, and on into its value.
pub type Path = Vec<String>;

/// Which entities a request is about.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Set { set: String },
    Entity { set: String, key: Vec<String> },
    Related { set: String, key: Vec<String>, association: String },
}

/// What to do with the entities in a body.
#[derive(Clone, Debug, PartialEq)]
pub enum Intent {
    Create,
    /// Update those that exist by these unique properties, or by the key if none is named.
    Upsert(Vec<String>),
    Update,
    /// Update, and merge objects into JSON columns as RFC 7396 does.
    MergePatch,
    /// Each is an [`Input::Entity`], and is written only as far as it differs from what is stored.
    AsMarked,
}

/// Which of the addressed entities to give, and what of each, in the order of the steps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    pub search: Option<String>,
    pub apply: Vec<Transformation>,
    /// All must hold.
    pub filters: Vec<Expression>,
    pub sort: Vec<SortKey>,
    /// A token of the position to go on from; empty for the start.
    pub after: Option<String>,
    pub offset: i64,
    pub limit: Option<i64>,
    /// `None` is every property.
    pub select: Option<Vec<String>>,
    pub expand: Expand,
    pub facts: Vec<Fact>,
    /// Only the rows of the set of this name, which inherits from the addressed one.
    pub subtable: Option<String>,
    /// `None` leaves it to the gateway's setting.
    pub count: Option<CountMode>,
}

/// What can be told of an entity besides its properties.
#[derive(Clone, Debug, PartialEq)]
pub enum Fact<P = String> {
    /// Whether a property is not null, without its value.
    HasValue(P),
    /// That of the stored file that a property identifies.
    FileName(P),
    /// The number of the table that holds it, in a set with subtables.
    Table,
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

impl Direction {
    pub fn from_name(word: &str) -> Option<Self> {
        match word.to_ascii_lowercase().as_str() {
            "asc" => Some(Self::Ascending),
            "desc" => Some(Self::Descending),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expand {
    /// Every association, one level deep, besides those named.
    pub all: bool,
    pub named: Vec<(String, Query)>,
    /// Of these, only whether they lead to any entity.
    pub probed: Vec<String>,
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
    /// Exact, or else exact as of a few seconds ago.
    Recent,
    Estimated,
    None,
}

impl CountMode {
    pub const ALL: [Self; 5] = [Self::Auto, Self::Exact, Self::Recent, Self::Estimated, Self::None];

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|mode| mode.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::Recent => "recent",
            Self::Estimated => "estimated",
            Self::None => "none",
        }
    }
}
