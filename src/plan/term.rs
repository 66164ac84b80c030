//! An expression whose names are resolved and whose types are known to fit.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use crate::catalog::Property;
use crate::error::{Code, Error, excerpt};
use crate::operation::Metric;
use crate::operation::relational::{JsonAccess, SqlOperator, Truth};
use crate::operation::{Comparator, Function, Operator};
use crate::operation::{Literal, Quantifier};
use crate::value::{Kind, QualifiedName, Type};

#[derive(Clone, Debug)]
pub struct Term {
    pub node: Node,
    pub value_type: Arc<Type>,
    pub is_nullable: bool,
    /// The property that the term is, or the first property that the term is made from.
    pub property: Option<Arc<Property>>,
}

/// A `table` is an index into the selection's [`Tables`](super::Tables).
#[derive(Clone, Debug)]
pub enum Node {
    Null,
    Literal(Literal),
    Column {
        table: usize,
        property: Arc<Property>,
    },
    /// The present element of an array that a quantifier ranges over.
    Element {
        table: usize,
    },
    Field(Box<Term>, String),
    /// What a path leads to in a `jsonb` value. JSON's null is null.
    JsonMember(Box<Term>, Vec<String>),
    /// A cast to the `value_type` of this term.
    Cast(Box<Term>),
    Call(Routine, Vec<Term>),
    /// A call whose function or operator is in the schema of an extension.
    CallIn(String, Routine, Vec<Term>),
    /// Pairs of a condition and a value.
    Case(Vec<[Term; 2]>),
    IsNull(Box<Term>),
    /// False if either side is null, unless both are and `nulls_match`.
    Compare {
        operands: Box<[Term; 2]>,
        comparator: Comparator,
        nulls_match: bool,
    },
    /// A row comparison, which goes pair by pair until a pair differs.
    CompareRows(Vec<[Term; 2]>, Comparator),
    /// `= ANY`. The literal is an array of the term's type, and the number is the array type's OID.
    In(Box<Term>, Literal, u32),
    Like(Box<[Term; 2]>),
    And(Vec<Term>),
    Or(Vec<Term>),
    Not(Box<Term>),
    /// The opposite of a condition, where null counts as false.
    IsNotTrue(Box<Term>),
    Exists(Range, Option<Box<Term>>),
    Count(Range),
    Sql(SqlNode),
}

#[derive(Clone, Debug)]
pub enum Range {
    Related { table: usize },
    Elements { table: usize, array: Box<Term> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    Function(Function),
    Arithmetic(Operator),
    Negate,
    /// From `timestamptz` to `timestamp`, or back.
    InUtc,
    Cardinality,
    /// `@>` and `&&` as conditions that are false for null.
    ArrayContains,
    ArrayOverlaps,
    /// Its argument, which the request has made of a kind that can fail on some value.
    Fallible,
    /// Its argument, as a value that the planner does not see.
    Unplanned,
    /// A match with a constant regular expression, which is checked even if there are no rows.
    MatchesCheckedRegex,
    /// Text in ISO 8601, as a `timestamptz`.
    ParseInstant,
    /// A date or a `timestamp` as text in ISO 8601.
    IsoText,
    IsoTextInUtc,
    AsGeometry,
    AsGeography,
    FromGeoJson,
    InDegrees,
    SphereDistance,
    Within,
    WithinOnSphere,
    /// This routine and the next give a distance in the form whose order an index can follow.
    NearestShape,
    NearestVector(Metric),
    /// `->`, `->>`, `#>` or `#>>`.
    JsonStep {
        is_path: bool,
        is_text: bool,
    },
    /// A JSON string as its text, and any other JSON value as JSON.
    JsonUnquoted,
    DefaultCollation,
    Printed,
    GeoJson,
    JsonTypeof,
    JsonStripNulls,
    /// This routine and the next four give null for a JSON value of another type.
    JsonNumber,
    JsonText,
    JsonBoolean,
    JsonLength,
    /// The length of an array or of a string.
    JsonSize,
    ConcatWithSpaces,
    ToTsvector,
    WebsearchToTsquery,
    ToTsquery,
    TsRewrite,
    Matches,
}

impl Range {
    fn array(&self) -> Option<&Term> {
        if let Self::Elements { array, .. } = self { Some(array) } else { None }
    }
}

impl Term {
    pub(super) fn column(table: usize, property: &Arc<Property>, may_be_absent: bool) -> Self {
        Self {
            node: Node::Column { table, property: property.clone() },
            value_type: property.value_type.clone(),
            is_nullable: property.is_nullable || may_be_absent,
            property: Some(property.clone()),
        }
    }

