//! What a command starts from.

use std::error::Error;
use std::sync::Arc;

use super::Inputs;
use super::catalogs::{Catalogs, Recipe};
use super::inputs::Stamp;
use super::snapshot::{Guards, Snapshot};
use crate::catalog::Catalog;
use crate::config::{self, Settings};
use crate::database::{Database, Monitor, Target};
use crate::definition::{Definitions, Problem};

pub struct Loaded {
    pub snapshot: Snapshot,
    pub(super) inputs: Inputs,
    pub(super) monitor: Monitor,
    pub(super) stamp: Stamp,
}

impl Loaded {
    /// The catalog may have errors, which are the caller's to judge.
    pub async fn new(inputs: Inputs, settings: Settings) -> Result<Self, Box<dyn Error>> {
        // The stamp and the fingerprint come first, so that a change meanwhile is seen.
        let stamp = inputs.stamp();
        let guards = Guards::new(&settings)?;
        let definitions = Arc::new(
            inputs.definitions(&Definitions::default()).map_err(|problems| lines(&problems))?,
        );
        let database = Database::new(
            Target::parse(settings.database_url.as_deref(), config::variable)?,
            settings.pool,
        )?;
        let mut monitor = database.monitor();
        monitor.has_changed(&guards.authenticator.roles).await?;
        let recipe = Recipe {
            settings: &settings,
            authenticator: &guards.authenticator,
            definitions,
            refused: None,
            before: None,
        };
        let catalogs = Arc::new(Catalogs::read(&mut monitor, recipe).await?);
        Ok(Self {
            snapshot: Snapshot::new(settings, guards, database, catalogs),
            inputs,
            monitor,
            stamp,
        })
    }

    pub fn catalog(&self) -> &Catalog {
        &self.snapshot.catalogs.whole
    }

    pub fn definitions(&self) -> &Definitions {
        &self.snapshot.catalogs.definitions
    }

    pub fn check(&self) -> Result<(), String> {
        Some(lines(self.catalog().errors())).filter(|errors| !errors.is_empty()).map_or(Ok(()), Err)
    }
}

fn lines<'a>(problems: impl IntoIterator<Item = &'a Problem>) -> String {
    problems.into_iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")
}
