//! One reload. New settings and new definitions are each taken only if they are sound, and the
//! catalog follows the database either way. A change of the exposed schemas stands or falls with
//! the definitions, which may be what makes it safe.

use std::sync::Arc;

use super::catalogs::{Recipe, read_catalogs};
use super::snapshot::Guards;
use super::{Inputs, Snapshot};
use crate::auth::{Authenticator, RateLimiter};
use crate::config::Settings;
use crate::database::{Monitor, SetupError};
use crate::definition::{Definitions, Problem};
use crate::engine::Catalogs;

pub struct Renewal {
    pub settings: Settings,
    pub guards: Guards,
    /// `None` unless they are new.
    definitions: Option<Arc<Definitions>>,
    are_files_unreadable: bool,
    pub needs_restart: Vec<&'static str>,
    pub refusals: Vec<String>,
    pub awaits_lock: bool,
}

impl Renewal {
    pub fn read(inputs: &mut Inputs, served: &Snapshot) -> Self {
        let (definitions, needs_restart, refusals, awaits_lock) = Default::default();
        let (settings, guards) = (served.settings.clone(), served.guards.clone());
        let mut renewal = Self {
            settings,
            guards,
            definitions,
            are_files_unreadable: false,
            needs_restart,
            refusals,
            awaits_lock,
        };
        if let Err(reason) = inputs.settings().and_then(|settings| renewal.take(settings)) {
            // A key must be revocable while gateway.toml is bad.
            let also = renewal.take(served.settings.clone()).err().filter(|also| *also != reason);
            if let Some(path) = &served.settings.auth.keys_file {
                renewal.guards.authenticator.revoke_accounts_missing_from(path);
            }
            renewal.refusals.extend([reason].into_iter().chain(also));
        }
        match Guards::tls(&renewal.settings) {
            Ok(tls) => renewal.guards.tls = tls,
            Err(reason) => renewal.refusals.push(reason),
        }
        let old = &served.engine.catalogs.definitions;
        match inputs.definitions(old) {
            Ok(new) => renewal.definitions = (new.files != old.files).then(|| Arc::new(new)),
            Err(problems) => {
                renewal.are_files_unreadable = true;
                renewal.refusals.extend(problems.iter().map(Problem::to_string));
                renewal.settings.schemas.clone_from(&served.settings.schemas);
            }
        }
        renewal
    }

    fn take(&mut self, mut settings: Settings) -> Result<(), String> {
        self.needs_restart.extend(settings.keep_fixed(&self.settings));
        settings.check()?;
        let authenticator = Authenticator::new(&settings.auth, Some(&self.guards.authenticator))?;
        if self.guards.authenticator.uses_roles()
            && !authenticator.uses_roles()
            && settings.auth.anonymous.is_none()
        {
            return Err("with no credentials or role left, anyone would have the gateway's own rights; if that is meant, set auth.anonymous = true".into());
        }
        if settings.rate != self.settings.rate {
            self.guards.limiter = RateLimiter::new(settings.rate).map(Arc::new);
        }
        (self.settings, self.guards.authenticator) = (settings, Arc::new(authenticator));
        Ok(())
    }

    /// A file is at fault for the errors that it adds. Those that the old ones have too are a
    /// migration's, and must not keep the mending of another set from being served.
    pub async fn build(
        &mut self,
        monitor: &mut Monitor,
        served: &Snapshot,
    ) -> Result<Catalogs, SetupError> {
        let (old, authenticator) =
            (&served.engine.catalogs.definitions, &*self.guards.authenticator);
        let before = Some(&served.engine.catalogs.precedent);
        let definitions = self.definitions.as_ref().unwrap_or(old).clone();
        let as_before =
            Settings { schemas: served.settings.schemas.clone(), ..self.settings.clone() };
        // Until a catalog has been read for them, the new schemas are not in force.
        let settings = std::mem::replace(&mut self.settings, as_before);
        let wanted = read_catalogs(
            monitor,
            Recipe {
                settings: &settings,
                authenticator,
                definitions,
                are_files_refused: self.are_files_unreadable,
                before,
            },
        )
        .await?;
        let is_unchanged =
            self.definitions.is_none() && settings.schemas == served.settings.schemas;
        let unchecked = wanted.precedent.opened.unchecked();
        if !is_unchanged && (wanted.whole.errors().next().is_some() || unchecked > 0) {
            let recipe = Recipe {
                settings: &self.settings,
                authenticator,
                definitions: old.clone(),
                are_files_refused: self.are_files_unreadable || self.definitions.is_some(),
                before,
            };
            let kept = read_catalogs(monitor, recipe).await?;
            let is_added =
                |error: &&Problem| kept.whole.errors().all(|known| known.message != error.message);
            let mut added: Vec<String> =
                wanted.whole.errors().filter(is_added).map(Problem::to_string).collect();
            self.awaits_lock = unchecked > kept.precedent.opened.unchecked();
            added.extend(self.awaits_lock.then(|| {
                "the new SQL cannot be checked until a lock on what it reads is released".into()
            }));
            if !added.is_empty() {
                self.refusals.extend(added);
                return Ok(kept);
            }
        }
        self.settings = settings;
        Ok(wanted)
    }
}
