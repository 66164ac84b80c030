use crate::database::Transaction;
use crate::error::Result;
use crate::plan::ReadPlan;
use crate::sql;

/// Whether the entity whose association is read does not exist. `rows` is how many the plan gave.
pub async fn parent_is_absent(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    rows: i64,
) -> Result<bool> {
    match &plan.parent {
        Some(parent) if !plan.proves_parent(rows) => {
            Ok(!transaction.scalar::<bool>(&sql::parent_exists(parent)).await?)
        }
        _ => Ok(false),
    }
}
