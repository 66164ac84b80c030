//! Reads what only relational operations need.

use tokio_postgres::types::Type;
use tokio_postgres::{Error, Row, Transaction};

use super::fetch::fetch;
use super::rows::qualified_name;
use super::text::{text, texts};
use crate::catalog::introspection::{
    AggregateRow, CastRow, ConstraintRow, FunctionRow, RelationalOptions, RelationalRows,
    UniqueKeyRow,
};

const DESCRIPTIONS: &str = "select nspname::text as name, obj_description(oid, 'pg_namespace') as description \
                            from pg_namespace where nspname = any ($1::text[])";

pub async fn read(
    transaction: &Transaction<'_>,
    options: &RelationalOptions,
    schemas: &[String],
    relations: &[u32],
) -> Result<RelationalRows, Error> {
    let mut constraints =
        fetch(transaction, include_str!("constraints.sql"), relations, constraint).await?;
    let primary_keys = constraints.extract_if(.., |it| it.parent == 0);
    let primary_keys = primary_keys
        .map(|it| UniqueKeyRow { relation: it.child, columns: it.child_columns })
        .collect();
    let extra =
        Vec::from_iter(options.extra_schemas.iter().filter(|it| !schemas.contains(it)).cloned());
    let descriptions = fetch(transaction, DESCRIPTIONS, schemas, |row| {
        Ok(text(row, "name")?.zip(text(row, "description")?))
    })
    .await?;
    Ok(RelationalRows {
        options: options.clone(),
        constraints,
        primary_keys,
        extra_functions: fetch(
            transaction,
            include_str!("../functions.sql"),
            &extra,
            FunctionRow::read,
        )
        .await?,
        aggregates: fetch(transaction, include_str!("aggregates.sql"), schemas, aggregate).await?,
        casts: fetch(
            transaction,
            include_str!("casts.sql"),
            &[Type::JSON.oid(), Type::TEXT.oid()],
            cast,
        )
        .await?,
        schema_descriptions: descriptions.into_iter().flatten().collect(),
    })
}

fn constraint(row: &Row) -> Result<ConstraintRow, Error> {
    Ok(ConstraintRow {
        name: text(row, "name")?.unwrap_or_default(),
        child: row.try_get("child")?,
        child_columns: texts(row, "child_columns")?,
        parent: row.try_get("parent")?,
        parent_columns: texts(row, "parent_columns")?,
        is_unique: row.try_get("is_unique")?,
    })
}

fn aggregate(row: &Row) -> Result<AggregateRow, Error> {
    Ok(AggregateRow {
        name: qualified_name(row)?,
        argument_type: row.try_get("argument_type")?,
        result_type: row.try_get("result_type")?,
    })
}

fn cast(row: &Row) -> Result<CastRow, Error> {
    Ok(CastRow {
        source: row.try_get("source")?,
        target: row.try_get("target")?,
        function: qualified_name(row)?,
    })
}
