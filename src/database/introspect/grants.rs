//! Reads a role's grants.

use std::collections::HashSet;

use bytes::BytesMut;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{IsNull, Kind, ToSql, Type, to_sql_checked};
use tokio_postgres::{Error, Row, Transaction};

use super::fetch::{AS_IN_A_REQUEST, SETTINGS, fetch, set_role};
use crate::catalog::introspection::{Columns, Grant, Grants, Introspection};

impl Grants {
    pub async fn of_role(
        mut transaction: Transaction<'_>,
        role: &str,
        found: &Introspection,
    ) -> Result<Self, Error> {
        // Requests run with `row_security` on. With it off, a policy would look like a missing grant.
        let set_up = format!("{SETTINGS}; set local row_security = on; {}", set_role(role));
        transaction.batch_execute(&set_up).await?;
        let grants = Self::read(&mut transaction, found).await?;
        transaction.rollback().await?;
        Ok(grants)
    }

    pub(super) async fn read(
        transaction: &mut Transaction<'_>,
        found: &Introspection,
    ) -> Result<Self, Error> {
        let of_probes =
            found.opened.all_described().flat_map(|(_, described)| &described.relations).copied();
        let oids: Vec<u32> =
            found.relations.iter().map(|relation| relation.oid).chain(of_probes).collect();
        let relations = fetch(transaction, include_str!("grants.sql"), &oids, grant).await?;
        let oids: Vec<u32> = found.functions.iter().map(|function| function.oid).collect();
        let functions = fetch(transaction, include_str!("executable.sql"), &oids, |row| {
            row.try_get::<_, u32>(0)
        })
        .await?;
        let schemas = HashSet::<&String>::from_iter(found.types.iter().map(|row| &row.schema));
        let schemas = Vec::from_iter(schemas.into_iter().cloned());
        let closed_schemas =
            fetch(transaction, include_str!("closed_schemas.sql"), &schemas, |row| {
                row.try_get::<_, String>(0)
            })
            .await?;
        let mut denied = HashSet::new();
        for (probe, described) in found.opened.all_described() {
            // EXPLAIN checks the statement's privileges. If a lock prevents that, the check is left to
            // the request.
            let attempt = transaction.savepoint("rights").await?;
            attempt.batch_execute(AS_IN_A_REQUEST).await?;
            let typed = |&oid: &u32| Type::new(String::new(), oid, Kind::Simple, String::new());
            let nulls: Vec<(&(dyn ToSql + Sync), Type)> =
                described.parameter_types.iter().map(|oid| (&Null as _, typed(oid))).collect();
            let outcome = attempt.query_typed(&format!("EXPLAIN {}", probe.sql), &nulls).await;
            attempt.rollback().await?;
            if outcome.is_err_and(|error| error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE)) {
                denied.insert(probe.clone());
            }
        }
        Ok(Self::Some {
            relations: relations.into_iter().collect(),
            functions: functions.into_iter().collect(),
            closed_schemas: closed_schemas.into_iter().collect(),
            denied,
        })
    }
}

fn grant(row: &Row) -> Result<(u32, Grant), Error> {
    let columns = |name: &str| row.try_get(name).map(Columns);
    let grant = Grant {
        selects: columns("selects")?,
        inserts: columns("inserts")?,
        updates: columns("updates")?,
        deletes: row.try_get("deletes")?,
        is_bound_by_policies: row.try_get("is_bound_by_policies")?,
    };
    Ok((row.try_get("oid")?, grant))
}

/// A null of any type.
#[derive(Debug)]
struct Null;

impl ToSql for Null {
    fn to_sql(
        &self,
        _: &Type,
        _: &mut BytesMut,
    ) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        Ok(IsNull::Yes)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}
