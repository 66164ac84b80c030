//! One plain line on why a connection could not be made.

use std::error::Error as _;

use tokio_postgres::config::Host;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, Error};

use super::SetupError;

/// With no `error`, the attempt timed out.
pub fn explain(config: &Config, error: Option<&Error>) -> SetupError {
    let server = server(config);
    let user = config.get_user().unwrap_or_default();
    let database = config.get_dbname().unwrap_or(user);
    let Some(error) = error else {
        return SetupError::Connect(format!("PostgreSQL at {server} does not answer"));
    };
    let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
    SetupError::Connect(match error.as_db_error() {
        Some(refusal) if *refusal.code() == SqlState::INVALID_PASSWORD => {
            format!("wrong password for user `{user}` at {server}, or no such user")
        }
        Some(refusal) if *refusal.code() == SqlState::INVALID_CATALOG_NAME => {
            format!("there is no database `{database}` at {server}")
        }
        Some(refusal) => format!("PostgreSQL at {server} refuses: {}", refusal.message()),
        None if cause == "password missing" => {
            format!(
                "user `{user}` at {server} needs a password: put it in the URL or in PGPASSWORD"
            )
        }
        None => format!("cannot reach PostgreSQL at {server}: {cause}"),
    })
}

fn server(config: &Config) -> String {
    let ports = config.get_ports();
    let names = config.get_hosts().iter().map(|host| match host {
        Host::Tcp(name) => name.clone(),
        Host::Unix(directory) => directory.display().to_string(),
    });
    let addresses = config.get_hostaddrs().iter().map(ToString::to_string);
    let hosts: Vec<String> =
        if config.get_hostaddrs().is_empty() { names.collect() } else { addresses.collect() };
    let with_port = |(index, host): (usize, &String)| -> String {
        format!("{host}:{}", ports.get(index).or(ports.first()).unwrap_or(&5432))
    };
    hosts.iter().enumerate().map(with_port).collect::<Vec<_>>().join(", ")
}
