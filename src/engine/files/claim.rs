//! Claims uploads for a file field, which succeeds only for the caller who has uploaded them.

use std::collections::HashMap;

use super::{require_store, uploader};
use crate::catalog::FileField;
use crate::database::Transaction;
use crate::error::{Result, excerpt};
use crate::sql::store;

/// Gives the file name of each upload that could be claimed, by its identifier.
pub async fn claim(
    transaction: &mut Transaction,
    ids: &[&str],
    field: &FileField,
) -> Result<HashMap<String, Option<String>>> {
    let mut names = HashMap::new();
    if ids.is_empty() {
        return Ok(names);
    }
    require_store(transaction).await?;
    transaction.query(&store::link(ids, field, &uploader(transaction.identity()))).await?;
    while let Some(row) = transaction.next_row().await? {
        names.insert(row.get(0)?, row.get(1)?);
    }
    Ok(names)
}

pub fn unknown_upload(id: &str, property: &str) -> String {
    format!(
        "`{}` is not a valid upload for `{property}`: it is unknown, has expired, or belongs to another caller.",
        excerpt(id)
    )
}
