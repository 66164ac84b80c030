//! Reads a catalog for the first time, or again.

use std::error::Error;
use std::sync::Arc;

use super::Inputs;
use super::inputs::Stamp;
use crate::catalog::introspect::Schemas;
use crate::catalog::{Catalog, Precedent};
use crate::config::{self, Settings};
use crate::database::{Database, Monitor, SetupError, connection_config};
use crate::definition::{Definitions, Problem};

/// What a command starts from.
pub struct Loaded {
    pub inputs: Inputs,
    pub settings: Settings,
    pub definitions: Arc<Definitions>,
    pub catalog: Catalog,
    pub(super) database: Database,
    pub(super) monitor: Monitor,
    pub(super) stamp: Stamp,
}

impl Loaded {
    /// The catalog may have errors, which are the caller's to judge.
    pub async fn new(inputs: Inputs, settings: Settings) -> Result<Self, Box<dyn Error>> {
        // The stamp and the fingerprint come first, so that a change meanwhile is seen.
        let stamp = inputs.stamp();
        let definitions =
            inputs.definitions(&Definitions::default()).map_err(|problems| lines(&problems))?;
        let database = Database::new(
            connection_config(settings.database_url.as_deref(), config::variable)?,
            settings.pool,
        )?;
        let mut monitor = database.monitor();
        monitor.has_changed().await?;
        let catalog = catalog(&mut monitor, &settings, &definitions, None, None).await?;
        Ok(Self {
            inputs,
            settings,
            definitions: Arc::new(definitions),
            catalog,
            database,
            monitor,
            stamp,
        })
    }

    pub fn check(&self) -> Result<(), String> {
        Some(lines(self.catalog.errors())).filter(|errors| !errors.is_empty()).map_or(Ok(()), Err)
    }
}

pub async fn catalog(
    monitor: &mut Monitor,
    settings: &Settings,
    definitions: &Definitions,
    refused: Option<&Definitions>,
    before: Option<&Precedent>,
) -> Result<Catalog, SetupError> {
    let nothing = Precedent::default();
    let Precedent { opened, schemas, .. } = before.unwrap_or(&nothing);
    let schemas = if settings.schemas.is_empty() {
        Schemas::SearchPath { before: schemas }
    } else {
        Schemas::Named(&settings.schemas)
    };
    let found = monitor.introspect(schemas, definitions, opened).await?;
    Ok(tokio::task::block_in_place(|| Catalog::assemble(&found, definitions, refused, before)))
}

fn lines<'a>(problems: impl IntoIterator<Item = &'a Problem>) -> String {
    problems.into_iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")
}
