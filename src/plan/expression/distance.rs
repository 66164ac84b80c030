//! The distances of PostGIS's shapes and pgvector's vectors.

use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::constant::parse_for;
use super::typing::mismatch;
use crate::error::{Code, Error, Result};
use crate::operation::{Comparator, Constant, Expression, Form, Function, Metric};
use crate::plan::{Node, Routine, Term};
use crate::value::Kind;

/// A distance is rounded, so a search for candidates must reach a little further than the limit.
const RADIUS_MARGIN: f64 = 1e-6;

/// The SRID of longitudes and latitudes.
const DEGREES: u32 = 4326;

impl Scope<'_> {
    /// If either shape is a `geography`, both are taken to lie on the globe.
    pub(super) fn geo(&mut self, function: Function, arguments: &[Expression]) -> Result<Term> {
        let schema = self.extension("postgis", "A function on shapes")?;
        let shapes: Vec<(Term, bool)> =
            arguments.iter().map(|it| self.shape(it, schema)).collect::<Result<_>>()?;
        let is_on_globe = shapes.iter().any(|&(_, is_geography)| is_geography);
        if !is_on_globe && let [(one, _), (other, _)] = &shapes[..] {
            check_srids(one, other)?;
        }
        let conversion = if is_on_globe { Routine::AsGeography } else { Routine::AsGeometry };
        // The planner drops a cast to the type that a column has already, so its index still applies.
        let shapes = shapes
            .into_iter()
            .map(|(shape, _)| Term::call_in(schema, conversion, vec![shape], &Pg::UNKNOWN))
            .collect();
        Ok(match function {
            Function::GeoIntersects => {
                Term::call_in(schema, Routine::Function(function), shapes, &Pg::BOOL)
            }
            // An empty shape has no distance.
            _ if is_on_globe => {
                Term::call_in(schema, Routine::SphereDistance, shapes, &Pg::FLOAT8).nullable()
            }
            _ => Term::call_in(schema, Routine::Function(function), shapes, &Pg::FLOAT8).nullable(),
        })
    }

    /// A term that can be cast to a shape, and whether it is a `geography`.
    fn shape(&mut self, argument: &Expression, schema: &str) -> Result<(Term, bool)> {
        let term = self.term(argument)?;
        Ok(match argument {
            Expression::Constant(Constant { form: Form::Json, text }) => {
                let text = Term::literal(checked_geojson(text)?, &Pg::TEXT);
                (Term::call_in(schema, Routine::FromGeoJson, vec![text], &Pg::UNKNOWN), false)
            }
            Expression::Constant(Constant {
                form: form @ (Form::Null | Form::Text | Form::Geography),
                ..
            }) => (term, *form == Form::Geography),
            _ if *term.kind() == Kind::Geometry => {
                let is_geography = term.value_type.name.name == "geography";
                (term, is_geography)
            }
            _ => {
                return Err(
                    term.error(Code::TypeMismatch, "is neither a `geometry` nor a `geography`")
                );
            }
        })
    }

    pub(super) fn vector_distance(
        &mut self,
        metric: Metric,
        one: &Expression,
        other: &Expression,
    ) -> Result<Term> {
        let schema = self.extension("vector", "The distance of vectors")?;
        let (one, other) =
            if let Expression::Constant(_) = one { (other, one) } else { (one, other) };
        let vector = self.term(one)?;
        if *vector.kind() != Kind::Vector {
            return Err(vector.error(Code::TypeMismatch, "is not a vector"));
        }
        let other = match other {
            Expression::Constant(Constant { form: Form::Null, .. }) => {
                Term::null(vector.value_type.clone())
            }
            Expression::Constant(constant) => {
                parse_for(&vector, &constant.text, Code::InvalidValue)?
            }
            other => self.term(other)?,
        };
        if other.value_type.oid != vector.value_type.oid {
            return Err(mismatch(&vector, "compared", &other));
        }
        Ok(Term::call_in(
            schema,
            Routine::Function(Function::VectorDistance(metric)),
            vec![vector, other],
            &Pg::FLOAT8,
        ))
    }
}

/// PostGIS compares SRIDs only for the rows that an index has found, so a mistake could pass for an empty answer.
fn check_srids(one: &Term, other: &Term) -> Result<()> {
    match (srid(one), srid(other)) {
        (Some(first), Some(second)) if first != second => {
            let detail = format!(
                "One shape has the SRID {first} and the other {second}, so their coordinates cannot be compared."
            );
            Err(Error::new(Code::InvalidValue, detail).hint(
                "Write a constant with the column's SRID, as in geometry'SRID=3857;POINT(0 0)'.",
            ))
        }
        _ => Ok(()),
    }
}

/// The SRID of a column's type or of a constant, where that is known.
fn srid(shape: &Term) -> Option<u32> {
    match &shape.node {
        Node::Column { property, .. } => property.srid,
        Node::CallIn(_, Routine::FromGeoJson, json) if let Node::Literal(json) = &json[0].node => {
            (!json.text.contains("crs")).then_some(DEGREES)
        }
        Node::Literal(literal) => match literal.text.split_once(';') {
            Some((prefix, _)) => prefix.split_once('=')?.1.trim().parse().ok(),
            None => literal.text.contains('(').then_some(0),
        },
        _ => None,
    }
}

fn checked_geojson(text: &str) -> Result<String> {
    crate::value::parse_geojson(text, false)
        .map_err(|expected| Error::new(Code::InvalidValue, format!("A shape must be {expected}.")))
}

/// Adds `ST_DWithin` to a condition that a distance is below a constant, since an index serves only that function.
pub fn with_radius(comparison: Term) -> Term {
    match within_radius(&comparison) {
        Some(within) => Term::predicate(Node::And(vec![within, comparison])),
        None => comparison,
    }
}

fn within_radius(comparison: &Term) -> Option<Term> {
    let Node::Compare {
        operands,
        comparator: Comparator::Less | Comparator::LessOrEqual | Comparator::Equal,
        ..
    } = &comparison.node
    else {
        return None;
    };
    let [Node::CallIn(schema, routine, shapes), Node::Literal(limit)] =
        operands.each_ref().map(|it| &it.node)
    else {
        return None;
    };
    let routine = match routine {
        Routine::Function(Function::GeoDistance) => Routine::Within,
        Routine::SphereDistance => Routine::WithinOnSphere,
        _ => return None,
    };
    let limit: f64 = limit.text.parse().ok()?;
    let radius =
        Some(limit.abs() * (1.0 + RADIUS_MARGIN) + RADIUS_MARGIN).filter(|it| it.is_finite())?;
    let arguments =
        shapes.iter().cloned().chain([Term::literal(radius.to_string(), &Pg::FLOAT8)]).collect();
    Some(Term::call_in(schema, routine, arguments, &Pg::BOOL))
}

/// A shape in the longitudes and latitudes that GeoJSON requires. A shape with no SRID stays as it is.
pub fn in_degrees(shape: Term) -> Term {
    let value_type = shape.value_type.clone();
    shape.wrap(value_type.clone(), |shape| {
        Node::CallIn(value_type.name.schema.clone(), Routine::InDegrees, vec![*shape])
    })
}
