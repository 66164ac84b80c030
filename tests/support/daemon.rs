//! Another program that a test runs. It ends with the test's process, however that ends.

use std::ffi::OsStr;
use std::fs::File;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use tempfile::TempDir;

use super::eventually;

const SUPERVISOR: &str = r#"
    PATH=$PATH:/usr/sbin
    "$@" </dev/null &
    read -r order
    kill -KILL $!; wait
    rm -rf "$PWD"
"#;

pub struct Daemon {
    supervisor: Child,
    pub directory: TempDir,
}

impl Daemon {
    /// Returns once it listens on `port`.
    pub fn start(
        directory: TempDir,
        arguments: &[impl AsRef<OsStr>],
        variables: &[(&str, String)],
        port: u16,
    ) -> Self {
        std::fs::set_permissions(&directory, PermissionsExt::from_mode(0o755)).unwrap();
        let log = File::create(directory.path().join("log")).unwrap();
        let supervisor = Command::new("sh")
            .args(["-c", SUPERVISOR, "sh"])
            .args(arguments)
            .envs(variables.iter().cloned())
            .current_dir(&directory)
            .stdin(Stdio::piped())
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap();
        let daemon = Self { supervisor, directory };
        eventually("it listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        daemon
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.directory.path().join("log")).unwrap_or_default()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.log().lines().rev().take(20).for_each(|line| eprintln!("{line}"));
        }
        // Waiting closes its input first.
        let _ = self.supervisor.wait();
    }
}

/// Below the ports that the system hands out, so it stays free while its program restarts.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next = || {
        (20_000 + (std::process::id() * 101 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 10_000)
            as u16
    };
    std::iter::repeat_with(next)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}
