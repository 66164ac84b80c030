//! One reload. New settings and new definitions are each taken only if they are sound, and the
//! catalog follows the database either way. A change of the exposed schemas stands or falls with
//! the definitions, which may be what makes it safe.

use std::sync::Arc;

use super::{Inputs, Snapshot, load};
use crate::catalog::Catalog;
use crate::config::Settings;
use crate::database::SetupError;
use crate::definition::{Definitions, Problem};

pub struct Renewal {
    settings: Settings,
    /// `None` unless they are new.
    definitions: Option<Arc<Definitions>>,
    pub needs_restart: Vec<&'static str>,
    pub refusals: Vec<String>,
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
        Self { settings, definitions, needs_restart, refusals }
    }

    /// A file is at fault for the errors that it adds. Those that the old ones have too are a
    /// migration's, and must not keep the mending of another set from being served.
    pub async fn build(
        &mut self,
        served: &Snapshot,
        old: &Arc<Definitions>,
    ) -> Result<Renewed, SetupError> {
        let build = async |settings: &Settings,
                           definitions: &Arc<Definitions>|
               -> Result<Renewed, SetupError> {
            let catalog = load::catalog(
                &served.engine.database,
                settings,
                definitions,
                Some(&served.engine.catalog.precedent),
            )
            .await?;
            Ok(Renewed { settings: settings.clone(), definitions: definitions.clone(), catalog })
        };
        let wanted = build(&self.settings, self.definitions.as_ref().unwrap_or(old)).await;
        let is_unchanged =
            self.definitions.is_none() && self.settings.schemas == served.settings.schemas;
        let is_sound = wanted
            .as_ref()
            .map_or_else(SetupError::may_pass, |wanted| wanted.catalog.errors().next().is_none());
        if is_unchanged || is_sound {
            return wanted;
        }
        let as_before = build(
            &Settings { schemas: served.settings.schemas.clone(), ..self.settings.clone() },
            old,
        )
        .await;
        let is_added = |error: &&Problem| {
            !as_before
                .iter()
                .flat_map(|it| it.catalog.errors())
                .any(|known| known.message == error.message)
        };
        let added: Vec<String> = match &wanted {
            Ok(wanted) => {
                wanted.catalog.errors().filter(is_added).map(Problem::to_string).collect()
            }
            Err(error) => vec![error.to_string()],
        };
        if added.is_empty() {
            return wanted;
        }
        self.refusals.extend(added);
        as_before
    }
}