    /// Text that needs no check, as a value of a built-in type.
    pub(super) fn literal(text: String, of_type: &Pg) -> Self {
        let value_type = Type::builtin(of_type);
        let literal = Literal { text, subject: value_type.label.clone(), code: Code::InvalidValue };
        Self { node: Node::Literal(literal), value_type, is_nullable: false, property: None }
    }

    pub(super) fn null(value_type: Arc<Type>) -> Self {
        Self { node: Node::Null, value_type, is_nullable: true, property: None }
    }

    /// A condition that is never null.
    pub(super) fn predicate(node: Node) -> Self {
        Self { node, value_type: Type::builtin(&Pg::BOOL), is_nullable: false, property: None }
    }

    /// The result is nullable if any argument is.
    pub(super) fn call(routine: Routine, arguments: Vec<Self>, result: &Pg) -> Self {
        Self::made_from(arguments, Type::builtin(result), |all| Node::Call(routine, all))
    }

    pub(super) fn call_in(
        schema: &str,
        routine: Routine,
        arguments: Vec<Self>,
        result: &Pg,
    ) -> Self {
        Self::made_from(arguments, Type::builtin(result), |all| {
            Node::CallIn(schema.to_owned(), routine, all)
        })
    }

    pub(super) fn made_from(
        arguments: Vec<Self>,
        value_type: Arc<Type>,
        node: impl FnOnce(Vec<Self>) -> Node,
    ) -> Self {
        Self {
            value_type,
            is_nullable: arguments.iter().any(|argument| argument.is_nullable),
            property: arguments.iter().find_map(|argument| argument.property.clone()),
            node: node(arguments),
        }
    }

    pub(super) fn fallible(self) -> Self {
        let value_type = self.value_type.clone();
        self.wrap(value_type, |inner| Node::Call(Routine::Fallible, vec![*inner]))
    }

    /// The terms that this term is directly made of.
    pub(super) fn operands(&self) -> Vec<&Self> {
        match &self.node {
            Node::Null | Node::Literal(_) | Node::Column { .. } | Node::Element { .. } => {
                Vec::new()
            }
            Node::Field(inner, _)
            | Node::JsonMember(inner, _)
            | Node::Cast(inner)
            | Node::IsNull(inner)
            | Node::In(inner, ..)
            | Node::Not(inner)
            | Node::IsNotTrue(inner) => vec![inner],
            Node::Call(_, all) | Node::CallIn(_, _, all) | Node::And(all) | Node::Or(all) => {
                all.iter().collect()
            }
            Node::Compare { operands, .. } | Node::Like(operands) => operands.iter().collect(),
            Node::Case(pairs) | Node::CompareRows(pairs, _) => pairs.iter().flatten().collect(),
            Node::Exists(range, filter) => {
                range.array().into_iter().chain(filter.as_deref()).collect()
            }
            Node::Count(range) => range.array().into_iter().collect(),
            Node::Sql(node) => node.operands(),
        }
    }

    pub(super) fn reads_clock(&self) -> bool {
        matches!(self.node, Node::Call(Routine::Function(Function::Now), _))
            || self.operands().into_iter().any(Self::reads_clock)
    }

    /// A term of another type that is made from this one.
    pub(super) fn wrap(self, value_type: Arc<Type>, node: impl FnOnce(Box<Self>) -> Node) -> Self {
        let is_nullable = self.is_nullable;
        let property = self.property.clone();
        Self { node: node(Box::new(self)), value_type, is_nullable, property }
    }

    pub(super) fn cast(self, to: &Pg) -> Self {
        if self.value_type.oid == to.oid() {
            self
        } else {
            self.wrap(Type::builtin(to), Node::Cast)
        }
    }

    pub(super) fn nullable(self) -> Self {
        Self { is_nullable: true, ..self }
    }

