//! Gives a constant the type of the term that it is compared with, so that an index on that term
//! can be used.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::typing::{Class, unify};
use crate::error::Remedy;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Constant, Form};
use crate::plan::term::capitalised;
use crate::plan::{Literal, Node, Term};
use crate::value::{self, Comparison, Kind, Type};

/// Text as a value of the same type as `subject`.
pub fn parse_for(subject: &Term, text: &str, code: Code) -> Result<Term> {
    if subject.value_type.comparison() == Comparison::Impossible {
        return Err(subject.error(Code::UnsupportedComparison, "can only be compared with null"));
    }
    parse(text, subject.value_type.clone(), capitalised(&subject.describe()), code)
}

/// Text as a value of a type that goes with `subject`, such as the type of a range's bounds.
pub fn parse_beside(subject: &Term, text: &str, value_type: &Arc<Type>) -> Result<Term> {
    parse(text, value_type.clone(), capitalised(&subject.describe()), Code::InvalidValue)
}

fn parse(text: &str, value_type: Arc<Type>, subject: String, code: Code) -> Result<Term> {
    match value::parse(text, &value_type) {
        Ok(text) => {
            let node = Node::Literal(Literal { text, subject, code });
            Ok(Term { node, value_type, is_nullable: false, property: None })
        }
        Err(expected) => {
            let detail = format!("{subject} cannot hold `{}`. Expected {expected}.", excerpt(text));
            Err(Error::new(code, detail))
        }
    }
}

/// A constant as the type that its form suggests. Text and null can be any `wanted` class.
pub fn with_inferred_type(constant: &Constant, wanted: Option<Class>) -> Result<Term> {
    let of_type = match (constant.form, wanted) {
        (Form::Null | Form::Text, Some(Class::Number)) => Pg::NUMERIC,
        (Form::Null | Form::Text, Some(Class::DateTime)) | (Form::Timestamp, _) => Pg::TIMESTAMPTZ,
        (Form::Null | Form::Text, Some(Class::Duration)) | (Form::Duration, _) => Pg::INTERVAL,
        (Form::Null, Some(Class::Boolean)) | (Form::Boolean, _) => Pg::BOOL,
        (Form::Null | Form::Text | Form::Bare | Form::Geography, _) => Pg::TEXT,
        (Form::Number, _) if constant.text.parse::<i64>().is_ok() => Pg::INT8,
        (Form::Number, _) => Pg::NUMERIC,
        (Form::Date, _) => Pg::DATE,
        (Form::Time, _) => Pg::TIME,
        (Form::Guid, _) => Pg::UUID,
        (Form::Binary, _) => Pg::BYTEA,
        (Form::Json, _) => Pg::JSONB,
    };
    let value_type = Type::builtin(&of_type);
    if constant.form == Form::Null {
        return Ok(Term::null(value_type));
    }
    let subject = format!("The type {}", value_type.label);
    parse(&constant.text, value_type, subject, Code::InvalidValue)
}

/// Converts a comparable term and a non-null constant to types that can be compared.
pub fn coerce(subject: Term, constant: &Constant) -> Result<[Term; 2]> {
    let Constant { form, text } = constant;
    let class = Class::of(&subject);
    let fits = match (form, subject.kind()) {
        (Form::Bare, _) if matches!(subject.node, Node::JsonMember(..)) => {
            let error = subject.error(
                Code::InvalidPath,
                "could be of any type, so the filter must show which type to compare it as",
            );
            return Err(error.remedy(Remedy::TypeTheConstant));
        }
        (Form::Bare, _) => true,
        (Form::Json, kind) => kind.is_structured(),
        (Form::Boolean | Form::Number, _) if class == Class::Json => false,
        (Form::Date | Form::Time | Form::Timestamp | Form::Duration, _) if class == Class::Json => {
            let error = subject.error(Code::TypeMismatch, "is JSON, which has no dates or times");
            return Err(error.hint("Put the constant in single quotes to compare it as text."));
        }
        _ if class == Class::Json => return unify(subject, Term::literal(text.clone(), &Pg::TEXT)),
        (Form::Text | Form::Geography, _)
        | (Form::Time, Kind::Time | Kind::TimeTz)
        | (Form::Binary, Kind::Bytes) => true,
        (Form::Guid, kind) => matches!(kind, Kind::Uuid | Kind::Text),
        (Form::Number, _) => class == Class::Number,
        (Form::Date | Form::Timestamp, _) => class == Class::DateTime,
        _ => false,
    };
    if !fits {
        return unify(subject, with_inferred_type(constant, None)?);
    }
    match parse_for(&subject, text, Code::InvalidValue) {
        Ok(value) => Ok([subject, value]),
        // An integer column can still be compared with 1.5, and a date with an instant.
        Err(error) => match (form, with_inferred_type(constant, None)) {
            (Form::Number | Form::Timestamp, Ok(wider)) => unify(subject, wider),
            _ => Err(error),
        },
    }
}
