//! One reload. New settings and new definitions are each applied only if they are valid, and the
//! catalog follows the database either way. A change of the exposed schemas is applied only
//! together with the definitions, which may be what makes that change safe.

use std::sync::Arc;

use super::catalogs::{CatalogSources, read_catalogs};
use super::snapshot::Security;
use super::{Inputs, Snapshot};
use crate::auth::Authenticator;
use crate::config::Settings;
use crate::database::{Monitor, SetupError};
use crate::definition::{Definitions, Problem};
use crate::engine::Catalogs;

pub struct ReloadAttempt {
    pub settings: Settings,
    pub security: Security,
    /// `None` unless the definitions have changed.
    definitions: Option<Arc<Definitions>>,
    are_files_unreadable: bool,
    pub needs_restart: Vec<&'static str>,
    pub errors: Vec<String>,
    pub awaits_lock: bool,
}

impl ReloadAttempt {
    pub fn read(inputs: &mut Inputs, served: &Snapshot) -> Self {
        let mut attempt = Self {
            settings: served.settings.clone(),
            security: served.security.clone(),
            definitions: None,
            are_files_unreadable: false,
            needs_restart: Vec::new(),
            errors: Vec::new(),
            awaits_lock: false,
        };
        if let Err(reason) = inputs.settings().and_then(|settings| attempt.apply_settings(settings))
        {
            // The key files are read again with the old settings, because a key must be revocable
            // while gateway.toml is bad.
            let with_old_settings = attempt.apply_settings(served.settings.clone());
            if let Some(path) = &served.settings.auth.keys_file {
                attempt.security.authenticator.revoke_accounts_missing_from(path);
            }
            attempt.errors.push(reason.clone());
            if let Err(other) = with_old_settings
                && other != reason
            {
                attempt.errors.push(other);
            }
        }
        match Security::tls(&attempt.settings) {
            Ok(tls) => attempt.security.tls = tls,
            Err(reason) => attempt.errors.push(reason),
        }
        let old = &served.engine.catalogs.definitions;
        match inputs.definitions(old) {
            Ok(new) if new.files == old.files => {}
            Ok(new) => attempt.definitions = Some(Arc::new(new)),
            Err(problems) => {
                attempt.are_files_unreadable = true;
                attempt.errors.extend(problems.iter().map(Problem::to_string));
                attempt.settings.schemas.clone_from(&served.settings.schemas);
            }
        }
        attempt
    }

    fn apply_settings(&mut self, mut settings: Settings) -> Result<(), String> {
        self.needs_restart.extend(settings.revert_fixed(&self.settings));
        settings.check()?;
        let authenticator = Authenticator::new(&settings.auth, Some(&self.security.authenticator))?;
        if self.security.authenticator.uses_roles()
            && !authenticator.uses_roles()
            && settings.auth.anonymous.is_none()
        {
            return Err("the new settings have no credentials or role left, so anyone would have the gateway's own rights in the database; if that is intended, set auth.anonymous = true".into());
        }
        self.security.limiters =
            self.security.limiters.with_rates(settings.rate, settings.role_rates());
        self.settings = settings;
        self.security.authenticator = Arc::new(authenticator);
        Ok(())
    }

    /// Reads the catalogs. New definitions are refused only for the errors that they add. An error
    /// that the old definitions have too comes from a migration, and must not keep the fix of
    /// another set from being served.
    pub async fn build(
        &mut self,
        monitor: &mut Monitor,
        served: &Snapshot,
    ) -> Result<Catalogs, SetupError> {
        let old = &served.engine.catalogs.definitions;
        let authenticator = &*self.security.authenticator;
        let before = Some(&served.engine.catalogs.history);
        let definitions = self.definitions.as_ref().unwrap_or(old).clone();
        let as_before =
            Settings { schemas: served.settings.schemas.clone(), ..self.settings.clone() };
        // Until a catalog has been read for them, the new schemas are not in force.
        let settings = std::mem::replace(&mut self.settings, as_before);
        let wanted = read_catalogs(
            monitor,
            CatalogSources {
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
        let unchecked = wanted.history.opened.unchecked();
        if !is_unchanged && (wanted.whole.errors().next().is_some() || unchecked > 0) {
            let sources = CatalogSources {
                settings: &self.settings,
                authenticator,
                definitions: old.clone(),
                are_files_refused: self.are_files_unreadable || self.definitions.is_some(),
                before,
            };
            let kept = read_catalogs(monitor, sources).await?;
            let is_added =
                |error: &&Problem| kept.whole.errors().all(|known| known.message != error.message);
            let mut added: Vec<String> =
                wanted.whole.errors().filter(is_added).map(Problem::to_string).collect();
            self.awaits_lock = unchecked > kept.history.opened.unchecked();
            if self.awaits_lock {
                added.push(
                    "the new SQL cannot be checked until a lock on what it reads is released"
                        .into(),
                );
            }
            if !added.is_empty() {
                self.errors.extend(added);
                return Ok(kept);
            }
        }
        self.settings = settings;
        Ok(wanted)
    }
}
