//! Settings that are kept in the database.

use std::collections::BTreeMap;

use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use super::fetch::SETTINGS;
use crate::database::rules::PreRequest;

/// The session still has the values that its role had at login. This one tells them from those that the function sets.
const UNSET: &str = "\u{1}";
const CLEAR: &str = "select pg_catalog.set_config(pg_catalog.unnest($1), $2, true)";

pub async fn read(
    client: &mut Client,
    names: &[String],
    pre_config: Option<&PreRequest>,
) -> Result<BTreeMap<String, String>, Error> {
    let transaction = client.build_transaction().read_only(true).start().await?;
    let parameters = [(&names as _, Type::TEXT_ARRAY), (&UNSET as _, Type::TEXT)];
    transaction.query_typed(CLEAR, &parameters).await?;
    if let Some(function) = pre_config {
        transaction.batch_execute(&function.call).await?;
    }
    transaction.batch_execute(SETTINGS).await?;
    let rows = transaction.query_typed(include_str!("stored_settings.sql"), &parameters).await?;
    transaction.rollback().await?;
    rows.iter().map(|row| Ok((row.try_get("name")?, row.try_get("value")?))).collect()
}
