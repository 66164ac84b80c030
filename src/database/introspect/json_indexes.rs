//! Reads the indexes on paths into JSON columns.

use tokio_postgres::error::SqlState;
use tokio_postgres::{Error, Row, Transaction};

use super::fetch::fetch;
use super::text::text;
use crate::catalog::JsonIndex;
use crate::catalog::introspection::ColumnRow;

/// To print an index's expression takes a lock on its table. Returns false if a table was locked, so
/// that the indexes are yet to be read.
pub async fn add_to(
    columns: &mut [ColumnRow],
    transaction: &mut Transaction<'_>,
    relations: &[u32],
) -> Result<bool, Error> {
    let attempt = transaction.savepoint("json_indexes").await?;
    attempt.batch_execute("set local lock_timeout = '5ms'").await?;
    let outcome = fetch(&attempt, include_str!("json_indexes.sql"), relations, read).await;
    attempt.rollback().await?;
    let indexes = match outcome {
        Err(error) if error.code() == Some(&SqlState::LOCK_NOT_AVAILABLE) => return Ok(false),
        outcome => outcome?,
    };
    for (relation, name, index) in indexes.into_iter().flatten() {
        let first = columns.partition_point(|it| it.relation < relation);
        let mut own = columns[first..].iter_mut().take_while(|it| it.relation == relation);
        if let Some(column) = own.find(|it| it.name == name) {
            column.json_indexes.push(index);
        }
    }
    Ok(true)
}

fn read(row: &Row) -> Result<Option<(u32, String, JsonIndex)>, Error> {
    let Some((column, index)) = text(row, "expression")?.and_then(|sql| JsonIndex::parse(&sql))
    else {
        return Ok(None);
    };
    // Only an index of every row proves that its cast fails on none.
    if index.cast.is_some() && !row.try_get::<_, bool>("has_every_row")? {
        return Ok(None);
    }
    Ok(Some((row.try_get("relation")?, column, index)))
}
