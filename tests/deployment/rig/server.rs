//! A PostgreSQL with fsync on, that can be crashed, started again, copied and promoted.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Child, Command};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use postgres::{Client, NoTls};
use tempfile::TempDir;

use crate::support::daemon::free_port;
use crate::support::embedded::account::Account;
use crate::support::embedded::{initialise, install, run_checked};
use crate::support::eventually;

pub struct Server {
    pub port: u16,
    password: String,
    process: Option<Child>,
    bin: PathBuf,
    account: Account,
    directory: TempDir,
}

impl Server {
    pub fn primary(script: &str) -> Self {
        let mut server = Self::empty(uuid::Uuid::new_v4().simple().to_string());
        initialise(&server.bin, &server.account, server.directory.path(), &server.password)
            .unwrap();
        server.start();
        server.execute(script);
        server
    }

    pub fn standby(&self) -> Self {
        let mut standby = Self::empty(self.password.clone());
        let options = [
            "--pgdata=data",
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
            "--dbname",
            &self.url(),
        ];
        run_checked(standby.program("pg_basebackup").args(options)).unwrap();
        standby.start();
        standby
    }

    pub fn start(&mut self) {
        let mut postgres = self.program("postgres");
        postgres.args([
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            &self.port.to_string(),
            "-k",
            "",
            "-c",
            "fsync=on",
        ]);
        self.process = Some(
            postgres
                .stderr(File::create(self.directory.path().join("log")).unwrap())
                .spawn()
                .unwrap(),
        );
        eventually("PostgreSQL accepts connections", || {
            Client::connect(&self.url(), NoTls).is_ok()
        });
    }

    /// With no checkpoint, so that the next start must recover from the log.
    pub fn crash(&mut self) {
        if let Some(mut process) = self.process.take() {
            kill(Pid::from_raw(process.id() as i32), Signal::SIGQUIT).unwrap();
            process.wait().unwrap();
        }
    }

    pub fn promote(&self) {
        self.execute("select pg_promote()");
    }

    pub fn set(&self, name: &str, value: &str) {
        self.execute(&format!("alter system set {name} = '{value}'"));
        self.execute("select pg_reload_conf()");
    }

    pub fn url(&self) -> String {
        self.url_at(&[self.port])
    }

    /// With its login, and a host for each port.
    pub fn url_at(&self, ports: &[u16]) -> String {
        let hosts: Vec<String> = ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
        format!("postgres://postgres:{}@{}/postgres", self.password, hosts.join(","))
    }

    pub fn connect(&self) -> Client {
        Client::connect(&self.url(), NoTls).unwrap()
    }

    pub fn execute(&self, sql: &str) {
        self.connect().batch_execute(sql).unwrap();
    }

    pub fn count(&self, from: &str) -> i64 {
        self.connect().query_one(&format!("select count(*) from {from}"), &[]).unwrap().get(0)
    }

    fn empty(password: String) -> Self {
        let (account, directory) = (Account::for_server().unwrap(), TempDir::new().unwrap());
        account.chown(directory.path()).unwrap();
        let bin =
            install::make_accessible(install::find_or_fetch().unwrap(), &account, directory.path())
                .unwrap();
        Self { port: free_port(), password, process: None, bin, account, directory }
    }

    fn program(&self, name: &str) -> Command {
        self.account.command(self.bin.join(name), self.directory.path())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.crash();
    }
}
