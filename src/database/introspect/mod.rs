//! Reads `pg_catalog`. No relation is waited for, so a broken or locked one does no harm.

mod fetch;
mod fingerprint;
mod grants;
mod json_indexes;
mod opened;
mod relational;
mod rows;
mod rules;
pub mod safeguards;
mod schemas;
pub mod store;
pub mod stored_settings;
mod text;
mod unreadable;

use std::sync::Arc;

use tokio_postgres::{Error, Transaction};

pub use fetch::set_role;
pub use fingerprint::Fingerprint;
pub use schemas::Schemas;

use crate::catalog::UniqueIndex;
use crate::catalog::introspection::{
    ColumnRow, DescendantRow, ForeignKeyRow, FunctionRow, Grants, Introspection, Opened,
    RelationRow, RelationalOptions, RoleRow, TypeRow, UniqueKeyRow, ViewRow,
};
use crate::catalog::introspection::{IneligibleRow, OffPathSchemaRow};
use crate::database::rules::SqlRules;
use crate::definition::Definitions;
use fetch::{SETTINGS, fetch};
use schemas::ResolvedSchemas;

/// The extensions whose functions a request can call.
const EXTENSIONS: [&str; 3] = ["pg_trgm", "postgis", "vector"];

#[derive(Debug, thiserror::Error)]
#[error("cannot read the schema: {}", message(.0))]
pub struct IntrospectionError(#[from] pub Error);

fn message(error: &Error) -> String {
    error.as_db_error().map_or_else(|| error.to_string(), |refusal| refusal.message().to_owned())
}

/// A view or a definition that is locked keeps its description from `earlier`.
pub async fn read(
    mut transaction: Transaction<'_>,
    schemas: Schemas<'_>,
    roles: &[String],
    sql_rules: &SqlRules,
    relational: Option<&RelationalOptions>,
    definitions: &Arc<Definitions>,
    earlier: &Opened,
) -> Result<Introspection, Error> {
    transaction.batch_execute(SETTINGS).await?;
    transaction.batch_execute(include_str!("encoding.sql")).await?;
    let ResolvedSchemas { exposed: mut schemas, missing: missing_schemas, on_path } =
        schemas.resolve(&transaction, roles).await?;
    transaction.batch_execute(SETTINGS).await?;
    let store_format = store::format(&transaction).await?;
    schemas.retain(|name| name != store::SCHEMA || store_format.is_none());

    let mut relations =
        fetch(&transaction, include_str!("relations.sql"), &schemas, RelationRow::read).await?;
    relations.retain(|relation| text::is_valid_utf8(&relation.name.name));
    let oids: Vec<u32> = relations.iter().map(|relation| relation.oid).collect();
    let mut columns =
        fetch(&transaction, include_str!("columns.sql"), &oids, ColumnRow::read).await?;
    columns.retain(|column| text::is_valid_utf8(&column.name));
    let has_json_indexes = json_indexes::add_to(&mut columns, &mut transaction, &oids).await?;
    let unique_keys =
        fetch(&transaction, include_str!("unique_keys.sql"), &oids, UniqueKeyRow::read).await?;
    let foreign_keys =
        fetch(&transaction, include_str!("foreign_keys.sql"), &oids, ForeignKeyRow::read).await?;
    let descendants =
        fetch(&transaction, include_str!("descendants.sql"), &oids, DescendantRow::read).await?;
    let views = fetch(&transaction, include_str!("views.sql"), &oids, ViewRow::read).await?;
    let mut functions =
        fetch(&transaction, include_str!("functions.sql"), &schemas, FunctionRow::read).await?;
    functions.retain(|function| text::is_valid_utf8(&function.name.name));

    let role_rows = fetch(&transaction, include_str!("roles.sql"), roles, RoleRow::read).await?;

    let unique_indexes =
        fetch(&transaction, include_str!("unique_indexes.sql"), &oids, UniqueIndex::read).await?;
    let off_path_schemas =
        fetch(&transaction, include_str!("search_path.sql"), &on_path, OffPathSchemaRow::read)
            .await?;
    let ineligible =
        fetch(&transaction, include_str!("ineligible.sql"), &schemas, IneligibleRow::read).await?;
    let extensions =
        fetch(&transaction, include_str!("extensions.sql"), &EXTENSIONS.map(String::from), |row| {
            Ok((row.try_get("name")?, text::text(row, "schema")?.unwrap_or_default()))
        })
        .await?;
    let relational = match relational {
        Some(options) => Some(relational::read(&transaction, options, &schemas, &oids).await?),
        None => None,
    };
    let facts = transaction.query_typed_one(include_str!("database.sql"), &[]).await?;
    let mut found = Introspection {
        database: facts.try_get("name")?,
        has_deferred_triggers: facts.try_get("has_deferred_triggers")?,
        can_identify_snapshots: facts.try_get("can_identify_snapshots")?,
        schemas,
        extensions: extensions.into_iter().collect(),
        missing_schemas,
        relations,
        columns,
        unique_keys,
        unique_indexes,
        off_path_schemas,
        ineligible,
        foreign_keys,
        descendants,
        views,
        functions,
        roles: role_rows,
        relational,
        store_format,
        ..Introspection::default()
    };
    found.opened =
        Opened::read(&mut transaction, &found, &found.settle(definitions), earlier).await?;
    found.opened.is_provisional |= !has_json_indexes;
    found.types =
        fetch(&transaction, include_str!("types.sql"), &found.types_in_use(), TypeRow::read)
            .await?;
    if facts.try_get("is_converted")? {
        unreadable::leave_out(&mut found);
    }
    if roles.is_empty() {
        found.grants = Grants::read(&mut transaction, &found).await?;
    }
    transaction.batch_execute(SETTINGS).await?;
    rules::add_to(&mut found, &transaction, sql_rules, roles).await?;
    if !roles.is_empty() || sql_rules.tells_requests_apart() {
        for row in unreadable::query(&transaction, include_str!("false_constants.sql"), &[]).await?
        {
            found.false_constants.extend(text::text(&row, "signature")?);
        }
    }
    transaction.commit().await?;
    Ok(found)
}
