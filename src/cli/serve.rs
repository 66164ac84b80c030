//! `rowgate serve`.

use std::error::Error;
use std::path::PathBuf;

use clap::Args;

use super::{ListenFlags, Outcome};
use crate::config::{self, Settings};
use crate::database::{Database, connection_config};
use crate::engine::Engine;
use crate::server::{Server, Signals};
use crate::telemetry;

#[derive(Args)]
pub struct Flags {
    /// A URL or keyword=value pairs, as for psql [default: DATABASE_URL, or the PG* variables]
    #[arg(value_name = "DATABASE_URL")]
    database_url: Option<String>,
    /// The settings file [default: gateway.toml, if it is there]
    #[arg(long, value_name = "FILE", env = "ROWGATE_CONFIG")]
    config: Option<PathBuf>,
    #[command(flatten)]
    listen: ListenFlags,
    /// A schema to expose; repeat for more [default: those on the search path]
    #[arg(long, value_name = "NAME")]
    db_schema: Vec<String>,
    /// Entity-set definitions (not supported by this version)
    #[arg(long, value_name = "DIR")]
    schemas_dir: Option<PathBuf>,
    /// Let callers create, update and delete [default: read-only]
    #[arg(long)]
    allow_writes: bool,
}

pub async fn run(flags: Flags) -> Outcome {
    let mut signals = Signals::register()?;
    let settings = settings(flags)?;
    telemetry::start_logging(&settings);
    let database = connection_config(settings.database_url.as_deref(), config::variable)?;
    let server = tokio::select! {
        server = start(database, settings) => server?,
        () = signals.stop_requested() => return Ok(()),
    };
    Ok(server.run(signals).await?)
}

pub async fn start(
    database: tokio_postgres::Config,
    settings: Settings,
) -> Result<Server, Box<dyn Error>> {
    let engine = Engine::start(
        Database::new(database, settings.pool)?,
        settings.read.clone(),
        settings.write,
    )
    .await?;
    Ok(Server::bind(engine, settings).await?)
}

fn settings(flags: Flags) -> Result<Settings, String> {
    if flags.schemas_dir.is_some() {
        return Err("--schemas-dir is not supported by this version".into());
    }
    let mut settings = Settings::load(flags.config)?;
    flags.listen.apply(&mut settings);
    settings.database_url = flags.database_url.or(settings.database_url);
    settings.write.is_enabled |= flags.allow_writes;
    if !flags.db_schema.is_empty() {
        settings.read.schemas = flags.db_schema;
    }
    settings.check_exposure()?;
    Ok(settings)
}
