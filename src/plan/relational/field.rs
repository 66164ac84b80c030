//! Properties, computed fields, paths into JSON, and casts.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::{RelationalPlanner, SqlNode};
use crate::catalog::{EntitySet, Property, SetKind};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::relational::{Field, JsonAccess};
use crate::plan::{Node, Tables, Term};
use crate::value::{Kind, QualifiedName, Type, standard_type};

const MAX_JSON_STEPS: usize = 64;
const SYSTEM_COLUMNS: [&str; 6] = ["cmax", "cmin", "ctid", "tableoid", "xmax", "xmin"];

impl RelationalPlanner<'_> {
    pub(super) fn field(&self, tables: &Tables, field: &Field) -> Result<Term> {
        let set = tables.root();
        let computed =
            || self.catalog.table(set).computed_fields.iter().find(|it| it.name == field.name);
        let term =
            if let Some(property) = set.published_properties().find(|it| it.name == field.name) {
                column(set, property)?
            } else if let Some(computed) = computed() {
                typed(
                    SqlNode::Function(computed.function.clone(), vec![self.row(tables)]),
                    computed.value_type.clone(),
                )
            } else if SYSTEM_COLUMNS.contains(&field.name.as_str())
                && set.kind == SetKind::Table
                && tables.call.is_none()
                && !set.has_formulas()
                && !self.catalog.is_restricted()
            {
                let property = Property::derived(
                    std::slice::from_ref(&field.name),
                    field.name.clone(),
                    Type::builtin(&Pg::UNKNOWN),
                );
                Term::column(0, &Arc::new(property), true)
            } else {
                return Err(unknown_property(set, &field.name));
            };
        json_path(term, &field.path)
    }

    /// The root's row as a value of its table's type.
    pub(super) fn row(&self, tables: &Tables) -> Term {
        let set = tables.root().origin.map_or(tables.root(), |id| self.planner.catalog.get(id));
        let is_stored = !(set.has_formulas() || tables.is_materialized || tables.call.is_some());
        let stored = set.outline.properties.iter().filter(|it| it.formula.is_none());
        let columns = (!is_stored).then(|| stored.map(|it| Term::column(0, it, false)).collect());
        untyped(SqlNode::Row(set.relation.clone(), columns))
    }

    /// The value as its domain wants it shown.
    pub(super) fn represented(&self, term: Term) -> Term {
        match self.catalog.representation(&term.value_type).and_then(|it| it.to_json.clone()) {
            Some(function) => {
                typed(SqlNode::Function(function, vec![term]), Type::builtin(&Pg::JSON))
            }
            None => term,
        }
    }

    pub(super) fn cast(&self, term: Term, name: Option<&str>) -> Result<Term> {
        let Some(name) = name else { return Ok(term) };
        let name = Vec::from_iter(name.split_whitespace()).join(" ").to_ascii_lowercase();
        match standard_type(&name) {
            Some(standard) => Ok(typed(
                SqlNode::Cast(Box::new(term), standard.name().to_owned()),
                Type::builtin(&standard),
            )),
            // A cast to `regclass`, or to the type of a table, would tell of hidden names.
            None if self.catalog.is_restricted() => Err(Error::new(
                Code::TypeMismatch,
                format!(
                    "`{}` is not among the built-in types that a request can cast to.",
                    excerpt(&name)
                ),
            )),
            None => Ok(untyped(SqlNode::Cast(Box::new(term), name))),
        }
    }
}

pub fn column(set: &EntitySet, property: &Arc<Property>) -> Result<Term> {
    // The subquery of a set with formulas lacks the columns that the role cannot read.
    if !property.is_readable && (set.has_formulas() || property.formula.is_some()) {
        return Err(Error::new(
            Code::Forbidden,
            format!("The caller may not read `{}` of `{}`.", property.name, set.name),
        ));
    }
    Ok(Term::column(0, property, true))
}

pub fn json_path(mut term: Term, path: &[JsonAccess]) -> Result<Term> {
    if path.len() > MAX_JSON_STEPS {
        return Err(Error::new(
            Code::TooDeep,
            format!("A path into JSON may have at most {MAX_JSON_STEPS} steps."),
        ));
    }
    if !path.is_empty() && !matches!(term.kind(), Kind::Json | Kind::Jsonb) {
        term = builtin("to_jsonb", vec![term], &Pg::JSONB);
    }
    for access in path {
        let value_type = Type::builtin(match term.kind() {
            _ if access.gives_text => &Pg::TEXT,
            Kind::Json => &Pg::JSON,
            _ => &Pg::JSONB,
        });
        term = typed(SqlNode::Json(Box::new(term), access.clone()), value_type);
    }
    Ok(term)
}

pub fn unknown_property(set: &EntitySet, name: &str) -> Error {
    Error::new(
        Code::UnknownProperty,
        format!("`{}` has no property `{}`.", set.name, excerpt(name)),
    )
    .suggest(name, set.property_names())
    .with(|it| it.facts.set = Some(set.name.clone()))
}

pub fn builtin(function: &str, arguments: Vec<Term>, result: &Pg) -> Term {
    let function = QualifiedName { schema: "pg_catalog".into(), name: function.into() };
    typed(SqlNode::Function(function, arguments), Type::builtin(result))
}

pub fn typed(node: SqlNode, value_type: Arc<Type>) -> Term {
    Term { node: Node::Sql(node), value_type, is_nullable: true, property: None }
}

/// A term whose type only PostgreSQL knows.
pub fn untyped(node: SqlNode) -> Term {
    typed(node, Type::builtin(&Pg::UNKNOWN))
}
