//! Reads what the rules in SQL depend on.

use tokio_postgres::types::Type;
use tokio_postgres::{Error, Transaction};

use super::fetch::fetch;
use super::text::text;
use crate::catalog::introspection::{Introspection, RoleSettingRow};
use crate::database::rules::SqlRules;

const IS_SUPERUSER: &str = "select current_setting('is_superuser')::bool";
/// Before version 15, no privilege on a setting could be granted.
const HAS_PRIVILEGES: &str = "select to_regclass('pg_parameter_acl') is not null";
const MAY_SET: &str = "select has_parameter_privilege($1, 'set')";

pub async fn add_to(
    found: &mut Introspection,
    transaction: &Transaction<'_>,
    rules: &SqlRules,
    roles: &[String],
) -> Result<(), Error> {
    if let Some(function) = &rules.pre_request {
        let name = [(&function.schema as _, Type::TEXT), (&function.name as _, Type::TEXT)];
        let row = transaction.query_typed_one(include_str!("pre_request.sql"), &name).await?;
        found.lacks_pre_request = !row.try_get("does_exist")?;
        found.pre_request_may_switch_role = row.try_get("may_switch_role")?;
    }
    if !rules.applies_role_settings {
        return Ok(());
    }
    for row in
        fetch(transaction, include_str!("role_settings.sql"), roles, |row| Ok(row.clone())).await?
    {
        let field = |name: &str| text(&row, name).map(Option::unwrap_or_default);
        let may_set = match &*field("context")? {
            "user" => true,
            "superuser" => may_set(transaction, &field("name")?).await?,
            _ => false,
        };
        let role = field("role")?;
        if let Some(role) = found.roles.iter_mut().find(|it| it.name == role) {
            let command = if may_set { Some(field("command")?) } else { None };
            role.settings.push(RoleSettingRow { setting: field("setting")?, command });
        }
    }
    Ok(())
}

async fn may_set(transaction: &Transaction<'_>, name: &str) -> Result<bool, Error> {
    if transaction.query_typed_one(HAS_PRIVILEGES, &[]).await?.try_get(0)? {
        transaction.query_typed_one(MAY_SET, &[(&name, Type::TEXT)]).await?.try_get(0)
    } else {
        transaction.query_typed_one(IS_SUPERUSER, &[]).await?.try_get(0)
    }
}
