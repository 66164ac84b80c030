//! Where settings come from, kept so that they can be read again.

use std::net::SocketAddr;
use std::path::PathBuf;

use super::value::Value;
use super::{PostgrestSources, Settings, environment, file, table, variable};

use crate::text_file;

const DEFAULT_FILE: &str = "gateway.toml";

#[derive(Default)]
pub struct Flags {
    pub listen: Option<SocketAddr>,
    pub admin_listen: Option<SocketAddr>,
    pub database_url: Option<String>,
    pub schemas: Vec<String>,
    pub schemas_dir: Option<PathBuf>,
    pub allows_writes: bool,
    /// Settings with their values, which the file and the environment can overrule.
    pub defaults: &'static [(&'static str, &'static str)],
    /// The only caller is the program that has started the gateway.
    pub has_no_listener: bool,
    pub anonymous_role: Option<String>,
}

pub struct Sources {
    pub file: Option<PathBuf>,
    /// The file was named, or has been read before. Losing such a file would bring back the
    /// defaults.
    is_file_required: bool,
    had_text: bool,
    /// The file has said which schemas or definitions to use, and so what is hidden.
    had_schemas: bool,
    pub flags: Flags,
    pub postgrest: Option<PostgrestSources>,
}

impl Sources {
    pub fn new(named_file: Option<PathBuf>, flags: Flags) -> Self {
        Self {
            is_file_required: named_file.is_some(),
            had_text: false,
            had_schemas: false,
            file: named_file.or(Some(DEFAULT_FILE.into())),
            flags,
            postgrest: None,
        }
    }

    pub fn without_file(flags: Flags) -> Self {
        Self {
            file: None,
            is_file_required: false,
            had_text: false,
            had_schemas: false,
            flags,
            postgrest: None,
        }
    }

    /// `own_file` is a gateway.toml, for the settings that PostgREST lacks.
    pub fn of_postgrest(
        postgrest: PostgrestSources,
        own_file: Option<PathBuf>,
        flags: Flags,
    ) -> Self {
        Self {
            is_file_required: own_file.is_some(),
            file: own_file,
            postgrest: Some(postgrest),
            ..Self::without_file(flags)
        }
    }

    pub fn load(&mut self) -> Result<Settings, String> {
        let mut settings = match self.postgrest {
            Some(_) => PostgrestSources::defaults()?,
            None => Settings { database_url: variable("DATABASE_URL"), ..Settings::default() },
        };
        for (name, value) in self.flags.defaults {
            table::apply(name, &Value::Text((*value).into()), &mut settings)?;
        }
        if let Some(path) = &self.file
            && (self.is_file_required || path.exists())
        {
            let text = text_file::read(path)?;
            if (self.had_text && text.trim().is_empty())
                || (self.had_schemas && text_file::is_empty_toml(&text))
            {
                return Err(format!(
                    "{} has become empty; if that is intended, put the line `[server]` in the file",
                    path.display()
                ));
            }
            file::apply(path, &text, &mut settings)?;
            self.had_text = !text.trim().is_empty();
            self.had_schemas = !settings.schemas.is_empty() || settings.schemas_dir.is_some();
            self.is_file_required = true;
        }
        environment::apply(std::env::vars_os(), &mut settings)?;
        if let Some(postgrest) = &mut self.postgrest {
            postgrest.apply(&mut settings)?;
        }

        let flags = &self.flags;
        settings.listen = flags.listen.unwrap_or(settings.listen);
        settings.admin_listen = flags.admin_listen.or(settings.admin_listen);
        settings.database_url = flags.database_url.clone().or(settings.database_url);
        settings.schemas_dir = flags.schemas_dir.clone().or(settings.schemas_dir);
        settings.write.is_enabled |= flags.allows_writes;
        if flags.has_no_listener {
            settings.listen = Settings::default().listen;
        }
        if flags.anonymous_role.is_some() {
            settings.auth.anonymous = Some(true);
            settings.auth.anonymous_role.clone_from(&flags.anonymous_role);
        }

        if !flags.schemas.is_empty() {
            settings.schemas.clone_from(&flags.schemas);
        }
        Ok(settings)
    }
}
