//! Reads the database, and makes the catalogs for one reload.

use std::sync::Arc;
use std::time::Instant;

use tokio::task::block_in_place;

use super::roles::{explain_problems, role_problems};
use super::settings::setting_problems;
use crate::auth::Authenticator;
use crate::catalog::History;
use crate::config::Settings;
use crate::database::{Monitor, Schemas, SetupError};
use crate::definition::Definitions;
use crate::engine::{CatalogInputs, Catalogs};

/// What a catalog is made from, beside the database.
pub struct CatalogSources<'a> {
    pub settings: &'a Settings,
    pub authenticator: &'a Authenticator,
    pub definitions: Arc<Definitions>,
    /// The files on disk have other definitions, which have been refused.
    pub are_files_refused: bool,
    pub before: Option<&'a History>,
}

pub async fn read_catalogs(
    monitor: &mut Monitor,
    sources: CatalogSources<'_>,
) -> Result<Catalogs, SetupError> {
    let CatalogSources { settings, authenticator, definitions, are_files_refused, before } =
        sources;
    let empty = History::default();
    let History { opened, schemas, .. } = before.unwrap_or(&empty);
    let schemas = if settings.schemas.is_empty() {
        Schemas::SearchPath { before: schemas }
    } else {
        Schemas::Named(&settings.schemas)
    };
    let started = Instant::now();
    let takes_any_role = settings.auth.jwt.takes_any_role();
    let mut roles = authenticator.roles.clone();
    if takes_any_role {
        roles.extend(monitor.assumable_roles().await?);
        roles.sort_unstable();
        roles.dedup();
    }
    let relational = settings.dialects.has_relational().then_some(&settings.relational);
    monitor.listen_on(settings.notify_channel.as_deref()).await?;
    let found = monitor
        .introspect(schemas, &roles, &settings.sql_rules, relational, &definitions, opened)
        .await?;
    let read_time = started.elapsed();
    let inputs = CatalogInputs {
        found,
        definitions,
        are_files_refused,
        before,
        roles: &roles,
        takes_any_role,
        read_time,
    };
    Ok(block_in_place(|| {
        Catalogs::new(inputs, |whole, found| {
            settings.dialects.report_problems(whole);
            let of_settings = setting_problems(whole, found, settings, authenticator);
            whole.problems.extend(of_settings);
            whole.problems.extend(explain_problems(settings, found.login(), authenticator));
            whole.problems.extend(role_problems(
                found,
                found.login(),
                &settings.auth,
                authenticator,
            ));
        })
    }))
}
