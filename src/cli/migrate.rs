//! `rowgate migrate`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;

use super::command::Outcome;
use crate::catalog::STORE_FORMAT;
use crate::config::{self, Flags, Settings, Sources};
use crate::database::{Database, Target};
use crate::reload::Inputs;

#[derive(Args)]
pub struct Arguments {
    /// The database to connect to. Log in as the owner of the tables that will hold files [default: DATABASE_URL, or the PG* variables]
    #[arg(value_name = "DATABASE_URL")]
    database_url: Option<String>,
    /// The settings file [default: gateway.toml, if it exists]
    #[arg(long, value_name = "FILE", env = "ROWGATE_CONFIG")]
    config: Option<PathBuf>,
    /// Let this database user use the file store. Needed if the gateway logs in as a different user; repeat the option for several
    #[arg(long, value_name = "LOGIN")]
    grant_to: Vec<String>,
}

pub async fn run(Arguments { database_url, config, grant_to }: Arguments) -> Outcome {
    let sources = Sources::new(config, Flags { database_url, ..Flags::default() });
    let done = match migrate(&Inputs::new(sources, None).settings()?, &grant_to).await? {
        None => format!("Created the file store, in format {STORE_FORMAT}."),
        Some(STORE_FORMAT) => format!("The file store is up to date, in format {STORE_FORMAT}."),
        Some(old) => format!("Upgraded the file store from format {old} to {STORE_FORMAT}."),
    };
    Ok(writeln!(io::stdout(), "{done}")?)
}

/// Returns the format that the file store had before, or `None` if there was no store.
pub async fn migrate(settings: &Settings, logins: &[String]) -> Result<Option<i32>, String> {
    let target = Target::parse(settings.database_url.as_deref(), config::variable)?;
    Database::new(target, Vec::new(), settings.pool).migrate_store(logins).await
}
