//! Indexes on a path into a JSON column. PostgreSQL uses such an index only if a query spells the path
//! just as the index does.

use sqlparser::ast::{BinaryOperator, Expr};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;
use tokio_postgres::types::Type as Pg;

#[derive(Clone, Debug, PartialEq)]
pub struct JsonIndex {
    pub steps: Vec<JsonStep>,
    /// The last step gives text, as `->>` and `#>>` do.
    pub is_text: bool,
    pub cast: Option<Pg>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum JsonStep {
    /// `->`
    Key(String),
    /// `#>`
    Path(Vec<String>),
}

impl JsonIndex {
    /// The column and the index, from an index's expression as PostgreSQL prints it.
    pub fn parse(sql: &str) -> Option<(String, Self)> {
        let expression =
            Parser::new(&PostgreSqlDialect {}).try_with_sql(sql).ok()?.parse_expr().ok()?;
        let (mut rest, cast) = match unnested(&expression) {
            Expr::Cast { expr, data_type, .. } => {
                (unnested(expr), Some(cast_type(&data_type.to_string())?))
            }
            other => (other, None),
        };
        let mut index = Self { steps: Vec::new(), is_text: false, cast };
        while let Expr::BinaryOp { left, op, right } = rest {
            let text = constant(right)?;
            index.is_text |=
                matches!(op, BinaryOperator::LongArrow | BinaryOperator::HashLongArrow);
            let step = match op {
                BinaryOperator::Arrow | BinaryOperator::LongArrow => JsonStep::Key(text),
                BinaryOperator::HashArrow | BinaryOperator::HashLongArrow
                    if !text.contains('"') =>
                {
                    JsonStep::Path(
                        text.strip_prefix('{')?
                            .strip_suffix('}')?
                            .split(',')
                            .map(Into::into)
                            .collect(),
                    )
                }
                _ => return None,
            };
            index.steps.insert(0, step);
            rest = unnested(left);
        }
        match rest {
            Expr::Identifier(column) if !index.steps.is_empty() => {
                Some((column.value.clone(), index))
            }
            _ => None,
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &String> {
        self.steps.iter().flat_map(|step| match step {
            JsonStep::Key(key) => std::slice::from_ref(key),
            JsonStep::Path(keys) => keys,
        })
    }
}

fn unnested(expression: &Expr) -> &Expr {
    if let Expr::Nested(inner) = expression { unnested(inner) } else { expression }
}

fn constant(expression: &Expr) -> Option<String> {
    let Expr::Cast { expr, .. } = expression else { return None };
    let Expr::Value(value) = &**expr else { return None };
    value.value.clone().into_string()
}

fn cast_type(name: &str) -> Option<Pg> {
    Some(match name.to_ascii_lowercase().as_str() {
        "smallint" => Pg::INT2,
        "integer" => Pg::INT4,
        "bigint" => Pg::INT8,
        "numeric" => Pg::NUMERIC,
        "double precision" => Pg::FLOAT8,
        "boolean" => Pg::BOOL,
        _ => return None,
    })
}
