//! `rowgate postgrest`.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::command::Outcome;

use super::serve;
use crate::config::{self, Flags, PostgrestSources, Sources};
use crate::reload::Inputs;

const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Args)]
#[command(version)]
pub struct Arguments {
    /// PostgREST's configuration file [default: only the PGRST_* variables]
    file: Option<PathBuf>,
    /// A gateway.toml, for the settings that PostgREST does not have
    #[arg(long, value_name = "FILE", env = "ROWGATE_CONFIG")]
    config: Option<PathBuf>,
    /// Ask the admin server of a running gateway whether it is ready, and exit with status 1 if it is not
    #[arg(long)]
    ready: bool,
    /// The address and port to serve the API on [default: server-host and server-port]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    listen: Option<SocketAddr>,
    /// The address and port of the admin server [default: admin-server-host and admin-server-port]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    admin_listen: Option<SocketAddr>,
}

pub async fn run(Arguments { file, config, ready, listen, admin_listen }: Arguments) -> Outcome {
    let mut sources = Sources::of_postgrest(
        PostgrestSources::new(file),
        config,
        Flags { listen, admin_listen, ..Flags::default() },
    );
    if ready {
        return probe(sources.load()?.admin_listen.ok_or("--ready needs `admin-server-port`")?);
    }
    serve::run(Inputs::new(sources, None)).await
}

fn probe(mut address: SocketAddr) -> Outcome {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let url = format!("http://{address}/ready");
    let request = ureq::get(&url).config().proxy(None).timeout_global(Some(PROBE_TIMEOUT)).build();
    request.call().map_err(|error| format!("{url} is not ready: {error}"))?;
    println!("OK: {url}");
    Ok(())
}
