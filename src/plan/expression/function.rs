use tokio_postgres::types::Type as Pg;

use super::collection;
use super::scope::Scope;
use super::typing::{Class, expect, in_utc};
use crate::error::{Code, Error, Result};
use crate::operation::{Constant, Expression, Form, Function};
use crate::plan::{Literal, Node, Routine, Term};
use crate::value::{Kind, Operators, Type};

impl Scope<'_> {
    pub(super) fn call(&mut self, function: Function, arguments: &[Expression]) -> Result<Term> {
        use Function as F;
        let (terms, result) = match (function, arguments) {
            (F::Contains | F::StartsWith | F::EndsWith, [whole, part]) => {
                return self.has_part(function, whole, part);
            }
            (F::Coalesce, [_, ..]) => return self.weighed(|scope| scope.coalesce(arguments)),
            (F::DateTrunc, [unit, value, zone @ ..]) if zone.len() <= 1 => {
                return self.date_trunc(unit, value, zone.first());
            }
            (F::Pattern(syntax), [text, pattern]) => return self.pattern(syntax, text, pattern),
            (F::Similar | F::Similarity, [_, _]) => return self.similarity(function, arguments),
            (F::HasSubset | F::Overlaps, [whole, part]) => {
                return self.containment(function, whole, part);
            }
            (F::HasKey, [object, key]) => return self.has_key(object, key),
            (F::LowerBound | F::UpperBound, [range]) => return self.bound(function, range),
            (F::GeoDistance | F::GeoIntersects, [_, _]) => return self.geo(function, arguments),
            (F::VectorDistance(metric), [one, other]) => {
                return self.vector_distance(metric, one, other);
            }
            (F::SearchScore, []) => return self.weighed(Self::search_score),
            (F::IndexOf, [_, _]) => (self.texts(arguments)?, Pg::INT4),
            (F::Concat, [_, _]) | (F::ToLower | F::ToUpper | F::Trim, [_]) => {
                (self.texts(arguments)?, Pg::TEXT)
            }
            (F::Substring, [_, bounds @ ..]) if (1..=2).contains(&bounds.len()) => {
                let mut terms = self.texts(&arguments[..1])?;
                for bound in bounds {
                    terms.push(whole_number(self.typed(bound, Class::Number)?)?);
                }
                (terms, Pg::TEXT)
            }
            (F::Length, [argument]) => match self.term(argument)? {
                array if matches!(array.kind(), Kind::Array(_)) => {
                    return collection::length(array)
                        .map_err(|term| term.error(Code::TypeMismatch, "is not an array"));
                }
                object
                    if matches!(&object.node, Node::Literal(it) if it.text.starts_with('{'))
                        && Class::of(&object) == Class::Json =>
                {
                    return Err(
                        object.error(Code::TypeMismatch, "is an object, which has no length")
                    );
                }
                json if Class::of(&json) == Class::Json => {
                    return Ok(Term::call(
                        Routine::JsonSize,
                        vec![json.cast(&Pg::JSONB)],
                        &Pg::INT4,
                    )
                    .nullable());
                }
                text => (vec![expect(text, Class::Text)?.cast(&Pg::TEXT)], Pg::INT4),
            },
            (
                F::Year | F::Month | F::Day | F::Hour | F::Minute | F::Second | F::Date,
                [argument],
            ) => {
                let result = if function == F::Date { &Pg::DATE } else { &Pg::INT4 };
                let date_time =
                    self.date_time(argument, matches!(function, F::Hour | F::Minute | F::Second))?;
                // An infinite date has no parts.
                return Ok(
                    Term::call(Routine::Function(function), vec![date_time], result).nullable()
                );
            }
            (F::Round | F::Floor | F::Ceiling, [argument]) => {
                (vec![self.typed(argument, Class::Number)?.cast(&Pg::NUMERIC)], Pg::NUMERIC)
            }
            (F::Round, [number, decimals]) => {
                let number = self.typed(number, Class::Number)?.cast(&Pg::NUMERIC);
                (vec![number, whole_number(self.typed(decimals, Class::Number)?)?], Pg::NUMERIC)
            }
            (F::Now, []) => (Vec::new(), Pg::TIMESTAMPTZ),
            _ => {
                return Err(Error::new(
                    Code::BadSyntax,
                    "A function has the wrong number of arguments.",
                ));
            }
        };
        Ok(Term::call(Routine::Function(function), terms, &result))
    }

    fn has_part(
        &mut self,
        function: Function,
        whole: &Expression,
        part: &Expression,
    ) -> Result<Term> {
        let whole = self.term(whole)?;
        if function == Function::Contains
            && let Some(bounds) = whole.value_type.bounds.clone()
        {
            return self.range_contains(whole, &bounds, part);
        }
        let text = expect(whole, Class::Text)?;
        if let Expression::Constant(Constant { form: Form::Text | Form::Bare, text: part }) = part {
            return Ok(like(function, text, part));
        }
        let texts = [text, self.typed(part, Class::Text)?].map(|it| searchable(it).cast(&Pg::TEXT));
        Ok(Term::call(Routine::Function(function), texts.into(), &Pg::BOOL))
    }

    fn search_score(&mut self) -> Result<Term> {
        let Some(search) = &self.tables.search else {
            return Err(Error::new(
                Code::InvalidParameter,
                "A score needs a search of the same entities, and comes before any grouping.",
            ));
        };
        // The searched column may be hidden, so no message may describe it.
        Ok(Term {
            property: None,
            ..Term::call(Routine::Function(Function::SearchScore), search.to_vec(), &Pg::FLOAT4)
        })
    }

    pub(super) fn texts(&mut self, arguments: &[Expression]) -> Result<Vec<Term>> {
        let text = |argument: &Expression| -> Result<Term> {
            Ok(searchable(self.typed(argument, Class::Text)?).cast(&Pg::TEXT))
        };
        arguments.iter().map(text).collect()
    }

    fn date_time(&mut self, argument: &Expression, needs_time_of_day: bool) -> Result<Term> {
        let term = match argument {
            Expression::Constant(constant) => {
                super::constant::with_inferred_type(constant, Some(Class::DateTime))?
            }
            other => self.term(other)?,
        };
        match term.kind() {
            Kind::Time | Kind::TimeTz if needs_time_of_day => Ok(term),
            Kind::Date if needs_time_of_day => {
                Err(term.error(Code::TypeMismatch, "has no time of day"))
            }
            _ => Ok(in_utc(expect(term, Class::DateTime)?)),
        }
    }
}

