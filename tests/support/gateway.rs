use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

use super::http::{Connection, Response};
use super::{Database, PATIENCE, eventually};

/// The binary, with none of the settings that this process may have in its environment.
pub fn rowgate() -> Command {
    without_settings(Command::new(binary()))
}

/// The lines of `rowgate list`.
pub fn listed(subject: &str) -> Vec<String> {
    let output = rowgate().args(["list", subject]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect()
}

/// On Linux it dies if it asks for more memory than this.
pub fn rowgate_within(megabytes: usize) -> Command {
    let mut shell = without_settings(Command::new("sh"));
    shell.args(["-c", &format!("ulimit -d {} && exec \"$0\" \"$@\"", megabytes << 10), &binary()]);
    // Each thread's stack counts.
    shell.env("TOKIO_WORKER_THREADS", "2");
    shell
}

/// Asserts that the command fails with one line that holds each of `words`, and not `hunter2`.
#[track_caller]
pub fn assert_refused_in(command: &mut Command, directory: &Path, words: &[&str]) {
    let mut child =
        command.current_dir(directory).stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let started = Instant::now();
    while child.try_wait().unwrap().is_none() && started.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(5));
    }
    let _ = child.kill();
    let output = child.wait_with_output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), said.lines().count()), (Some(1), 1), "{said}");
    assert!(words.iter().all(|word| said.contains(word)) && !said.contains("hunter2"), "{said}");
}

/// The same, with `toml` as its gateway.toml.
#[track_caller]
pub fn assert_refused(command: &mut Command, toml: impl AsRef<[u8]>, words: &[&str]) {
    assert_refused_in(command, directory_of(&[("gateway.toml", toml)]).path(), words);
}

/// The benchmarks name the release build, which the features of test dependencies have not touched.
fn binary() -> String {
    std::env::var("BINARY_UNDER_TEST").unwrap_or_else(|_| env!("CARGO_BIN_EXE_rowgate").into())
}

pub fn without_settings(mut command: Command) -> Command {
    for (name, _) in std::env::vars() {
        let is_setting =
            ["ROWGATE_", "PG", "DATABASE_URL"].iter().any(|start| name.starts_with(start));
        if is_setting && name != "ROWGATE_POSTGRES" {
            command.env_remove(name);
        }
    }
    command
}

pub fn directory_of(files: &[(&str, impl AsRef<[u8]>)]) -> TempDir {
    let directory = TempDir::new().unwrap();
    for (name, content) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    directory
}

pub struct Gateway {
    pub address: String,
    pub admin_address: String,
    process: Child,
    directory: TempDir,
}

impl Gateway {
    pub fn start(database: &Database) -> Self {
        Self::with_settings(database, "")
    }

    pub fn writable(database: &Database) -> Self {
        Self::launch(rowgate().args(["serve", "--allow-writes", &database.url()]), "")
    }

    pub fn with_settings(database: &Database, toml: &str) -> Self {
        Self::launch(rowgate().args(["serve", &database.url()]), toml)
    }

    pub fn logging_text(database: &Database) -> Self {
        Self::launch(
            rowgate().args(["serve", &database.url()]).env("ROWGATE_LOG_FORMAT", "text"),
            "",
        )
    }

    /// With writes on, and `toml` as schemas/api.toml.
    pub fn defined(database: &Database, toml: &str) -> Self {
        Self::with_files(database, &[("schemas/api.toml", toml)])
    }

    pub fn with_files(database: &Database, files: &[(&str, impl AsRef<[u8]>)]) -> Self {
        Self::launch_in(
            rowgate().args(["serve", "--allow-writes", &database.url()]),
            directory_of(files),
        )
    }

    /// In a directory that has `toml` as its gateway.toml.
    pub fn launch(command: &mut Command, toml: impl AsRef<[u8]>) -> Self {
        Self::launch_in(command, directory_of(&[("gateway.toml", toml)]))
    }

    /// Runs a command on free ports.
    pub fn launch_in(command: &mut Command, directory: TempDir) -> Self {
        Self::spawn_in(command, directory).serving()
    }

