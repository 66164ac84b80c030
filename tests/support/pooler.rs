//! PgBouncer in transaction mode.

use super::daemon::{Daemon, free_port};
use super::directory_of;

pub struct Pooler {
    pub daemon: Daemon,
    port: u16,
}

impl Pooler {
    /// For every database and user of the server that `url` is a superuser's for. Its sessions take
    /// turns, so that what is left in one is soon missed.
    pub fn start(url: &str, settings: &str) -> Self {
        let config: postgres::Config = url.parse().unwrap();
        let (port, server) = (free_port(), config.get_ports()[0]);
        let ini = format!(
            "[databases]\n* = host=127.0.0.1 port={server} auth_user=postgres\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             pool_mode = transaction\nserver_round_robin = 1\nserver_login_retry = 1\nmax_client_conn = 500\n\
             auth_type = scram-sha-256\nauth_file = users\nlog_connections = 0\n{settings}\n"
        );
        let password = str::from_utf8(config.get_password().unwrap_or_default()).unwrap();
        let users = format!("\"postgres\" \"{password}\"\n");
        let directory = directory_of(&[("pgbouncer.ini", ini), ("users", users)]);
        let arguments: &[&str] = match nix::unistd::geteuid().is_root() {
            true => &["pgbouncer", "--user=nobody", "pgbouncer.ini"],
            false => &["pgbouncer", "pgbouncer.ini"],
        };
        Self { daemon: Daemon::start(directory, arguments, &[], port), port }
    }

    /// The same login and database as in `direct`.
    pub fn url(&self, direct: &str) -> String {
        let (login, rest) = direct.split_once('@').unwrap();
        format!("{login}@127.0.0.1:{}/{}", self.port, rest.split_once('/').unwrap().1)
    }
}
