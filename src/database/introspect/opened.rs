//! Opens views and prepares the SQL of definitions. A migration or a REFRESH may hold a lock for
//! hours, so no lock is waited for.

use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;
use tokio_postgres::{Error, Row, Statement, Transaction};

use super::fetch::{AS_IN_A_REQUEST, SETTINGS, set_role};
use super::rows::qualified_name;
use super::text::text;
use super::text::texts;
use super::unreadable;
use crate::catalog::SetKind;
use crate::catalog::introspection::{Described, Opened, Probe, Refusal, ViewRow};
use crate::catalog::introspection::{FunctionRow, Introspection};
use crate::definition::Definitions;
use tokio_postgres::types::ToSql;

/// Each view holds locks until the savepoint is rolled back, and the server's lock table is limited.
const VIEWS_AT_ONCE: usize = 100;

impl Opened {
    pub(super) async fn read(
        transaction: &mut Transaction<'_>,
        found: &Introspection,
        definitions: &Definitions,
        earlier: &Self,
    ) -> Result<Self, Error> {
        let mut opened = Self::default();
        transaction.batch_execute("set local lock_timeout = '5ms'").await?;
        let mut pending: Vec<&[ViewRow]> = found.views.chunks(VIEWS_AT_ONCE).collect();
        while let Some(views) = pending.pop() {
            match (opened.read_texts(transaction, views).await?, views) {
                (Ok(()), _) => {
                    opened
                        .read_writes(transaction, views.iter().map(|it| it.relation).collect())
                        .await?
                }
                (Err(Refusal::Locked), [view]) => {
                    let known = earlier
                        .texts
                        .get(&view.relation)
                        .filter(|(version, _)| *version == view.version);
                    if let Some(known) = known {
                        opened.texts.insert(view.relation, known.clone());
                        opened.writes.extend(earlier.writes.get_key_value(&view.relation));
                    }
                    opened.is_provisional = true;
                }
                (Err(_), [_]) => {}
                (Err(_), _) => pending.extend(views.chunks(1)),
            }
        }
        for table in
            found.relations.iter().filter(|it| it.is_exposed && it.kind == SetKind::ForeignTable)
        {
            opened.read_writes(transaction, vec![table.oid]).await?;
        }
        for function in found.records_to_learn(definitions) {
            let probe = match body_probe(transaction, function, found).await? {
                Err(Refusal::Locked) => {
                    opened.is_provisional = true;
                    earlier.bodies.get(&function.oid).cloned()
                }
                outcome => outcome.ok().flatten(),
            };
            opened.bodies.extend(probe.map(|probe| (function.oid, probe)));
        }
        let others = found.roles.iter().filter(|role| role.can_be_assumed && !role.is_login);
        let roles = Vec::from_iter(others.map(|role| role.name.as_str()));
        for probe in [found.probes(definitions), opened.bodies.values().cloned().collect()].concat()
        {
            let mut outcome = describe(transaction, &probe, &roles).await?;
            if let Err(Refusal::Locked) = outcome {
                outcome = earlier.described.get(&probe).cloned().unwrap_or(outcome);
                opened.is_provisional = true;
            }
            opened.described.insert(probe, outcome);
        }
        transaction.batch_execute("set local lock_timeout to default").await?;
        Ok(opened)
    }

    /// Reads which writes views or foreign tables take. This is a query of its own, since a foreign table's wrapper
    /// may refuse to say.
    async fn read_writes(
        &mut self,
        transaction: &mut Transaction<'_>,
        oids: Vec<u32>,
    ) -> Result<(), Error> {
        let attempt = transaction.savepoint("writes").await?;
        let rows = attempt
            .query_typed(
                "select pg_relation_is_updatable(unnest($1), true)",
                &[(&oids, Type::OID_ARRAY)],
            )
            .await;
        attempt.rollback().await?;
        for (oid, row) in oids.into_iter().zip(rows.iter().flatten()) {
            self.writes.insert(oid, row.try_get(0)?);
        }
        Ok(())
    }

    async fn read_texts(
        &mut self,
        transaction: &mut Transaction<'_>,
        views: &[ViewRow],
    ) -> Result<Result<(), Refusal>, Error> {
        let oids: Vec<u32> = views.iter().map(|view| view.relation).collect();
        let attempt = transaction.savepoint("views").await?;
        let sql = "select pg_get_viewdef(unnest($1), true) as text";
        let rows = unreadable::query(&attempt, sql, &[(&oids, Type::OID_ARRAY)]).await;
        attempt.rollback().await?;
        for (view, row) in views.iter().zip(rows.iter().flatten()) {
            if let Some(text) = text(row, "text")? {
                self.texts.insert(view.relation, (view.version.clone(), text.into()));
            }
        }
        match rows {
            Ok(_) => Ok(Ok(())),
            Err(error) => refusal(error).map(Err),
        }
    }
}