    pub(super) fn null_test(self) -> Self {
        Self::predicate(Node::IsNull(Box::new(self)))
    }

    pub(super) fn not_true(self) -> Self {
        Self::predicate(Node::IsNotTrue(Box::new(self)))
    }

    pub(super) fn compare(self, comparator: Comparator, other: Self) -> Self {
        let is_strict = matches!(comparator, Comparator::Less | Comparator::Greater);
        let nulls_match = self.is_nullable && other.is_nullable && !is_strict;
        Self::predicate(Node::Compare {
            operands: Box::new([self, other]),
            comparator,
            nulls_match,
        })
    }

    pub fn kind(&self) -> &Kind {
        &self.value_type.kind
    }

    /// The property, if the term is nothing but one.
    pub fn as_property(&self) -> Option<&Arc<Property>> {
        match &self.node {
            Node::Column { property, .. } => Some(property),
            Node::Cast(inner) => inner.as_property(),
            _ => None,
        }
    }

    /// Whether the term only asks for `property` to be greater or less than a literal.
    pub(super) fn is_range_on(&self, property: &Property) -> bool {
        let ([subject, bound], comparator) = match &self.node {
            Node::Compare { operands, comparator, .. } => (&**operands, comparator),
            Node::CompareRows(pairs, comparator) if let [first, ..] = &pairs[..] => {
                (first, comparator)
            }
            Node::And(parts) => return parts.iter().all(|part| part.is_range_on(property)),
            _ => return false,
        };
        !matches!(comparator, Comparator::Equal | Comparator::NotEqual)
            && property.is_among(subject.as_property())
            && matches!(bound.node, Node::Literal(_))
    }

    /// For messages: `` `stock` (integer) ``.
    pub(super) fn describe(&self) -> String {
        let label = &self.value_type.label;
        match (&self.node, self.as_property(), &self.property) {
            (_, Some(property), _) => {
                ["`", &property.name, "` (", &property.value_type.label, ")"].concat()
            }
            (Node::Literal(literal), ..) => format!("`{}` ({label})", excerpt(&literal.text)),
            (.., Some(property)) => format!("the value made from `{}` ({label})", property.name),
            _ => format!("the computed value ({label})"),
        }
    }

    /// `complaint` continues a sentence that starts with this term.
    pub(super) fn error(&self, code: Code, complaint: &str) -> Error {
        Error::new(code, format!("{} {complaint}.", capitalised(&self.describe())))
    }
}

pub(super) fn capitalised(subject: &str) -> String {
    subject.strip_prefix("the").map_or_else(|| subject.to_owned(), |rest| format!("The{rest}"))
}

/// A term that only a relational operation has. A `table` is the index of an embedded table.
#[derive(Clone, Debug)]
pub enum SqlNode {
    /// A value whose type PostgreSQL infers.
    Untyped(String),
    Operator(Box<[Term; 2]>, SqlOperator, Option<Quantifier>),
    Is(Box<Term>, Truth),
    Json(Box<Term>, JsonAccess),
    Cast(Box<Term>, String),
    Function(QualifiedName, Vec<Term>),
    /// A function applied to each element of an array.
    Mapped(QualifiedName, Box<Term>),
    /// The root's row, put together from these columns unless it comes straight from its table.
    Row(QualifiedName, Option<Vec<Term>>),
    Embedded {
        table: usize,
    },
    HasRows {
        table: usize,
    },
    /// A column of a lateral join. `None` is the column that is null only if there is no row.
    Output {
        table: usize,
        column: Option<usize>,
    },
}

impl SqlNode {
    pub fn operands(&self) -> Vec<&Term> {
        match self {
            Self::Untyped(_)
            | Self::Embedded { .. }
            | Self::HasRows { .. }
            | Self::Output { .. } => Vec::new(),
            Self::Operator(pair, ..) => pair.iter().collect(),
            Self::Is(inner, _)
            | Self::Json(inner, _)
            | Self::Cast(inner, _)
            | Self::Mapped(_, inner) => vec![inner],
            Self::Function(_, all) => all.iter().collect(),
            Self::Row(_, columns) => columns.iter().flatten().collect(),
        }
    }
}
