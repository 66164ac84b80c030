//! Statements that are prepared and never run, for PostgreSQL to check and type the SQL of
//! definitions.

use super::{FunctionRow, ParameterRow};
use crate::definition::{QueryDefinition, Sql, last_statement};
use crate::text::quote_identifier;
use crate::value::QualifiedName;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    pub sql: String,
    /// `None` for the search path of a request.
    pub search_path: Option<String>,
}

impl Probe {
    fn new(sql: String) -> Self {
        Self { sql, search_path: None }
    }

    /// `columns` are a column definition list, such as `id integer`.
    pub fn of_columns(columns: &[Sql]) -> Self {
        let list = Vec::from_iter(columns.iter().map(Sql::as_str)).join(", ");
        Self::new(format!("SELECT * FROM pg_catalog.json_to_record(NULL) AS result ({list})"))
    }

    /// The last statement of a SQL function. Its parameters are the columns of an outer query, so that a
    /// table's column wins over a parameter of the same name, as it does in the function.
    pub fn of_body(
        function: &FunctionRow,
        input_types: &[String],
        body: &str,
        search_path: Option<String>,
    ) -> Option<Self> {
        let inputs = function.parameters.iter().filter(|parameter| parameter.is_input);
        let column = |(number, (input, type_name)): (usize, (&ParameterRow, &String))| {
            format!(
                "${number}::{type_name} AS {}",
                quote_identifier(input.name.as_deref().unwrap_or("?"))
            )
        };
        let parameters = Vec::from_iter((1..).zip(inputs.zip(input_types)).map(column)).join(", ");
        let (name, last) = (quote_identifier(&function.name.name), last_statement(body)?);
        let sql =
            format!("SELECT \"?\".* FROM (SELECT {parameters}) {name}, LATERAL ({last}) \"?\"");
        Some(Self { sql, search_path })
    }

    /// The formula is repeated in WHERE, which refuses aggregates, window functions and
    /// set-returning functions. Each of those would change the rows of the set.
    pub fn of_formula(relation: &QualifiedName, sql: &Sql) -> Self {
        let [schema, name] = [&relation.schema, &relation.name].map(|name| quote_identifier(name));
        let sql = sql.as_str();
        Self::new(format!("SELECT ({sql}) FROM {schema}.{name} {name} WHERE ({sql}) IS NULL"))
    }

    pub fn of_query(query: &QueryDefinition) -> Self {
        let piece = |(sql, next): &(Sql, Option<usize>)| match next {
            Some(index) => format!("{}${}", sql.as_str(), index + 1),
            None => sql.as_str().to_owned(),
        };
        let text: String = query.sql.pieces().iter().map(piece).collect();
        Self::new(if query.writes || query.sql.writes() {
            text
        } else {
            format!("SELECT * FROM ({text}) query")
        })
    }
}