    /// Its addresses are known only once it is [`serving`](Self::serving).
    pub fn spawn_in(command: &mut Command, directory: TempDir) -> Self {
        if command.get_envs().all(|(name, value)| name != "ROWGATE_LOG_FORMAT" || value.is_none()) {
            command.env("ROWGATE_LOG_FORMAT", "json");
        }
        let process = command
            .args(["--admin-listen", "0"])
            .env("ROWGATE_SERVER_LISTEN", "0")
            .current_dir(&directory)
            .stdout(File::create(directory.path().join("out")).unwrap())
            .stderr(File::create(directory.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        Self { address: String::new(), admin_address: String::new(), process, directory }
    }

    pub fn serving(mut self) -> Self {
        eventually("the gateway serves", || {
            assert_eq!(self.process.try_wait().unwrap(), None, "{}", self.log());
            self.log()
                .split_inclusive('\n')
                .any(|line| line.contains("admin_listen") && line.ends_with('\n'))
        });
        let log = self.log();
        let address_after = |word: &str| {
            let rest = log.split_once("serving").unwrap().1.split_once(word).unwrap().1;
            rest.trim_start_matches(['"', ':', '='])
                .split(['"', '/', ' '])
                .next()
                .unwrap()
                .to_owned()
        };
        (self.address, self.admin_address) = (address_after("://"), address_after("admin_listen"));
        self
    }

    pub fn connect(&self) -> Connection {
        Connection::open(&self.address)
    }

    pub fn request(&self, method: &str, target: &str, headers: &[&str]) -> Response {
        self.connect().request(method, target, headers)
    }

    /// `target` may also be a link that the gateway gave.
    pub fn get(&self, target: &str) -> Response {
        let origin = format!("http://{}", self.address);
        self.request("GET", target.strip_prefix(&origin).unwrap_or(target), &[])
    }

    /// Sends JSON, unless `headers` names another type.
    pub fn write(
        &self,
        method: &str,
        target: &str,
        headers: &[&str],
        body: impl ToString,
    ) -> Response {
        let has_type = headers.iter().any(|header| header.starts_with("Content-Type"));
        let own: &[&str] = if has_type { &[] } else { &["Content-Type: application/json"] };
        self.connect().request_with_body(
            method,
            target,
            &[headers, own].concat(),
            body.to_string().as_bytes(),
        )
    }

    pub fn delete(&self, target: &str) -> Response {
        self.request("DELETE", target, &[])
    }

    pub fn post(&self, target: &str, headers: &[&str], body: impl AsRef<[u8]>) -> Response {
        self.connect().request_with_body("POST", target, headers, body.as_ref())
    }

    #[track_caller]
    pub fn json(&self, target: &str) -> Value {
        self.get(target).ok().json()
    }

    /// One member of each entity of a list.
    #[track_caller]
    pub fn column(&self, target: &str, member: &str) -> Value {
        self.get(target).ok().column(member)
    }

    /// One member of each entity, from a first page to the last by `next` links.
    pub fn walk(&self, first: &str, member: &str) -> Value {
        let (mut values, mut next) = (Vec::new(), Some(first.to_owned()));
        while let Some(target) = next {
            let page = self.get(&target).ok();
            let column = page.column(member).as_array().unwrap().clone();
            assert!(!column.is_empty() || target == first, "a next link led to an empty page");
            values.extend(column);
            assert!(values.len() < 100_000, "the next links do not end");
            next = page.link("next");
        }
        values.into()
    }

    pub fn admin(&self, target: &str) -> Response {
        Connection::open(&self.admin_address).request("GET", target, &[])
    }

    pub fn post_reload(&self) -> Response {
        Connection::open(&self.admin_address).request("POST", "/reload", &[])
    }

    /// In its working directory.
    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// As an editor does: under another name, and then in place.
    pub fn save(&self, name: &str, content: &str) {
        std::fs::write(self.path("draft"), content).unwrap();
        std::fs::rename(self.path("draft"), self.path(name)).unwrap();
    }

    /// By a reload, since the addresses are read from the log.
    pub fn stop_access_log(&self) {
        let settings = std::fs::read_to_string(self.path("gateway.toml")).unwrap();
        self.save("gateway.toml", &format!("log.level = 'error'\n{settings}"));
        self.post_reload().ok();
    }

    #[track_caller]
    pub fn await_status(&self, target: &str, status: u16) {
        eventually(&format!("{target} gives {status}"), || self.get(target).status == status);
    }

    pub fn metric(&self, series: &str) -> Option<f64> {
        let page = self.admin("/metrics").ok();
        page.text()
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    pub fn output(&self) -> String {
        std::fs::read_to_string(self.directory.path().join("out")).unwrap()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.directory.path().join("log")).unwrap()
    }

    pub fn events(&self, message: &str) -> Vec<Value> {
        let log = self.log();
        let events = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        events.filter(|event| event["message"] == message).collect()
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    pub fn peak_mb(&self) -> f64 {
        super::process::peak_mb(self.id())
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    pub fn reload(&self) {
        let before = self.events("reloaded").len();
        self.signal(Signal::SIGHUP);
        eventually("the catalog is reloaded", || self.events("reloaded").len() > before);
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the gateway exits", || self.process.try_wait().unwrap().is_some());
        self.process.wait().unwrap()
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        let log = self.log();
        let has_crashed = log.contains("panicked")
            || log.contains("fatal runtime error")
            || log.contains("memory allocation of");
        match std::thread::panicking() {
            true if has_crashed => eprintln!("{log}"),
            _ => assert!(!has_crashed, "{log}"),
        }
    }
}
