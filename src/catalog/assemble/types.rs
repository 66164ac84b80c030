//! From rows of `pg_type` to [`Type`]s.

use std::collections::HashMap;
use std::sync::Arc;

use crate::catalog::introspection::Grants;
use crate::catalog::introspection::TypeRow;
use crate::value::Bounds;
use crate::value::{Field, Kind, Operators, QualifiedName, Type, kind_of_builtin};

pub struct Types<'a> {
    rows: HashMap<u32, &'a TypeRow>,
    grants: &'a Grants,
    resolved: HashMap<u32, Arc<Type>>,
}

impl<'a> Types<'a> {
    pub fn new(rows: &'a [TypeRow], grants: &'a Grants) -> Self {
        Self {
            grants,
            rows: rows.iter().map(|row| (row.oid, row)).collect(),
            resolved: HashMap::new(),
        }
    }

    /// The recursion ends, as PostgreSQL lets no type contain itself.
    pub fn resolve(&mut self, oid: u32) -> Option<Arc<Type>> {
        if let Some(known) = self.resolved.get(&oid) {
            return Some(known.clone());
        }
        let row = *self.rows.get(&oid)?;
        let built = Arc::new(match row.class.as_str() {
            "d" => self.resolve(row.inner_type?)?.domain(oid, row.modifier),
            _ => self.build(row)?,
        });
        self.resolved.insert(oid, built.clone());
        Some(built)
    }

    /// `None` for a pseudo-type such as `record` or `anyelement`, whose values could be anything.
    pub fn concrete(&mut self, oid: u32) -> Option<Arc<Type>> {
        if self.rows.get(&oid)?.class == "p" {
            return None;
        }
        self.resolve(oid)
    }

    pub fn row(&self, oid: u32) -> Option<&'a TypeRow> {
        self.rows.get(&oid).copied()
    }

    /// The name of the type itself. For a domain, a type's `label` is that of the base type.
    pub fn own_label(&self, oid: u32) -> &'a str {
        self.rows.get(&oid).map_or("", |row| row.sql_name.as_ref().unwrap_or(&row.name))
    }

    /// Whether the type is a domain with NOT NULL, on itself or on a domain beneath it.
    pub fn refuses_null(&self, oid: u32) -> bool {
        self.rows.get(&oid).filter(|row| row.class == "d").is_some_and(|domain| {
            domain.is_not_null || domain.inner_type.is_some_and(|base| self.refuses_null(base))
        })
    }

    fn build(&mut self, row: &TypeRow) -> Option<Type> {
        let kind = self.kind(row)?;
        let label = match &kind {
            Kind::Array(element) => format!("{}[]", element.label),
            _ => row.sql_name.as_ref().unwrap_or(&row.name).clone(),
        };
        let operators = operators(row, &kind);
        let name = QualifiedName { schema: row.schema.clone(), name: row.name.clone() };
        let built = Type::new(label, name, row.oid, kind, operators, row.delimiter.chars().next()?);
        // A geometry is read and written by functions of its schema, so it is of no use without USAGE.
        let is_nameable = self.grants.may_use_schema(&row.schema) || built.kind == Kind::Geometry;
        let bounds = match row.class.as_str() {
            class @ ("r" | "m") => Some(Bounds {
                value_type: self.resolve(row.inner_type?)?,
                is_multirange: class == "m",
            }),
            _ => None,
        };
        Some(Type {
            is_nameable,
            bounds,
            array_oid: row.array_type,
            modifier: row.modifier,
            ..built
        })
    }

    fn kind(&mut self, row: &TypeRow) -> Option<Kind> {
        let inner = match row.inner_type {
            Some(oid) => Some(self.resolve(oid)?),
            None => None,
        };
        Some(match (row.class.as_str(), inner) {
            ("e", _) => Kind::Enum(row.labels.clone()),
            ("c", _) => Kind::Composite(self.fields(row)?),
            ("r", Some(bound)) if bound.kind.is_temporal() => Kind::Range(bound),
            ("m", Some(bound)) if bound.kind.is_temporal() => Kind::Multirange(bound),
            ("b", Some(element)) => Kind::Array(element),
            _ => match (row.extension.as_deref(), row.name.as_str()) {
                (Some("citext"), "citext") => Kind::Text,
                (Some("hstore"), "hstore") => Kind::Hstore,
                (Some("vector"), "vector" | "halfvec") => Kind::Vector,
                (Some("postgis"), "geometry" | "geography") => Kind::Geometry,
                _ => kind_of_builtin(row.oid).unwrap_or(Kind::Other),
            },
        })
    }

    fn fields(&mut self, row: &TypeRow) -> Option<Vec<Field>> {
        let field = |((name, &oid), &modifier): ((&String, &u32), &i32)| {
            let mut value_type = self.resolve(oid)?;
            if modifier >= 0 {
                value_type = Arc::new(Type { modifier, ..Type::clone(&value_type) });
            }
            Some(Field { name: name.clone(), value_type })
        };
        row.field_names.iter().zip(&row.field_types).zip(&row.field_modifiers).map(field).collect()
    }
}

fn operators(row: &TypeRow, kind: &Kind) -> Option<Operators> {
    let is_ordered = match (kind, row.operator_schema.as_deref()) {
        (_, Some("pg_catalog")) => true,
        (_, Some(schema)) => return Some(Operators::InSchema(schema.to_owned())),
        (Kind::Array(element), None) => element.operators.is_some(),
        (Kind::Composite(fields), None) => fields.iter().all(|f| f.value_type.operators.is_some()),
        (_, None) => matches!(row.class.as_str(), "e" | "r" | "m"),
    };
    is_ordered.then_some(Operators::BuiltIn)
}
