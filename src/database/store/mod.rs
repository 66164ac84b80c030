//! Creates the file store, and brings an older one up to date.

use tokio_postgres::{Error, IsolationLevel, Transaction};

use super::Database;
use super::endpoint::Purpose;
use super::wire::WireError;
use crate::catalog::STORE_FORMAT;
use crate::database::introspect::store;
use crate::text::quote_identifier;

/// Script `n` upgrades the store from format `n - 1` to format `n`.
const SCRIPTS: [&str; STORE_FORMAT as usize] = [include_str!("1.sql"), include_str!("2.sql")];

/// A second migration waits at this lock, and then finds the work done.
const PREPARE: &str = "set local search_path = pg_catalog, pg_temp; \
                       select pg_advisory_xact_lock(hashtext('rowgate'), hashtext('migrate'))";

/// Nearly every object depends on its schema.
const IS_TAKEN: &str = "select exists (select from pg_depend \
                        where refclassid = 'pg_namespace'::regclass and refobjid = to_regnamespace('rowgate'))";

const HAS_SCHEMA: &str = "select to_regnamespace('rowgate') is not null";
const IS_OWNER: &str = "select pg_has_role(relowner, 'usage') from pg_class where oid = 'rowgate.store_format'::regclass";

impl Database {
    /// Returns the format that the store had before. `logins` are admitted besides the owner.
    pub async fn migrate_store(&self, logins: &[String]) -> Result<Option<i32>, String> {
        self.locate().await.map_err(|error| error.to_string())?;
        let connection = self.primary().endpoint.open(Purpose::Requests).await;
        let mut connection = connection.map_err(|error| error.to_string())?;
        let client: &mut tokio_postgres::Client = &mut connection.client;
        let begin = client.build_transaction().isolation_level(IsolationLevel::ReadCommitted);
        let transaction = begin.start().await.map_err(refused)?;
        transaction.batch_execute(PREPARE).await.map_err(refused)?;
        let found = store::format(&transaction).await.map_err(refused)?;
        for script in pending(&transaction, found).await? {
            transaction.batch_execute(script).await.map_err(refused)?;
        }
        if is_true(&transaction, IS_OWNER, &[]).await? {
            transaction.batch_execute(include_str!("grants.sql")).await.map_err(refused)?;
        }
        for login in logins {
            admit(&transaction, login).await?;
        }
        transaction.batch_execute("notify rowgate").await.map_err(refused)?;
        transaction.commit().await.map_err(refused)?;
        Ok(found)
    }
}

async fn pending(
    transaction: &Transaction<'_>,
    found: Option<i32>,
) -> Result<&'static [&'static str], String> {
    match found {
        Some(..=0) => Err("the format of the file store cannot be read from rowgate.store_format".into()),
        Some(format) => SCRIPTS.get(format as usize..).ok_or_else(|| {
            format!("the file store has format {format}, and this version of rowgate supports only formats up to {STORE_FORMAT}; upgrade rowgate")
        }),
        None if is_true(transaction, IS_TAKEN, &[]).await? => {
            Err("the schema `rowgate` already exists and holds other things than a file store; rename that schema".into())
        }
        // CREATE SCHEMA IF NOT EXISTS would still need the right to create a schema.
        None if is_true(transaction, HAS_SCHEMA, &[]).await? => Ok(&SCRIPTS),
        None => {
            transaction.batch_execute("create schema rowgate").await.map_err(refused)?;
            Ok(&SCRIPTS)
        }
    }
}

/// A GRANT by anyone but the owner only warns.
async fn admit(transaction: &Transaction<'_>, login: &str) -> Result<(), String> {
    let quoted = quote_identifier(login);
    let grant = format!("grant execute on function rowgate.store_access() to {quoted}");
    transaction.batch_execute(&grant).await.map_err(refused)?;
    let is_admitted = "select has_function_privilege($1, 'rowgate.store_access()', 'execute')";
    if !is_true(transaction, is_admitted, &[login]).await? {
        return Err(format!("only the owner of the file store can grant access to `{login}`"));
    }
    Ok(())
}

async fn is_true(transaction: &Transaction<'_>, sql: &str, texts: &[&str]) -> Result<bool, String> {
    let parameters: Vec<_> =
        texts.iter().map(|text| (text as _, tokio_postgres::types::Type::TEXT)).collect();
    transaction
        .query_typed_one(sql, &parameters)
        .await
        .and_then(|row| row.try_get(0))
        .map_err(refused)
}

fn refused(error: Error) -> String {
    format!("cannot migrate the file store: {}", WireError::from(&error))
}
