//! An operation with SQL's own semantics. Nulls follow three-valued logic, PostgreSQL reads and writes every value,
//! and a write is one statement. The definitions and the limits hold as for any other operation.

use std::sync::Arc;

use super::{CountMode, Direction, Invocation, Nulls, Quantifier};
use crate::catalog::{EntitySet, Relationship, RowAggregate, SetId};

pub struct RelationalOperation<'a> {
    pub action: RelationalAction<'a>,
    /// For a mutation, its conditions pick the rows to change, and the rest of it shapes the rows that were changed.
    pub query: TableQuery,
    /// `None` if no rows are to be shown.
    pub rendering: Option<Rendering>,
    pub count: CountMode,
    pub bounds: RowBounds,
    pub explain: Option<ExplainOptions>,
}

pub enum RelationalAction<'a> {
    Read(SetId),
    Call {
        invocation: Arc<Invocation>,
        /// Even a volatile function gets a read-only transaction.
        is_read_only: bool,
        /// The operator lets every call be rolled back on request.
        allows_dry_run: bool,
    },
    Mutate(SetId, Mutation<'a>),
}

pub enum Mutation<'a> {
    /// Only the rows that meet the query's conditions are inserted.
    Insert(GivenRows<'a>, Option<OnConflict>),
    Update(GivenRows<'a>),
    Delete,
}

pub struct GivenRows<'a> {
    /// An object, or an array of objects.
    pub json: &'a str,
    /// The members to store. Any others are ignored.
    pub properties: Vec<String>,
    /// A property that a row lacks gets its default, and not null.
    pub applies_defaults: bool,
}

pub struct OnConflict {
    pub properties: Vec<String>,
    /// The stored row gets the given values. Otherwise the given row is skipped.
    pub updates: bool,
}

/// How many rows a call or a mutation may have. With any other number, it is undone.
#[derive(Clone, Copy, Default)]
pub struct RowBounds {
    pub is_exactly_one: bool,
    pub at_most: Option<i64>,
}

#[derive(Clone, Default)]
pub struct ExplainOptions {
    pub is_json: bool,
    pub flags: Vec<ExplainFlag>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExplainFlag {
    Analyze,
    Verbose,
    Settings,
    Buffers,
    Wal,
}

/// The form in which the values of a row are fetched.
#[derive(Clone, Debug)]
pub enum Rendering {
    Json {
        strips_nulls: bool,
    },
    /// Each value as its type's output function prints it.
    Text,
    /// As JSON, but the first geometry as GeoJSON.
    Feature,
    /// The bytes or the text of a scalar.
    Bare,
    /// All rows together give one such scalar.
    Aggregate(Arc<RowAggregate>),
}

#[derive(Clone, Debug, Default)]
pub struct TableQuery {
    pub outputs: Vec<Output>,
    pub conditions: Vec<Condition>,
    pub order: Vec<OrderBy>,
    pub limit: Option<i64>,
    pub offset: i64,
}

#[derive(Clone, Debug)]
pub enum Output {
    AllProperties,
    Value(OutputValue),
    Embed(Box<Embed>),
}

#[derive(Clone, Debug)]
pub struct OutputValue {
    pub name: String,
    /// `None` is the row itself, which can only be counted.
    pub field: Option<Field>,
    /// The name of a type, as SQL has it.
    pub cast: Option<String>,
    pub aggregation: Option<Aggregation>,
}

/// With one of these, the rows are grouped by every output that has none.
#[derive(Clone, Debug)]
pub struct Aggregation {
    pub function: AggregateFunction,
    pub cast: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AggregateFunction {
    Sum,
    Average,
    Min,
    Max,
    Count,
}

/// Related rows. With no outputs, they only serve conditions.
#[derive(Clone, Debug)]
pub struct Embed {
    pub name: String,
    pub relationship: Arc<Relationship>,
    /// A row with no related rows is left out.
    pub is_inner: bool,
    /// The outputs become those of the enclosing row.
    pub is_spread: bool,
    pub query: TableQuery,
}

/// A property or a computed field, and a path into its value as JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub name: String,
    pub path: Vec<JsonAccess>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JsonAccess {
    pub key: String,
    /// The key is a position in an array.
    pub is_index: bool,
    pub gives_text: bool,
}

#[derive(Clone, Debug)]
pub struct OrderBy {
    /// The name of the to-one embed that has the field.
    pub embed: Option<String>,
    pub field: Field,
    pub direction: Direction,
    pub nulls: Option<Nulls>,
}

#[derive(Clone, Debug)]
pub enum Condition {
    And(Vec<Condition>),
    Or(Vec<Condition>),
    Not(Box<Condition>),
    /// `IS NULL` on the name of an embed holds if there are no related rows.
    Test(Field, Test),
}

/// PostgreSQL reads each value as the type that its operator needs.
#[derive(Clone, Debug)]
pub enum Test {
    Operator(SqlOperator, Option<Quantifier>, String),
    In(Vec<String>),
    Is(Truth),
    TextSearch { parser: QueryParser, configuration: Option<String>, query: String },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SqlOperator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    IsDistinctFrom,
    Like,
    ILike,
    Matches,
    IMatches,
    Contains,
    ContainedBy,
    Overlaps,
    LeftOf,
    RightOf,
    NotRightOf,
    NotLeftOf,
    Adjacent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    Null,
    True,
    False,
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub enum QueryParser {
    Operators,
    Plain,
    Phrase,
    Web,
}

impl SqlOperator {
    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Equal
                | Self::NotEqual
                | Self::Less
                | Self::LessOrEqual
                | Self::Greater
                | Self::GreaterOrEqual
                | Self::IsDistinctFrom
        )
    }
}

impl Field {
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), path: Vec::new() }
    }
}

impl OutputValue {
    /// A property as it is, under `name`.
    pub fn property(name: &str, property: &str) -> Self {
        Self {
            name: name.to_owned(),
            field: Some(Field::named(property)),
            cast: None,
            aggregation: None,
        }
    }
}

impl OrderBy {
    /// The `sort` of the set's definition.
    pub fn defined_for(set: &EntitySet) -> Vec<Self> {
        set.paging.sort.iter().map(|(name, descends)| Self::property(name, *descends)).collect()
    }

    pub fn property(name: &str, descends: bool) -> Self {
        let direction = if descends { Direction::Descending } else { Direction::Ascending };
        Self { embed: None, field: Field::named(name), direction, nulls: None }
    }
}

impl TableQuery {
    /// Whether the rows are grouped. An aggregate in a spread groups the enclosing rows.
    pub fn has_aggregate(&self) -> bool {
        self.outputs.iter().any(|output| match output {
            Output::AllProperties => false,
            Output::Value(value) => value.aggregation.is_some(),
            Output::Embed(embed) => embed.is_spread && embed.query.has_aggregate(),
        })
    }

    pub fn embeds(&self) -> impl Iterator<Item = &Embed> {
        self.outputs.iter().filter_map(|output| {
            if let Output::Embed(embed) = output { Some(&**embed) } else { None }
        })
    }
}
