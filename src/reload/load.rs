//! What a command starts from.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::Inputs;
use super::catalogs::{Recipe, read_catalogs};
use super::inputs::Stamp;
use super::snapshot::{Guards, Snapshot};
use crate::catalog::Catalog;
use crate::config::{self, Settings};
use crate::database::{Database, Monitor, SetupError, Target};
use crate::definition::{Definitions, Problem};
use crate::engine::Catalogs;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

pub struct Loaded {
    pub snapshot: Arc<Snapshot>,
    pub(super) inputs: Inputs,
    pub(super) monitor: Monitor,
    pub(super) stamp: Stamp,
    /// Why the database has not been read yet.
    obstacle: Option<SetupError>,
}

impl Loaded {
    /// The catalog may have errors, which are the caller's to judge.
    pub async fn new(inputs: Inputs, settings: Settings) -> Result<Self, Box<dyn Error>> {
        let mut loaded = Self::from_files(inputs, settings)?;
        loaded.read_database().await?;
        Ok(loaded)
    }

    /// A database that may yet come up is left to [`await_database`](Self::await_database).
    pub async fn if_possible(inputs: Inputs, settings: Settings) -> Result<Self, Box<dyn Error>> {
        let may_wait = !settings.startup_wait.is_zero();
        let mut loaded = Self::from_files(inputs, settings)?;
        match loaded.read_database().await {
            Err(error) if may_wait && error.is_transient() => loaded.obstacle = Some(error),
            outcome => outcome?,
        }
        loaded.check()?;
        Ok(loaded)
    }

    pub async fn await_database(&mut self) -> Result<(), Box<dyn Error>> {
        let wait = self.snapshot.settings.startup_wait;
        let (deadline, mut pause, mut told) = (Instant::now() + wait, FIRST_PAUSE, String::new());
        while let Some(error) = self.obstacle.take() {
            let (left, reason) = (deadline - Instant::now(), error.to_string());
            if left.is_zero() || !error.is_transient() {
                return Err(error.into());
            } else if reason != told {
                tracing::warn!(reason, up_to = %humantime::format_duration(wait), "waiting for the database");
            }
            sleep(pause.mul_f64(0.5 + fastrand::f64() / 2.0).min(left)).await;
            (pause, told) = ((pause * 2).min(LONGEST_PAUSE), reason);
            self.obstacle = self.read_database().await.err();
        }
        Ok(self.check()?)
    }

    fn from_files(inputs: Inputs, settings: Settings) -> Result<Self, String> {
        // The stamp and the fingerprint come first, so that a change meanwhile is seen.
        let stamp = inputs.stamp();
        let guards = Guards::new(&settings)?;
        let definitions =
            inputs.definitions(&Definitions::default()).map_err(|problems| lines(&problems))?;
        let url = settings.database_url.as_deref();
        let primary = Target::parse(url, config::variable)?;
        let replica = |text: &String| {
            Target::parse_replica(text, url, config::variable)
                .map_err(|reason| format!("database.replicas: {reason}"))
        };
        let replicas = settings.replicas.iter().map(replica).collect::<Result<_, _>>()?;
        let database = Database::new(primary, replicas, settings.pool);
        let (monitor, catalogs) = (database.monitor(), Catalogs::unread(Arc::new(definitions)));
        let snapshot =
            Snapshot::new(settings, guards, database, Arc::new(catalogs), Arc::default());
        Ok(Self { snapshot: Arc::new(snapshot), inputs, monitor, stamp, obstacle: None })
    }

    async fn read_database(&mut self) -> Result<(), SetupError> {
        let Snapshot { settings, guards, engine, budgets, .. } = &*self.snapshot;
        engine.database.locate().await?;
        self.monitor.has_changed(&guards.authenticator.roles).await?;
        let recipe = Recipe {
            settings,
            authenticator: &guards.authenticator,
            definitions: engine.catalogs.definitions.clone(),
            are_files_refused: false,
            before: None,
        };
        let catalogs = Arc::new(read_catalogs(&mut self.monitor, recipe).await?);
        let database = engine.database.clone();
        self.snapshot = Arc::new(Snapshot::new(
            settings.clone(),
            guards.clone(),
            database,
            catalogs,
            budgets.clone(),
        ));
        Ok(())
    }

    pub fn catalog(&self) -> &Catalog {
        &self.snapshot.engine.catalogs.whole
    }

    pub fn definitions(&self) -> &Definitions {
        &self.snapshot.engine.catalogs.definitions
    }

    pub fn check(&self) -> Result<(), String> {
        Some(lines(self.catalog().errors())).filter(|errors| !errors.is_empty()).map_or(Ok(()), Err)
    }
}

fn lines<'a>(problems: impl IntoIterator<Item = &'a Problem>) -> String {
    problems.into_iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")
}
