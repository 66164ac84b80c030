//! Which of the addressed entities to give, in what order, and what to show of each.

use super::{CountMode, Expression, Path, Transformation};

/// The fields are in the order in which they apply.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    pub search: Option<String>,
    /// The last word of the search may be the start of a longer word.
    pub searches_by_prefix: bool,
    /// A search was asked for with no words. It finds every entity, each with a score of 0.
    pub has_empty_search: bool,
    /// Only the rows of the set of this name, which inherits from the addressed set.
    pub subtable: Option<String>,
    pub apply: Vec<Transformation>,
    /// All the filters must hold.
    pub filters: Vec<Expression>,
    pub sort: Vec<SortKey>,
    /// A sort by the distance of vectors may use an index, which can miss rows.
    pub is_approximate: bool,
    /// A token of the position to go on from; empty for the start.
    pub after: Option<String>,
    pub offset: i64,
    pub limit: Option<i64>,
    pub select: Select,
    /// `None` leaves the choice to the gateway's setting.
    pub count: Option<CountMode>,
}

/// What to show of each entity. An expansion has a query of its own, which makes this a tree. The
/// default is every property and nothing else.
#[derive(Clone, Debug, PartialEq)]
pub struct Select {
    pub all_properties: bool,
    /// Every association, one level deep, besides those in `items`.
    pub all_associations: bool,
    pub items: Vec<Selected>,
    /// Each entity is to be drawn on a map, so it needs its key and one shape in degrees.
    pub is_feature: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Selected {
    Property(String),
    /// The entities that an association leads to.
    Expansion(String, Box<Query>),
    /// Only whether an association leads to any entity.
    Exists(String),
    Fact(Fact),
}

/// What can be told of an entity besides its properties.
#[derive(Clone, Debug, PartialEq)]
pub enum Fact<P = String> {
    /// Whether a property is not null, without its value.
    HasValue(P),
    /// The name of the stored file that a property identifies.
    FileName(P),
    /// The OID of the table that holds the entity, in a set with subtables.
    Table,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    pub value: Expression,
    pub direction: Direction,
    /// `None` sorts null as the largest value.
    pub nulls: Option<Nulls>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nulls {
    First,
    Last,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Ascending,
    Descending,
}

impl SortKey {
    pub fn by_path(path: Path, direction: Direction) -> Self {
        Self { value: Expression::Path(path), direction, nulls: None }
    }
}

impl Direction {
    pub fn default_nulls(self) -> Nulls {
        match self {
            Self::Ascending => Nulls::Last,
            Self::Descending => Nulls::First,
        }
    }

    pub fn from_name(word: &str) -> Option<Self> {
        match word.to_ascii_lowercase().as_str() {
            "asc" => Some(Self::Ascending),
            "desc" => Some(Self::Descending),
            _ => None,
        }
    }
}

impl Default for Select {
    fn default() -> Self {
        Self { all_properties: true, all_associations: false, is_feature: false, items: Vec::new() }
    }
}

impl Select {
    pub fn nothing() -> Self {
        Self { all_properties: false, ..Self::default() }
    }

    pub fn properties(names: impl IntoIterator<Item = String>) -> Self {
        Self { items: names.into_iter().map(Selected::Property).collect(), ..Self::nothing() }
    }

    /// The query of an association, which is added if this is its first mention.
    pub fn expansion(&mut self, association: &str) -> &mut Query {
        if self.expansions().all(|(name, _)| name != association) {
            self.items.push(Selected::Expansion(association.to_owned(), Box::default()));
        }
        let found = self.items.iter_mut().find_map(|item| match item {
            Selected::Expansion(name, query) if name == association => Some(query),
            _ => None,
        });
        found.expect("the expansion has just been added if it was missing")
    }

    pub fn expansions(&self) -> impl Iterator<Item = (&str, &Query)> {
        self.items.iter().filter_map(|item| match item {
            Selected::Expansion(name, query) => Some((name.as_str(), &**query)),
            _ => None,
        })
    }

    /// Moves the expansions into a selection of their own.
    pub fn take_expansions(&mut self) -> Self {
        Self {
            all_associations: std::mem::take(&mut self.all_associations),
            items: self.items.extract_if(.., |it| matches!(it, Selected::Expansion(..))).collect(),
            ..Self::default()
        }
    }

    /// Adds what `other` names. All properties stay only if both have them.
    pub fn append(&mut self, other: Self) {
        self.all_properties &= other.all_properties;
        self.all_associations |= other.all_associations;
        self.items.extend(other.items);
    }
}

impl From<Select> for Query {
    fn from(select: Select) -> Self {
        Self { select, ..Self::default() }
    }
}
