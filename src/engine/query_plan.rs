//! PostgreSQL's plan of a statement, as EXPLAIN gives it in JSON.

use serde::Deserialize;
use serde_json::value::RawValue;
use tokio_postgres::types::{FromSql, Type};

use crate::error::{Code, Error, Result};

pub struct QueryPlan(pub Box<RawValue>);

/// The planner's estimates for the whole statement.
#[derive(Deserialize)]
pub struct Estimates {
    #[serde(rename = "Plan Rows")]
    pub rows: f64,
    #[serde(rename = "Total Cost")]
    pub cost: f64,
}

#[derive(Deserialize)]
struct Root {
    #[serde(rename = "Plan")]
    estimates: Estimates,
}

impl QueryPlan {
    pub fn estimates(&self) -> Result<Estimates> {
        let [Root { estimates }] = serde_json::from_str(self.0.get()).map_err(|error| {
            Error::new(Code::Internal, "The database gave a plan of an unexpected shape.")
                .cause(error)
        })?;
        Ok(estimates)
    }
}

impl FromSql<'_> for QueryPlan {
    fn from_sql(
        _: &Type,
        json: &[u8],
    ) -> std::result::Result<Self, Box<dyn std::error::Error + Sync + Send>> {
        Ok(Self(serde_json::from_slice(json)?))
    }

    fn accepts(value_type: &Type) -> bool {
        *value_type == Type::JSON
    }
}
