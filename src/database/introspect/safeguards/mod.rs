//! Reads what guards the data. A gateway leaves all that to PostgreSQL, so only the commands that review
//! an API need it.

use std::collections::HashMap;

use tokio_postgres::{Error, Row, Transaction};

use super::fetch::{SETTINGS, fetch};
use super::rows::{qualified_name, relation_kind};
use super::text::{text, texts};
use crate::catalog::Permission;
use crate::catalog::introspection::safeguards::{
    Check, Definer, Denial, ForeignKey, Index, Policy, Relation, Role, Safeguards, UniqueKey,
};

pub async fn read(
    transaction: Transaction<'_>,
    schemas: &[String],
    roles: &[String],
) -> Result<Safeguards, Error> {
    // To print a table's expressions, PostgreSQL must lock it.
    transaction.batch_execute(&format!("{SETTINGS}; set local lock_timeout = '3s'")).await?;
    transaction.batch_execute(include_str!("../encoding.sql")).await?;
    let relations = fetch(&transaction, include_str!("relations.sql"), schemas, relation).await?;
    let mut relations = HashMap::from_iter(relations.into_iter().map(|it| (it.oid, it)));
    let oids = Vec::from_iter(relations.keys().copied());
    let rows = fetch(&transaction, include_str!("policies.sql"), &oids, policy).await?;
    attach(rows, &mut relations, |it| &mut it.policies);
    let rows = fetch(&transaction, include_str!("unique_keys.sql"), &oids, unique_key).await?;
    attach(rows, &mut relations, |it| &mut it.unique_keys);
    let rows = fetch(&transaction, include_str!("foreign_keys.sql"), &oids, foreign_key).await?;
    attach(rows, &mut relations, |it| &mut it.foreign_keys);
    let rows = fetch(&transaction, include_str!("checks.sql"), &oids, check).await?;
    attach(rows, &mut relations, |it| &mut it.checks);
    let rows = fetch(&transaction, include_str!("denials.sql"), roles, denial).await?;
    attach(rows, &mut relations, |it| &mut it.denials);
    let rows = fetch(&transaction, include_str!("indexes.sql"), &oids, index).await?;
    attach(rows, &mut relations, |it| &mut it.indexes);
    let search_language =
        transaction.query_typed_one("show default_text_search_config", &[]).await?.try_get(0)?;
    let roles = fetch(&transaction, include_str!("roles.sql"), roles, role).await?;
    let definers = fetch(&transaction, include_str!("definers.sql"), schemas, definer).await?;
    transaction.commit().await?;
    Ok(Safeguards::new(relations, roles, definers, search_language))
}

fn attach<T>(
    rows: Vec<(u32, T)>,
    relations: &mut HashMap<u32, Relation>,
    list: fn(&mut Relation) -> &mut Vec<T>,
) {
    for (oid, row) in rows {
        if let Some(relation) = relations.get_mut(&oid) {
            list(relation).push(row);
        }
    }
}

fn relation(row: &Row) -> Result<Relation, Error> {
    Ok(Relation {
        oid: row.try_get("oid")?,
        name: qualified_name(row)?,
        sql_name: text(row, "sql_name")?.unwrap_or_default(),
        kind: relation_kind(row)?,
        owner: row.try_get("owner")?,
        has_row_security: row.try_get("has_row_security")?,
        is_forced: row.try_get("is_forced")?,
        is_invoker: row.try_get("is_invoker")?,
        has_check_option: row.try_get("has_check_option")?,
        is_barrier: row.try_get("is_barrier")?,
        is_large: row.try_get("is_large")?,
        reads: row.try_get("reads")?,
        not_null: texts(row, "not_null")?,
        required: texts(row, "required")?,
        ..Relation::default()
    })
}

fn policy(row: &Row) -> Result<(u32, Policy), Error> {
    let policy = Policy {
        name: text(row, "name")?.unwrap_or_default(),
        operation: operation(row)?,
        is_permissive: row.try_get("is_permissive")?,
        roles: row.try_get("roles")?,
        using: text(row, "condition")?,
        with_check: text(row, "check")?,
        functions: texts(row, "functions")?,
        columns: texts(row, "columns")?,
    };
    Ok((row.try_get("relation")?, policy))
}

/// `None` for all operations.
fn operation(row: &Row) -> Result<Option<Permission>, Error> {
    Ok(match row.try_get("command")? {
        "r" => Some(Permission::Read),
        "a" => Some(Permission::Create),
        "w" => Some(Permission::Update),
        "d" => Some(Permission::Delete),
        _ => None,
    })
}

fn denial(row: &Row) -> Result<(u32, Denial), Error> {
    let denial = Denial {
        role: row.try_get("role")?,
        operation: operation(row)?,
        column: text(row, "column")?,
    };
    Ok((row.try_get("relation")?, denial))
}

fn unique_key(row: &Row) -> Result<(u32, UniqueKey), Error> {
    let key = UniqueKey {
        name: text(row, "name")?.unwrap_or_default(),
        is_primary: row.try_get("is_primary")?,
        definition: text(row, "definition")?.unwrap_or_default(),
        is_referred_to: row.try_get("is_referred_to")?,
        is_constraint: row.try_get("is_constraint")?,
        columns: texts(row, "columns")?,
        expressions: text(row, "expressions")?,
        predicate: text(row, "predicate")?,
    };
    Ok((row.try_get("relation")?, key))
}

fn foreign_key(row: &Row) -> Result<(u32, ForeignKey), Error> {
    let key = ForeignKey {
        name: text(row, "name")?.unwrap_or_default(),
        columns: texts(row, "columns")?,
        parent: row.try_get("parent")?,
        parent_columns: texts(row, "parent_columns")?,
        cascades: row.try_get("cascades")?,
        options: text(row, "options")?.unwrap_or_default(),
    };
    Ok((row.try_get("relation")?, key))
}

fn index(row: &Row) -> Result<(u32, Index), Error> {
    // The bits of `indoption` are 1 for DESC and 2 for NULLS FIRST.
    let descends = |option: Option<i16>| matches!(option, Some(0 | 3)).then_some(option == Some(3));
    let index = Index {
        name: text(row, "name")?.unwrap_or_default(),
        method: row.try_get("method")?,
        is_partial: row.try_get("is_partial")?,
        lacks_only_nulls: row.try_get("lacks_only_nulls")?,
        columns: texts(row, "columns")?,
        descends: row
            .try_get::<_, Vec<Option<i16>>>("options")?
            .into_iter()
            .map(descends)
            .collect(),
        is_leakproof: row.try_get("is_leakproof")?,
    };
    Ok((row.try_get("relation")?, index))
}

fn check(row: &Row) -> Result<(u32, Check), Error> {
    let check = Check {
        column: text(row, "column")?,
        condition: text(row, "condition")?.unwrap_or_default(),
    };
    Ok((row.try_get("relation")?, check))
}

fn role(row: &Row) -> Result<Role, Error> {
    Ok(Role {
        oid: row.try_get("oid")?,
        name: text(row, "name")?.unwrap_or_default(),
        is_exempt: row.try_get("is_exempt")?,
        memberships: row.try_get("memberships")?,
    })
}

fn definer(row: &Row) -> Result<Definer, Error> {
    Ok(Definer {
        oid: row.try_get("oid")?,
        name: qualified_name(row)?,
        sql_name: text(row, "sql_name")?.unwrap_or_default(),
        has_search_path: row.try_get("has_search_path")?,
        grantees: row.try_get("grantees")?,
    })
}