/// Refuses a constant with a fraction, which the cast would round.
fn whole_number(number: Term) -> Result<Term> {
    match &number.node {
        Node::Literal(literal) if literal.text.parse::<f64>().is_ok_and(|it| it.fract() != 0.0) => {
            Err(number.error(Code::TypeMismatch, "is not a whole number"))
        }
        _ => Ok(number.cast(&Pg::INT4)),
    }
}

/// Uses LIKE rather than a function, because indexes serve LIKE and `citext` has its own.
fn like(function: Function, text: Term, part: &str) -> Term {
    let escaped = part.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_");
    let pattern = match function {
        Function::StartsWith => format!("{escaped}%"),
        Function::EndsWith => format!("%{escaped}"),
        _ => format!("%{escaped}%"),
    };
    let has_own_like = matches!(text.value_type.operators, Some(Operators::InSchema(_)));
    // The cast drops the padding of a `char(n)`, which only a prefix can ignore.
    let text =
        if has_own_like || function == Function::StartsWith { text } else { text.cast(&Pg::TEXT) };
    let literal = Literal { text: pattern, subject: text.describe(), code: Code::InvalidValue };
    let value_type = if has_own_like { text.value_type.clone() } else { Type::builtin(&Pg::TEXT) };
    let pattern =
        Term { node: Node::Literal(literal), value_type, is_nullable: false, property: None };
    let is_nullable = text.is_nullable;
    Term { is_nullable, ..Term::predicate(Node::Like(Box::new([searchable(text), pattern]))) }
}

/// Before PostgreSQL 18, nothing can be looked for in text whose collation is not deterministic.
pub fn searchable(text: Term) -> Term {
    let collation = text.property.as_ref().and_then(|property| property.collation.as_ref());
    if collation.is_none_or(|collation| collation.is_deterministic) {
        return text;
    }
    let value_type = text.value_type.clone();
    text.wrap(value_type, |inner| Node::Call(Routine::DefaultCollation, vec![*inner]))
}
