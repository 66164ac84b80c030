//! One reload. New settings and new definitions are each taken only if they are sound, and the
//! catalog follows the database either way. A change of the exposed schemas stands or falls with
//! the definitions, which may be what makes it safe.

use std::sync::Arc;

use super::{Inputs, Snapshot, load};
use crate::catalog::Catalog;
use crate::config::Settings;
use crate::database::{Monitor, SetupError};
use crate::definition::{Definitions, Problem};

pub struct Renewal {
    settings: Settings,
    /// `None` unless they are new.
    definitions: Option<Arc<Definitions>>,
    pub needs_restart: Vec<&'static str>,
    pub refusals: Vec<String>,
    pub awaits_lock: bool,
}

pub struct Renewed {
    pub settings: Settings,
    pub definitions: Arc<Definitions>,
    pub catalog: Catalog,
}

impl Renewal {
    pub fn read(inputs: &mut Inputs, running: &Settings, served: &Definitions) -> Self {
        let (mut needs_restart, mut refusals) = (Vec::new(), Vec::new());
        let settings = inputs.settings().and_then(|mut settings| {
            needs_restart = settings.keep_fixed(running);
            settings.check_exposure().map(|()| settings)
        });
        let mut settings =
            settings.map_err(|reason| refusals.push(reason)).unwrap_or_else(|()| running.clone());
        let definitions = inputs.definitions(served).map_err(|problems| {
            refusals.extend(problems.iter().map(Problem::to_string));
            settings.schemas.clone_from(&running.schemas);
        });
        let definitions = definitions.ok().filter(|new| new.files != served.files).map(Arc::new);
        Self { settings, definitions, needs_restart, refusals, awaits_lock: false }
    }

    /// A file is at fault for the errors that it adds. Those that the old ones have too are a
    /// migration's, and must not keep the mending of another set from being served.
    pub async fn build(
        &mut self,
        monitor: &mut Monitor,
        served: &Snapshot,
        old: &Arc<Definitions>,
    ) -> Result<Renewed, SetupError> {
        let before = Some(&served.engine.catalog.precedent);
        let (settings, definitions) =
            (self.settings.clone(), self.definitions.as_ref().unwrap_or(old).clone());
        let catalog = load::catalog(monitor, &settings, &definitions, None, before).await?;
        let wanted = Renewed { settings, definitions, catalog };
        let is_unchanged =
            self.definitions.is_none() && self.settings.schemas == served.settings.schemas;
        let unchecked = wanted.catalog.precedent.opened.unchecked();
        if is_unchanged || (wanted.catalog.errors().next().is_none() && unchecked == 0) {
            return Ok(wanted);
        }

        let settings =
            Settings { schemas: served.settings.schemas.clone(), ..self.settings.clone() };
        let catalog =
            load::catalog(monitor, &settings, old, self.definitions.as_deref(), before).await?;
        let is_added =
            |error: &&Problem| catalog.errors().all(|known| known.message != error.message);
        let mut added: Vec<String> =
            wanted.catalog.errors().filter(is_added).map(Problem::to_string).collect();
        self.awaits_lock = unchecked > catalog.precedent.opened.unchecked();
        added.extend(self.awaits_lock.then(|| {
            "the new SQL cannot be checked until a lock on what it reads is released".into()
        }));
        if added.is_empty() {
            return Ok(wanted);
        }
        self.refusals.extend(added);
        Ok(Renewed { settings, definitions: old.clone(), catalog })
    }
}
