//! Has the database count the rows that match, or estimate them.

use super::Count;
use crate::database::Transaction;
use crate::engine::query_plan::QueryPlan;
use crate::error::Result;
use crate::operation::CountMode;
use crate::plan::ReadPlan;
use crate::sql::{self, Statement};

pub const EXACT_UP_TO: i64 = 100_000;

/// How far the rows are counted.
#[derive(Clone, Copy, Hash)]
pub enum Extent {
    All,
    /// Past [`EXACT_UP_TO`] there is only an estimate.
    Capped,
}

/// Counts without the cache. `at_least` is how many rows are known to match, and no estimate is
/// lower.
pub async fn measure(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    mode: CountMode,
    at_least: i64,
) -> Result<Option<Count>> {
    if mode == CountMode::None {
        return Ok(None);
    }
    let count = match Extent::of(mode, &sql::count(plan, None), at_least) {
        Some(extent) => extent.count(transaction, plan).await?,
        None => Count::Estimated(planned_rows(transaction, plan).await?),
    };
    Ok(Some(count.within(at_least, i64::MAX)))
}

impl Extent {
    /// `None` if the planner's estimate will do.
    pub fn of(mode: CountMode, count: &Statement, at_least: i64) -> Option<Self> {
        match mode {
            CountMode::Exact | CountMode::Recent => Some(Self::All),
            CountMode::Auto if at_least <= EXACT_UP_TO => Some(Self::Capped),
            CountMode::Planned => None,
            _ if count.hides_rows => Some(Self::Capped),
            _ => None,
        }
    }

    pub async fn count(self, transaction: &mut Transaction, plan: &ReadPlan) -> Result<Count> {
        match self {
            Self::All => transaction.scalar(&sql::count(plan, None)).await.map(Count::Exact),
            Self::Capped => capped_count(transaction, plan).await,
        }
    }
}

/// An estimate may be far out, so the claim that there are too many rows is always checked.
/// Skipping rows costs the server less than counting them.
async fn capped_count(transaction: &mut Transaction, plan: &ReadPlan) -> Result<Count> {
    // Where rows are hidden, there is no estimate to give past the limit.
    let own_limit = plan
        .selection
        .projection
        .table
        .as_ref()
        .and_then(|it| it.exact_up_to)
        .filter(|_| !sql::estimate(plan).hides_rows);
    let (limit, mut estimate) = (own_limit.map_or(EXACT_UP_TO, |it| it.min(EXACT_UP_TO)), None);
    if plan.selection.set().is_large {
        let rows = planned_rows(transaction, plan).await?;
        if rows > limit && transaction.scalar(&sql::row_exists_at(plan, limit)).await? {
            return Ok(Count::Estimated(rows));
        }
        estimate = Some(rows);
    }
    let count = transaction.scalar(&sql::count(plan, Some(limit + 1))).await?;
    if count <= limit {
        return Ok(Count::Exact(count));
    }
    let estimate = match estimate {
        Some(rows) => rows,
        None => planned_rows(transaction, plan).await?,
    };
    Ok(Count::Estimated(estimate.max(count)))
}

/// The planner's statistics include rows that are hidden from the caller. If the statement hides
/// any, the estimate is 0, so that only counted rows are revealed.
async fn planned_rows(transaction: &mut Transaction, plan: &ReadPlan) -> Result<i64> {
    let explain = sql::estimate(plan);
    if explain.hides_rows {
        return Ok(0);
    }
    Ok(transaction.scalar::<QueryPlan>(&explain).await?.estimates()?.rows as i64)
}
