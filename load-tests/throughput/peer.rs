//! postrust, the server to compare with.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::ROLE;
use super::load::Server;
use crate::support::daemon::free_port;
use crate::support::{Database, eventually};

const VERSION: &str = "3.1.0";

pub struct Peer {
    pub server: Server,
    process: Child,
}

impl Peer {
    pub fn start(program: &Path, database: &Database) -> Self {
        let port = free_port();
        let process = Command::new(program)
            .env_clear()
            .env("DATABASE_URL", database.url())
            .env("PGRST_DB_ANON_ROLE", ROLE)
            .env("PGRST_DB_POOL", super::POOL.to_string())
            .env("PGRST_SERVER_HOST", "127.0.0.1")
            .env("PGRST_SERVER_PORT", port.to_string())
            .env("PGRST_LOG_LEVEL", "error")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let address = format!("127.0.0.1:{port}");
        let peer = Self {
            server: Server { address, process: process.id(), headers: Vec::new() },
            process,
        };
        eventually("postrust listens", || {
            std::net::TcpStream::connect(&peer.server.address).is_ok()
        });
        peer
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Builds it the first time.
pub fn install() -> PathBuf {
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("postrust-{VERSION}"));
    let program = root.join("bin/postrust");
    if !program.exists() {
        // Its lock file does not resolve, so there is no `--locked`.
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["install", "postrust-server", "--version", VERSION, "--root"]).arg(&root);
        assert!(cargo.status().unwrap().success(), "postrust could not be built");
    }
    program
}
