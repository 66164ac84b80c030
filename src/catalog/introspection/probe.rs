//! Statements that are prepared and never run, for PostgreSQL to check and type the SQL of
//! definitions.

use crate::definition::{QueryDefinition, Sql};
use crate::value::QualifiedName;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe(pub String);

impl Probe {
    /// The formula is repeated in WHERE, which refuses aggregates, window functions and
    /// set-returning functions. Each of those would change the rows of the set.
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
