//! The first load of the settings, the definitions and the catalog, when a command starts.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::Inputs;
use super::catalogs::{CatalogSources, read_catalogs};
use super::inputs::FileStamps;
use super::snapshot::{Security, Snapshot};
use crate::catalog::Catalog;
use crate::catalog::introspection::safeguards::Safeguards;
use crate::config::{self, Settings};
use crate::database::{Database, Monitor, SetupError, Target};
use crate::definition::{Definitions, Problem};
use crate::engine::Catalogs;

const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_BACKOFF: Duration = Duration::from_secs(2);

pub struct Loaded {
    pub snapshot: Arc<Snapshot>,
    pub(super) inputs: Inputs,
    pub(super) monitor: Monitor,
    pub(super) stamp: FileStamps,
    /// Why the database has not been read yet.
    database_error: Option<SetupError>,
}

impl Loaded {
    /// The catalog may have errors, which are the caller's to judge.
    pub async fn new(inputs: Inputs, settings: Settings) -> Result<Self, Box<dyn Error>> {
        let mut loaded = Self::from_files(inputs, settings)?;
        loaded.read_database().await?;
        Ok(loaded)
    }

    /// Like `new`, but a transient database error is left for
    /// [`await_database`](Self::await_database) to retry. Fails if the catalog has errors.
    pub async fn if_possible(inputs: Inputs, settings: Settings) -> Result<Self, Box<dyn Error>> {
        let may_wait = !settings.startup_wait.is_zero();
        let mut loaded = Self::from_files(inputs, settings)?;
        match loaded.read_database().await {
            Err(error) if may_wait && error.is_transient() => loaded.database_error = Some(error),
            outcome => outcome?,
        }
        loaded.check_for_start()?;
        Ok(loaded)
    }

    pub async fn await_database(&mut self) -> Result<(), Box<dyn Error>> {
        let wait = self.snapshot.settings.startup_wait;
        let deadline = Instant::now() + wait;
        let mut backoff = FIRST_BACKOFF;
        let mut logged_reason = String::new();
        while let Some(error) = self.database_error.take() {
            let left = deadline - Instant::now();
            let reason = error.to_string();
            if left.is_zero() || !error.is_transient() {
                return Err(error.into());
            }
            if reason != logged_reason {
                tracing::warn!(reason, up_to = %humantime::format_duration(wait), "waiting for the database");
            }
            sleep(backoff.mul_f64(0.5 + fastrand::f64() / 2.0).min(left)).await;
            backoff = (backoff * 2).min(MAX_BACKOFF);
            logged_reason = reason;
            self.database_error = self.read_database().await.err();
        }
        Ok(self.check_for_start()?)
    }

    fn from_files(inputs: Inputs, settings: Settings) -> Result<Self, String> {
        // The files are stamped before they are read, so that the reloader sees a change in
        // between.
        let stamp = inputs.stamp();
        let security = Security::new(&settings)?;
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
        let monitor = database.monitor();
        let catalogs = Catalogs::unread(Arc::new(definitions));
        let snapshot =
            Snapshot::new(settings, security, database, Arc::new(catalogs), Arc::default());
        Ok(Self { snapshot: Arc::new(snapshot), inputs, monitor, stamp, database_error: None })
    }

    async fn read_database(&mut self) -> Result<(), SetupError> {
        self.snapshot.engine.database.locate().await?;
        if self.inputs.read_stored_settings(&self.monitor).await? {
            self.apply_stored_settings().map_err(SetupError::Refused)?;
        }
        let Snapshot { settings, security, engine, budgets, .. } = &*self.snapshot;
        // The fingerprint is taken before the catalog is read, so that the reloader sees a change in
        // between.
        self.monitor.has_changed(&security.authenticator.roles).await?;
        let sources = CatalogSources {
            settings,
            authenticator: &security.authenticator,
            definitions: engine.catalogs.definitions.clone(),
            are_files_refused: false,
            before: None,
        };
        let catalogs = Arc::new(read_catalogs(&mut self.monitor, sources).await?);
        let database = engine.database.clone();
        self.snapshot = Arc::new(Snapshot::new(
            settings.clone(),
            security.clone(),
            database,
            catalogs,
            budgets.clone(),
        ));
        Ok(())
    }

    fn apply_stored_settings(&mut self) -> Result<(), String> {
        let settings = self.inputs.settings()?;
        settings.check()?;
        let Snapshot { engine, budgets, .. } = &*self.snapshot;
        let (security, database) =
            (Security::new(&settings)?, engine.database.with_options(settings.pool));
        self.snapshot = Arc::new(Snapshot::new(
            settings,
            security,
            database,
            engine.catalogs.clone(),
            budgets.clone(),
        ));
        Ok(())
    }

    pub fn catalog(&self) -> &Catalog {
        &self.snapshot.engine.catalogs.whole
    }

    pub async fn safeguards(&self) -> Result<Safeguards, SetupError> {
        let login = self.snapshot.engine.catalogs.login.clone();
        let roles = [&self.snapshot.security.authenticator.roles[..], &[login]].concat();
        self.monitor.safeguards(&self.catalog().schemas, &roles).await
    }

    pub fn check(&self) -> Result<(), String> {
        refuse(self.catalog().errors())
    }

    fn check_for_start(&self) -> Result<(), String> {
        refuse(self.catalog().errors().filter(|error| !error.allows_start))
    }
}

fn refuse<'a>(errors: impl Iterator<Item = &'a Problem>) -> Result<(), String> {
    let errors = lines(errors);
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn lines<'a>(problems: impl IntoIterator<Item = &'a Problem>) -> String {
    problems.into_iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")
}
