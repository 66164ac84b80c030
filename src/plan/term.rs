//! An expression whose names are resolved and whose types are known to fit.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use crate::catalog::Property;
use crate::error::{Code, Error, excerpt};
use crate::operation::Literal;
use crate::operation::{Comparator, Function, Operator};
use crate::value::{Kind, Type};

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
    /// A cast to the `value_type` of this term.
    Cast(Box<Term>),
    Call(Routine, Vec<Term>),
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
    ArrayContains,
    DefaultCollation,
    Printed,
    GeoJson,
    JsonMember,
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
    Matches,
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

    /// A condition that is never null.
    pub(super) fn predicate(node: Node) -> Self {
        Self { node, value_type: Type::builtin(&Pg::BOOL), is_nullable: false, property: None }
    }

    /// The result is nullable if any argument is.
    pub(super) fn call(routine: Routine, arguments: Vec<Self>, result: &Pg) -> Self {
        Self {
            value_type: Type::builtin(result),
            is_nullable: arguments.iter().any(|argument| argument.is_nullable),
            property: arguments.iter().find_map(|argument| argument.property.clone()),
            node: Node::Call(routine, arguments),
        }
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
