//! The parts that these tests put around a gateway.

mod ledger;
mod relay;
mod server;

use std::time::{Duration, Instant};

pub use ledger::{LEDGER, Writers};
pub use relay::Relay;
pub use server::Server;

use crate::support::daemon::{Daemon, free_port};
use crate::support::http::Connection;
use crate::support::{Gateway, directory_of, eventually, rowgate};

pub const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");

pub fn shipped(name: &str) -> String {
    std::fs::read_to_string(format!("{DEPLOY}/{name}")).unwrap()
}

pub fn serve(url: &str, settings: &str) -> Gateway {
    serve_on(0, url, settings)
}

pub fn serve_on(port: u16, url: &str, settings: &str) -> Gateway {
    Gateway::launch(
        rowgate().args(["serve", "--allow-writes", "--listen", &port.to_string(), url]),
        settings,
    )
}

/// For the limits in time that the manual promises.
#[track_caller]
pub fn within(seconds: u64, what: &str, holds: impl FnMut() -> bool) {
    let started = Instant::now();
    eventually(what, holds);
    assert!(
        started.elapsed() < Duration::from_secs(seconds),
        "{what} only after {:?}",
        started.elapsed()
    );
}

/// With the file that we ship.
pub struct Haproxy {
    pub address: String,
    daemon: Daemon,
}

impl Haproxy {
    pub fn start(gateways: [u16; 2], prefix: Option<&str>) -> Self {
        let (port, address) = (free_port(), |port: u16| format!("127.0.0.1:{port}"));
        let mut variables = vec![
            ("LISTEN", address(port)),
            ("GATEWAY_1", address(gateways[0])),
            ("GATEWAY_2", address(gateways[1])),
        ];
        variables.extend(prefix.map(|prefix| ("PATH_PREFIX", prefix.to_owned())));
        let arguments = ["haproxy", "-db", "-dW", "-f", &format!("{DEPLOY}/haproxy.cfg")];
        let daemon = Daemon::start(directory_of(&[("log", "")]), &arguments, &variables, port);
        Self { address: address(port), daemon }
    }

    pub fn connect(&self) -> Connection {
        Connection::open(&self.address)
    }

    pub fn uses(&self, server: &str) -> bool {
        let (log, news) = (self.daemon.log(), format!("Server gateways/{server} is "));
        log.rsplit_once(&news).is_none_or(|(_, state)| state.starts_with("UP"))
    }
}
