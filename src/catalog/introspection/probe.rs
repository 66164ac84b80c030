//! Statements that are prepared and never run, for PostgreSQL to check and type the SQL of
//! definitions.

use super::Introspection;
use crate::definition::{Definitions, QueryDefinition, Sql};
use crate::value::QualifiedName;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe(pub String);

impl Probe {
    pub fn all(found: &Introspection, definitions: &Definitions) -> Vec<Self> {
        let (relations, mut probes) = (found.relations_by_name(), Vec::new());
        for (key, set) in &definitions.sets {
            if let Some(relation) = relations.get(key) {
                let formulas = set.property.values().filter_map(|property| property.sql.as_ref());
                probes.extend(
                    formulas.chain(&set.filter).map(|sql| Self::of_formula(&relation.name, sql)),
                );
            }
        }
        probes.extend(definitions.queries.values().map(Self::of_query));
        probes
    }

    /// WHERE refuses aggregates, windows and functions that give rows, each of which would
    /// change the rows of the set.
    pub fn of_formula(relation: &QualifiedName, sql: &Sql) -> Self {
        let [schema, name] =
            [&relation.schema, &relation.name].map(|name| name.replace('"', "\"\""));
        let sql = sql.as_str();
        Self(format!(r#"SELECT ({sql}) FROM "{schema}"."{name}" "{name}" WHERE ({sql}) IS NULL"#))
    }

    pub fn of_query(query: &QueryDefinition) -> Self {
        let piece = |(sql, next): &(Sql, Option<usize>)| match next {
            Some(index) => format!("{}${}", sql.as_str(), index + 1),
            None => sql.as_str().to_owned(),
        };
        let text: String = query.sql.pieces().iter().map(piece).collect();
        Self(if query.writes || query.sql.writes() {
            text
        } else {
            format!("SELECT * FROM ({text}) query")
        })
    }
}
