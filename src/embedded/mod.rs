//! A private PostgreSQL in a temporary directory, for the demo and the tests.
//!
//! The tests include this folder by path, so it uses nothing else of the crate.

pub mod account;
mod command;
pub mod install;

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub use command::run_checked;

use account::Account;

const START_TIMEOUT: Duration = Duration::from_secs(60);
/// Another process can take a free port between our finding it and the server binding it.
const PORT_ATTEMPTS: usize = 5;

/// Runs the server until the script's input closes, which happens however we end, even by SIGKILL. The
/// script removes the directory only then, so that a server that fails leaves its log.
const SUPERVISOR: &str = r#"
    directory=$1; shift
    "$@" </dev/null >"$directory/log" 2>&1 &
    read -r order
    kill -QUIT $! 2>/dev/null; wait
    [ "$order" = keep ] || rm -rf "$directory"
"#;

pub struct Postgres {
    bin: PathBuf,
    port: u16,
    password: String,
    supervisor: Child,
    /// The supervisor may lack the right to remove the directory itself.
    _directory: tempfile::TempDir,
}

impl Postgres {
    pub fn start() -> io::Result<Self> {
        let account = Account::for_server()?;
        let installed = install::find_or_fetch()?;
        let temporary = tempfile::Builder::new().prefix("rowgate-").tempdir()?;
        let directory = temporary.path();
        let password = uuid::Uuid::new_v4().simple().to_string();
        account.chown(directory)?;
        let bin = install::make_accessible(installed, &account, directory)?;
        initialise(&bin, &account, directory, &password)?;

        for _ in 0..PORT_ATTEMPTS {
            let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
            let mut supervisor = supervise(&bin, &account, directory, port)?;
            if becomes_ready(directory) {
                return Ok(Self { bin, port, password, supervisor, _directory: temporary });
            }
            if let Some(mut input) = supervisor.stdin.take() {
                input.write_all(b"keep\n")?;
            }
            supervisor.wait()?;
            let log = std::fs::read_to_string(directory.join("log"))?;
            if !log.contains("could not bind") {
                return Err(io::Error::other(format!("PostgreSQL did not start: {}", log.trim())));
            }
            std::fs::remove_file(directory.join("log"))?;
        }
        Err(io::Error::other("PostgreSQL found no free port"))
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://postgres:{}@127.0.0.1:{}/{database}", self.password, self.port)
    }

    /// Runs a script as `psql -f` does, up to its first error.
    pub fn run_script(&self, database: &str, script: &str) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new()?;
        file.write_all(script.as_bytes())?;
        let mut psql = Command::new(self.bin.join("psql"));
        account::clear_variables(&mut psql).env("PGPASSWORD", &self.password);
        psql.env("PGCLIENTENCODING", "UTF8").args(["-Xq", "-v", "ON_ERROR_STOP=1"]);
        psql.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-U", "postgres"]);
        run_checked(psql.args(["-d", database, "-f"]).arg(file.path()))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Waiting closes the supervisor's input first.
        let _ = self.supervisor.wait();
    }
}

/// Runs `initdb`. The cluster gets a password, because its port is open to every user of the machine.
pub fn initialise(
    bin: &Path,
    account: &Account,
    directory: &Path,
    password: &str,
) -> io::Result<()> {
    let password_file = directory.join("password");
    std::fs::write(&password_file, password)?;
    account.chown(&password_file)?;
    let mut initdb = account.command(bin.join("initdb"), directory);
    initdb.args(["--pgdata=data", "--username=postgres", "--pwfile=password", "--no-sync"]);
    run_checked(initdb.args(["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C"]))
}

fn supervise(bin: &Path, account: &Account, directory: &Path, port: u16) -> io::Result<Child> {
    account
        .command("sh", directory)
        .args(["-c", SUPERVISOR, "sh"])
        .args([directory, &bin.join("postgres")])
        .args(["-D", "data", "-h", "127.0.0.1", "-p", &port.to_string()])
        .args(["-c", "unix_socket_directories=", "-c", "fsync=off", "-c", "synchronous_commit=off"])
        .args(["-c", "max_connections=300"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        // Out of the terminal's reach, so that Ctrl-C stops the gateway first.
        .process_group(0)
        .spawn()
}

/// The server's language is English, from `--locale=C`.
fn becomes_ready(directory: &Path) -> bool {
    let started = Instant::now();
    while started.elapsed() < START_TIMEOUT {
        let log = std::fs::read_to_string(directory.join("log")).unwrap_or_default();
        if log.contains("ready to accept connections") || log.contains("FATAL") {
            return !log.contains("FATAL");
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    false
}
