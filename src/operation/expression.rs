//! Conditions and the values in them. Nulls follow OData: a comparison is true or false,
//! null equals only null, and all else that meets a null is null.

/// Names that lead through to-one associations to a property, and on into its value.
pub type Path = Vec<String>;

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Constant(Constant),
    Path(Path),
    Compare(Box<Expression>, Comparator, Box<Expression>),
    In(Box<Expression>, Vec<Constant>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    Arithmetic(Box<Expression>, Operator, Box<Expression>),
    Negate(Box<Expression>),
    Call(Function, Vec<Expression>),
    /// Pairs of a condition and a value. The result is the value of the first condition that holds.
    Case(Vec<[Expression; 2]>),
    Cast(Box<Expression>, CastType),
    /// With no lambda, `any` asks whether the collection has a member.
    Quantified(Path, Quantifier, Option<Lambda>),
}

/// Kept as text until the type that it meets is known.
#[derive(Clone, Debug, PartialEq)]
pub struct Constant {
    pub form: Form,
    pub text: String,
}

/// What the syntax of a constant says of its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Null,
    Boolean,
    Number,
    Text,
    Date,
    Time,
    Timestamp,
    Guid,
    Duration,
    Binary,
    Json,
    /// A shape as well-known text, to be measured in metres on the globe.
    Geography,
    /// The syntax says nothing, as in a key or after `name=`.
    Bare,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lambda {
    pub variable: String,
    pub condition: Box<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Any,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Gives an integer if both operands are integers.
    Divide,
    DivideExactly,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Contains,
    StartsWith,
    EndsWith,
    IndexOf,
    Substring,
    Concat,
    ToLower,
    ToUpper,
    Trim,
    Length,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    Date,
    Now,
    Round,
    Floor,
    Ceiling,
    Coalesce,
    DateTrunc,
    Pattern(Pattern),
    Similar,
    Similarity,
    HasSubset,
    Overlaps,
    HasKey,
    LowerBound,
    UpperBound,
    SearchScore,
    GeoDistance,
    GeoIntersects,
    VectorDistance(Metric),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    Like,
    ILike,
    Regex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    L2,
    Cosine,
    /// The negated inner product, so that less is nearer, as with the others.
    InnerProduct,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CastType {
    Text,
    Boolean,
    SmallInt,
    Integer,
    BigInt,
    Numeric,
    Real,
    Double,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    Interval,
    Uuid,
}

impl Constant {
    pub fn new(form: Form, text: impl Into<String>) -> Self {
        Self { form, text: text.into() }
    }

    pub fn null() -> Self {
        Self::new(Form::Null, "null")
    }
}

impl Comparator {
    /// The comparator that means the same with the operands exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Equal | Self::NotEqual => self,
        }
    }
}
