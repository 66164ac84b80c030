use super::{Expression, Path};

/// One step from the rows of a set to the rows that the rest of a query sees.
#[derive(Clone, Debug, PartialEq)]
pub enum Transformation {
    Filter(Expression),
    /// Gives each row further properties, by name.
    Compute(Vec<(String, Expression)>),
    /// With no keys, all rows are one group.
    Group {
        keys: Vec<Path>,
        aggregates: Vec<Aggregate>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub name: String,
    /// `None` counts the rows.
    pub of: Option<(Expression, Method)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Sum,
    Min,
    Max,
    Average,
    CountDistinct,
}
