//! The settings of `rowgate postgrest`. The database overrides the `PGRST_*` variables, which override the file.

mod file;
mod keys;
mod role_path;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::value::Value;
use super::{Settings, table};
use crate::auth::PostgrestTokens;
use crate::catalog::introspection::RelationalOptions;
use crate::database::PreRequest;
use crate::error::did_you_mean;
use keys::{ALIASES, APP_SETTINGS, Given, KEYS, Meaning, STORED};

/// Our own settings, where PostgREST does otherwise than `rowgate serve`. Whatever these do not enable is off.
const DEFAULTS: [(&str, &str); 19] = [
    ("auth.jwt.leeway", "30s"),
    ("database.request_context", "true"),
    ("database.role_settings", "true"),
    ("database.schemas", "public"),
    ("database.startup_wait", "30d"),
    ("database.statement_timeout", "24d"),
    ("dialect.postgrest.apikey", "false"),
    ("dialect.postgrest.enabled", "true"),
    ("dialect.postgrest.path", "/"),
    ("dialect.postgrest.tx_end", "commit"),
    ("limits.expand_depth", "32"),
    ("limits.header_timeout", "30s"),
    ("limits.pool_queue", "4096"),
    ("limits.pool_wait", "10s"),
    ("limits.target_bytes", "65000"),
    ("log.level", "error"),
    ("server.cors_origins", "*"),
    ("server.listen", "0.0.0.0:3000"),
    ("write.enabled", "true"),
];

#[derive(Default)]
pub struct PostgrestSources {
    pub file: Option<PathBuf>,
    /// What the database had when it was last asked, by names such as `pgrst.db_schemas`.
    pub stored: BTreeMap<String, String>,
    pub reads_database: bool,
    /// As the file or the variables name it.
    pub pre_config: Option<PreRequest>,
    /// For the log, once it has started.
    pub warnings: BTreeSet<String>,
    had_keys: bool,
}

impl PostgrestSources {
    pub fn new(file: Option<PathBuf>) -> Self {
        Self { file, ..Self::default() }
    }

    pub fn stored_names() -> Vec<String> {
        STORED.iter().map(|name| format!("pgrst.{}", name.replace('-', "_"))).collect()
    }

    /// The function that the stored settings name, if they name one.
    pub fn other_pre_config(&self, stored: &BTreeMap<String, String>) -> Option<PreRequest> {
        PreRequest::parse(stored.get("pgrst.db_pre_config")?).ok()
    }

    pub(super) fn defaults() -> Result<Settings, String> {
        let mut settings =
            Settings { admin_listen: None, replaces_postgrest: true, ..Settings::default() };
        settings.auth.jwt.postgrest = Some(PostgrestTokens::default());
        settings.relational = RelationalOptions {
            gives_estimates: true,
            follows_search_path: true,
            serves_definers: true,
            extra_schemas: Vec::new(),
        };
        let switches = table::setting_names().iter().filter(|name| name.ends_with(".enabled"));
        for (name, value) in switches.map(|name| (name.as_str(), "false")).chain(DEFAULTS) {
            table::apply(name, &Value::Text(value.into()), &mut settings)?;
        }
        Ok(settings)
    }

    pub(super) fn apply(&mut self, settings: &mut Settings) -> Result<(), String> {
        let mut given = self.read()?;
        self.reads_database = given.flag("db-config")?.unwrap_or(true);
        self.pre_config = given.parsed("db-pre-config", PreRequest::parse)?;
        for (name, value) in self.stored.iter().filter(|_| self.reads_database) {
            given.0.insert(name.trim_start_matches("pgrst.").replace('_', "-"), value.clone());
        }
        for name in given.0.keys().filter(|name| {
            !name.starts_with(APP_SETTINGS) && KEYS.iter().all(|(known, _)| known != name)
        }) {
            let advice = did_you_mean(name, KEYS.iter().map(|(known, _)| *known));
            self.warnings.insert(format!(
                "`{name}` is not one of PostgREST's settings, and is ignored{advice}"
            ));
        }
        for (name, meaning) in KEYS {
            let own = |own: &str, text: &str, settings: &mut Settings| {
                table::apply(own, &Value::Text(text.into()), settings)
            };
            match meaning {
                Meaning::Same(ours) => _ = given.parsed(name, |text| own(ours, text, settings))?,
                Meaning::Flag(ours) => {
                    _ = given
                        .flag(name)?
                        .map(|on| own(ours, &on.to_string(), settings))
                        .transpose()?
                }
                Meaning::Own(apply) => _ = given.parsed(name, |text| apply(settings, text))?,
                Meaning::Together => {}
                Meaning::Refused(reason) => {
                    _ = given
                        .parsed(name, |_| Err::<(), _>(format!("is not supported: {reason}")))?
                }
                Meaning::Ignored(reason) => self.warnings.extend(
                    given.text(name).map(|_| format!("`{name}` has no effect, because {reason}")),
                ),
            }
        }
        keys::apply_together(&given, settings)
    }

    fn read(&mut self) -> Result<Given, String> {
        let mut given = self.file.as_deref().map(file::read).transpose()?.unwrap_or_default();
        if let Some(path) = self.file.as_ref().filter(|_| self.had_keys && given.is_empty()) {
            return Err(format!(
                "{} has become empty; if that is intended, restart the gateway",
                path.display()
            ));
        }
        self.had_keys = !given.is_empty();
        let mut variables = BTreeMap::new();
        for (variable, value) in std::env::vars_os() {
            let Some(name) = variable.to_str().and_then(|it| it.strip_prefix("PGRST_")) else {
                continue;
            };
            let key = match name.strip_prefix("APP_SETTINGS_") {
                Some(rest) => format!("{APP_SETTINGS}{rest}"),
                None => name.to_lowercase().replace('_', "-"),
            };
            variables.insert(
                key,
                value.into_string().map_err(|_| format!("PGRST_{name} is not UTF-8"))?,
            );
        }
        // A later name of the same setting wins, and PostgreSQL does not tell the names of settings apart by case.
        given.retain(|name, _| {
            variables.keys().all(|other: &String| !other.eq_ignore_ascii_case(name))
        });
        given.extend(variables);
        for (alias, name) in ALIASES {
            if let Some(value) = given.remove(alias) {
                given.entry(name.into()).or_insert(value);
            }
        }
        Ok(Given(given))
    }
}
