//! Reads `pg_catalog`. No relation is opened, so a broken or locked one does no harm.

mod rows;
mod text;

use tokio_postgres::types::ToSql;
use tokio_postgres::{Client, IsolationLevel, Row, Transaction};

pub use rows::{ColumnRow, ForeignKeyRow, RelationRow, TypeRow, UniqueKeyRow};

use crate::error::nearest;

#[derive(Debug, Default)]
pub struct Introspection {
    pub schemas: Vec<String>,
    pub relations: Vec<RelationRow>,
    pub columns: Vec<ColumnRow>,
    pub unique_keys: Vec<UniqueKeyRow>,
    pub foreign_keys: Vec<ForeignKeyRow>,
    pub types: Vec<TypeRow>,
}

#[derive(Debug, thiserror::Error)]
pub enum IntrospectionError {
    #[error("the database has no schema `{name}`{}", did_you_mean(suggestion.as_deref()))]
    UnknownSchema { name: String, suggestion: Option<String> },
    #[error("cannot read the schema: {}", message(.0))]
    Database(#[from] tokio_postgres::Error),
}

fn did_you_mean(name: Option<&str>) -> String {
    name.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}

fn message(error: &tokio_postgres::Error) -> String {
    error.as_db_error().map_or_else(|| error.to_string(), |refusal| refusal.message().to_owned())
}

/// With no `schemas` given, those on the connection's search path are read.
pub async fn read(
    client: &mut Client,
    schemas: &[String],
) -> Result<Introspection, IntrospectionError> {
    let snapshot = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead);
    let transaction = snapshot.read_only(true).start().await?;
    transaction.batch_execute(include_str!("encoding.sql")).await?;
    let schemas = exposed_schemas(&transaction, schemas).await?;
    transaction
        .batch_execute(
            "set local search_path = pg_catalog, pg_temp; set local jit = off;
             set local standard_conforming_strings = on",
        )
        .await?;

    let mut relations =
        fetch(&transaction, include_str!("relations.sql"), &schemas, RelationRow::read).await?;
    relations.retain(|relation| text::is_whole(&relation.name.name));
    let oids: Vec<u32> = relations.iter().map(|relation| relation.oid).collect();
    let mut columns =
        fetch(&transaction, include_str!("columns.sql"), &oids, ColumnRow::read).await?;
    columns.retain(|column| text::is_whole(&column.name));
    let unique_keys =
        fetch(&transaction, include_str!("unique_keys.sql"), &oids, UniqueKeyRow::read).await?;
    let foreign_keys =
        fetch(&transaction, include_str!("foreign_keys.sql"), &oids, ForeignKeyRow::read).await?;
    let type_oids: Vec<u32> = columns.iter().map(|column| column.type_oid).collect();
    let types = fetch(&transaction, include_str!("types.sql"), &type_oids, TypeRow::read).await?;

    transaction.commit().await?;
    Ok(Introspection { schemas, relations, columns, unique_keys, foreign_keys, types })
}

async fn exposed_schemas(
    transaction: &Transaction<'_>,
    wanted: &[String],
) -> Result<Vec<String>, IntrospectionError> {
    let row = transaction.query_one(include_str!("schemas.sql"), &[]).await?;
    if wanted.is_empty() {
        let mut search_path = text::texts(&row, "search_path")?;
        // People list these for name look-up, not to publish them.
        search_path.retain(|name| !name.starts_with("pg_") && name != "information_schema");
        return Ok(search_path);
    }
    let existing = text::texts(&row, "existing")?;
    match wanted.iter().find(|name| !existing.contains(name)) {
        None => Ok(wanted.to_vec()),
        Some(name) => Err(IntrospectionError::UnknownSchema {
            name: name.clone(),
            suggestion: nearest(name, existing.iter().map(String::as_str)).map(str::to_owned),
        }),
    }
}

async fn fetch<T>(
    transaction: &Transaction<'_>,
    query: &str,
    parameter: &(dyn ToSql + Sync),
    read: fn(&Row) -> Result<T, tokio_postgres::Error>,
) -> Result<Vec<T>, tokio_postgres::Error> {
    transaction.query(query, &[parameter]).await?.iter().map(read).collect()
}
