//! The flags that several commands share.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;

use crate::config::{self, Flags, Sources};
use crate::reload::Inputs;

#[derive(Args)]
pub struct ListenFlags {
    /// The address and port to serve the API on [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    listen: Option<SocketAddr>,
    /// The address and port to serve /metrics on [default: 127.0.0.1:9464]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    admin_listen: Option<SocketAddr>,
}

#[derive(Args)]
pub struct GatewayFlags {
    /// The database to connect to, as a URL or keyword=value pairs like those of psql [default: DATABASE_URL, or the PG* variables]
    #[arg(value_name = "DATABASE_URL")]
    database_url: Option<String>,
    /// The settings file [default: gateway.toml, if it exists]
    #[arg(long, value_name = "FILE", env = "ROWGATE_CONFIG")]
    config: Option<PathBuf>,
    #[command(flatten)]
    listen: ListenFlags,
    /// A database schema to expose; repeat the option for several [default: the schemas on the search path]
    #[arg(long, value_name = "NAME")]
    db_schema: Vec<String>,
    /// The directory of definition files [default: schemas, if it exists]
    #[arg(long, value_name = "DIR")]
    schemas_dir: Option<PathBuf>,
    /// Let callers create, update and delete [default: read-only]
    #[arg(long)]
    allow_writes: bool,
}

impl From<ListenFlags> for Flags {
    fn from(ListenFlags { listen, admin_listen }: ListenFlags) -> Self {
        Self { listen, admin_listen, ..Self::default() }
    }
}

impl From<GatewayFlags> for Inputs {
    fn from(given: GatewayFlags) -> Self {
        let flags = Flags {
            database_url: given.database_url,
            schemas: given.db_schema,
            schemas_dir: given.schemas_dir,
            allows_writes: given.allow_writes,
            ..given.listen.into()
        };
        Self::new(Sources::new(given.config, flags), None)
    }
}
