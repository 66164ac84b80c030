//! The number of rows that match, at the price that the request is willing to pay.

use std::error::Error;

use tokio_postgres::types::{FromSql, Type};

use crate::database::Transaction;
use crate::error::Result;
use crate::operation::CountMode;
use crate::plan::ReadPlan;
use crate::sql::{self, Statement};

const EXACT_UP_TO: i64 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Exact(i64),
    Estimated(i64),
}

/// `at_least` is how many rows are known to match, which no estimate may undercut.
pub async fn measure(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    mode: CountMode,
    mut at_least: i64,
) -> Result<Option<Count>> {
    match mode {
        CountMode::None => return Ok(None),
        CountMode::Exact => {
            return Ok(Some(Count::Exact(transaction.scalar(&sql::count(plan, None)).await?)));
        }
        CountMode::Auto | CountMode::Estimated => {}
    }
    // The planner's statistics take in hidden rows, so for those only what is counted may be told.
    let explain = Some(sql::estimate(plan)).filter(|statement| !statement.hides_rows);
    let must_count = explain.is_none() || (mode == CountMode::Auto && at_least <= EXACT_UP_TO);
    let mut estimate = None;
    if must_count {
        if plan.selection.set().is_large {
            estimate = Some(planned_rows(transaction, explain.as_ref()).await?);
        }
        let is_likely_over = estimate.is_some_and(|rows| rows > EXACT_UP_TO);
        match capped_count(transaction, plan, is_likely_over).await? {
            count @ ..=EXACT_UP_TO => return Ok(Some(Count::Exact(count))),
            capped => at_least = at_least.max(capped),
        }
    }
    let estimate = match estimate {
        Some(rows) => rows,
        None => planned_rows(transaction, explain.as_ref()).await?,
    };
    Ok(Some(Count::Estimated(estimate.max(at_least))))
}

/// An estimate may be far out, so that there are too many rows is always proved. To skip them
/// costs the server less than to count them.
async fn capped_count(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    is_likely_over: bool,
) -> Result<i64> {
    if is_likely_over && transaction.scalar(&sql::row_exists_at(plan, EXACT_UP_TO)).await? {
        return Ok(EXACT_UP_TO + 1);
    }
    transaction.scalar(&sql::count(plan, Some(EXACT_UP_TO + 1))).await
}

async fn planned_rows(transaction: &mut Transaction, explain: Option<&Statement>) -> Result<i64> {
    let Some(explain) = explain else { return Ok(0) };
    transaction.scalar(explain).await.map(|PlannedRows(rows)| rows)
}

struct PlannedRows(i64);

#[derive(serde::Deserialize)]
struct Explanation {
    #[serde(rename = "Plan")]
    plan: Node,
}

#[derive(serde::Deserialize)]
struct Node {
    #[serde(rename = "Plan Rows")]
    rows: f64,
}

impl FromSql<'_> for PlannedRows {
    fn from_sql(_: &Type, json: &[u8]) -> std::result::Result<Self, Box<dyn Error + Sync + Send>> {
        let [Explanation { plan }] = serde_json::from_slice(json)?;
        Ok(Self(plan.rows as i64))
    }

    fn accepts(value_type: &Type) -> bool {
        *value_type == Type::JSON
    }
}