/// A probe with the columns of a function's result. `None` unless the function is written in SQL.
async fn body_probe(
    transaction: &mut Transaction<'_>,
    function: &FunctionRow,
    found: &Introspection,
) -> Result<Result<Option<Probe>, Refusal>, Error> {
    let attempt = transaction.savepoint("body").await?;
    let added_schema = found.search_schema(&function.name.schema).map(|it| it.name.clone());
    let parameters: [(&(dyn ToSql + Sync), Type); 2] =
        [(&function.oid, Type::OID), (&added_schema, Type::TEXT)];
    let rows = unreadable::query(&attempt, include_str!("function_body.sql"), &parameters).await;
    attempt.rollback().await?;
    let row = match rows {
        Ok(rows) => rows.into_iter().next(),
        Err(error) => return refusal(error).map(Err),
    };
    let Some(row) = row else { return Ok(Ok(None)) };
    let body = text(&row, "body")?.unwrap_or_default();
    Ok(Ok(Probe::of_body(
        function,
        &texts(&row, "input_types")?,
        &body,
        text(&row, "search_path")?,
    )))
}

/// A login that only switches roles may lack the rights on the schemas, which preparing needs.
async fn describe(
    transaction: &mut Transaction<'_>,
    probe: &Probe,
    roles: &[&str],
) -> Result<Result<Described, Refusal>, Error> {
    let mut roles = roles.iter();
    let mut switch = String::new();
    loop {
        let attempt = transaction.savepoint("probe").await?;
        attempt.batch_execute(&format!("{AS_IN_A_REQUEST}; {switch}")).await?;
        if let Some(path) = &probe.search_path {
            attempt
                .query_typed(
                    "select pg_catalog.set_config('search_path', $1, true)",
                    &[(path, Type::TEXT)],
                )
                .await?;
        }
        let described = match attempt.prepare(&probe.sql).await {
            Ok(statement) => {
                attempt.batch_execute(SETTINGS).await?;
                Ok(description(
                    &statement,
                    &unreadable::query(&attempt, include_str!("locked_tables.sql"), &[]).await?,
                )?)
            }
            Err(error) => Err(error),
        };
        attempt.rollback().await?;
        // Behind a pooler, the driver's name for the statement may be taken. The next attempt has
        // another name.
        if described.as_ref().is_err_and(|it| it.code() == Some(&SqlState::DUPLICATE_PSTATEMENT)) {
            continue;
        }
        match (described, roles.next()) {
            (Err(error), Some(role)) if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => {
                switch = set_role(role)
            }
            (Err(error), _) => return refusal(error).map(Err),
            (Ok(described), _) => return Ok(Ok(described)),
        }
    }
}

fn description(statement: &Statement, locked: &[Row]) -> Result<Described, Error> {
    let table = |row: &Row| Ok((row.try_get("oid")?, qualified_name(row)?));
    let column = |column: &tokio_postgres::Column| {
        (column.name().to_owned(), column.type_().oid(), column.table_oid().zip(column.column_id()))
    };
    Ok(Described {
        parameter_types: statement.params().iter().map(|each| each.oid()).collect(),
        columns: statement.columns().iter().map(column).collect(),
        tables: locked
            .iter()
            .filter(|row| row.try_get("is_table").unwrap_or(false))
            .map(table)
            .collect::<Result<_, Error>>()?,
        relations: locked.iter().map(|row| row.try_get("oid")).collect::<Result<_, _>>()?,
    })
}

/// An error of the connection is no refusal, nor is the loss of one of the driver's own statements.
fn refusal(error: Error) -> Result<Refusal, Error> {
    let is_lock = |state: &SqlState| {
        [SqlState::LOCK_NOT_AVAILABLE, SqlState::T_R_DEADLOCK_DETECTED, SqlState::QUERY_CANCELED]
            .contains(state)
    };
    match error.as_db_error() {
        Some(refusal) if *refusal.code() == SqlState::UNDEFINED_PSTATEMENT => Err(error),
        Some(refusal) if is_lock(refusal.code()) => Ok(Refusal::Locked),
        Some(refusal) => {
            let hint = refusal.hint().map(|hint| format!(". {hint}")).unwrap_or_default();
            Ok(Refusal::Invalid(format!("{}{hint}", refusal.message())))
        }
        None => Err(error),
    }
}
