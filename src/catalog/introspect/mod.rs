//! Reads `pg_catalog`. No relation is waited for, so a broken or locked one does no harm.

mod fingerprint;
mod grants;
mod opened;
mod probe;
mod rows;
mod schemas;
pub mod store;
mod text;

use std::collections::HashMap;

use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Error, Row, Transaction};

pub use fingerprint::Fingerprint;
pub use grants::{Grant, Grants, set_role};
pub use opened::{Described, Opened, Refusal};
pub use probe::Probe;
pub use rows::{
    ColumnId, ColumnRow, DescendantRow, ForeignKeyRow, FunctionRow, ParameterRow, RelationRow,
    RoleRow, TypeRow, UniqueKeyRow, ViewRow,
};
pub use schemas::Schemas;

use crate::definition::Definitions;

use crate::value::QualifiedName;

/// So that our SQL means the same, and is as quick, whatever the session has.
const SETTINGS: &str = "set local search_path = pg_catalog, pg_temp; set local jit = off; \
                        set local max_parallel_workers_per_gather = 0; set local standard_conforming_strings = on; \
    set local quote_all_identifiers = off; set local extra_float_digits = 1";

#[derive(Debug, Default)]
pub struct Introspection {
    pub database: String,
    pub schemas: Vec<String>,
    /// Of those that are wanted, each with advice.
    pub missing_schemas: Vec<(String, String)>,
    pub relations: Vec<RelationRow>,
    pub columns: Vec<ColumnRow>,
    pub unique_keys: Vec<UniqueKeyRow>,
    pub foreign_keys: Vec<ForeignKeyRow>,
    pub descendants: Vec<DescendantRow>,
    pub views: Vec<ViewRow>,
    pub functions: Vec<FunctionRow>,
    pub types: Vec<TypeRow>,
    pub opened: Opened,
    pub roles: Vec<RoleRow>,
    /// Functions that PostgreSQL takes for constants, though they may read the claims. Empty unless callers have roles.
    pub false_constants: Vec<String>,
    /// `None` if there is no file store.
    pub store_format: Option<i32>,
    pub has_deferred_triggers: bool,
    pub can_identify_snapshots: bool,
    /// The login's, unless callers have roles.
    pub grants: Grants,
}

impl Introspection {
    /// What a set or a function is called if no definition says otherwise.
    pub fn plain_name(&self, name: &QualifiedName) -> String {
        if self.schemas.first() == Some(&name.schema) {
            name.name.clone()
        } else {
            name.to_string()
        }
    }

    /// The exposed relations, by each name that a definition may call them.
    pub fn relations_by_name(&self) -> HashMap<String, &RelationRow> {
        let exposed = || self.relations.iter().rev().filter(|relation| relation.is_exposed);
        (exposed().map(|relation| (relation.name.to_string(), relation)))
            .chain(exposed().map(|relation| (self.plain_name(&relation.name), relation)))
            .collect()
    }

    pub fn columns_of(&self, relation: u32) -> &[ColumnRow] {
        run_of(&self.columns, relation, |column| column.relation)
    }

    pub fn column(&self, (relation, number): ColumnId) -> Option<&ColumnRow> {
        self.columns_of(relation).iter().find(|column| column.number == number)
    }

    /// The best first.
    pub fn unique_keys_of(&self, relation: u32) -> &[UniqueKeyRow] {
        run_of(&self.unique_keys, relation, |key| key.relation)
    }

    fn types_in_use(&self) -> Vec<u32> {
        let of_functions = self.functions.iter().flat_map(|function| {
            function.parameters.iter().map(|each| each.type_oid).chain([function.result_type])
        });
        let mut oids: Vec<u32> = (self.columns.iter().map(|column| column.type_oid))
            .chain(of_functions)
            .chain(self.opened.types())
            .collect();
        oids.sort_unstable();
        oids.dedup();
        oids
    }
}

/// The rows are sorted by their relation.
fn run_of<T>(rows: &[T], relation: u32, of: impl Fn(&T) -> u32) -> &[T] {
    &rows[rows.partition_point(|row| of(row) < relation)
        ..rows.partition_point(|row| of(row) <= relation)]
}

#[derive(Debug, thiserror::Error)]
#[error("cannot read the schema: {}", message(.0))]
pub struct IntrospectionError(#[from] pub Error);

fn message(error: &Error) -> String {
    error.as_db_error().map_or_else(|| error.to_string(), |refusal| refusal.message().to_owned())
}

/// What a lock keeps from being opened is taken from `earlier`.
pub async fn read(
    mut transaction: Transaction<'_>,
    schemas: Schemas<'_>,
    roles: &[String],
    definitions: &Definitions,
    earlier: &Opened,
) -> Result<Introspection, Error> {
    transaction.batch_execute(SETTINGS).await?;
    transaction.batch_execute(include_str!("encoding.sql")).await?;
    let (mut schemas, missing_schemas) = schemas.resolve(&transaction).await?;
    transaction.batch_execute(SETTINGS).await?;
    let store_format = store::format(&transaction).await?;
    schemas.retain(|name| name != store::SCHEMA || store_format.is_none());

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
    let descendants =
        fetch(&transaction, include_str!("descendants.sql"), &oids, DescendantRow::read).await?;
    let views = fetch(&transaction, include_str!("views.sql"), &oids, ViewRow::read).await?;
    let mut functions =
        fetch(&transaction, include_str!("functions.sql"), &schemas, FunctionRow::read).await?;
    functions.retain(|function| text::is_whole(&function.name.name));

    let role_rows = fetch(&transaction, include_str!("roles.sql"), roles, RoleRow::read).await?;

    let facts = transaction.query_typed_one(include_str!("database.sql"), &[]).await?;
    let mut found = Introspection {
        database: facts.try_get("name")?,
        has_deferred_triggers: facts.try_get("has_deferred_triggers")?,
        can_identify_snapshots: facts.try_get("can_identify_snapshots")?,
        schemas,
        missing_schemas,
        relations,
        columns,
        unique_keys,
        foreign_keys,
        descendants,
        views,
        functions,
        roles: role_rows,
        store_format,
        ..Introspection::default()
    };
    let usable: Vec<&str> = found
        .roles
        .iter()
        .filter(|role| role.can_be_assumed && !role.is_login)
        .map(|role| &*role.name)
        .collect();
    found.opened = Opened::read(
        &mut transaction,
        &found.views,
        Probe::all(&found, definitions),
        &usable,
        earlier,
    )
    .await?;
    found.types =
        fetch(&transaction, include_str!("types.sql"), &found.types_in_use(), TypeRow::read)
            .await?;
    if roles.is_empty() {
        found.grants = Grants::read(&mut transaction, &found).await?;
    } else {
        for row in transaction.query_typed(include_str!("false_constants.sql"), &[]).await? {
            found.false_constants.extend(text::text(&row, "signature")?);
        }
    }
    transaction.commit().await?;
    Ok(found)
}

/// The statement has no name, which behind a pooler could be that of another.
async fn fetch<P: Listed, T>(
    transaction: &Transaction<'_>,
    query: &str,
    list: &[P],
    read: fn(&Row) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    transaction.query_typed(query, &[(&list, P::ARRAY)]).await?.iter().map(read).collect()
}

/// An item of the list that a query of the catalog is about.
trait Listed: ToSql + Sync {
    const ARRAY: Type;
}

impl Listed for u32 {
    const ARRAY: Type = Type::OID_ARRAY;
}

impl Listed for String {
    const ARRAY: Type = Type::TEXT_ARRAY;
}
