use super::Path;

/// True or false for each entity, never unknown: a comparison with null is false, and
/// so its negation is true.
#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    Compare { path: Path, comparator: Comparator, value: String },
    StartsWith { path: Path, prefix: String },
    IsNull(Path),
    Not(Box<Filter>),
    Any(Vec<Filter>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}
