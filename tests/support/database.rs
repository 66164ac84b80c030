use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex};

use postgres::{Client, NoTls};
use serde_json::Value;

use super::Pooler;
use super::embedded::Postgres;

const IS_BENCHMARK: bool = matches!(env!("CARGO_CRATE_NAME").as_bytes(), b"load");

/// Never dropped: its supervisor cleans up when this process ends.
static SERVER: LazyLock<Postgres> =
    LazyLock::new(|| if IS_BENCHMARK { start_server() } else { start_quiet_server() });

/// With `THROUGH_PGBOUNCER` set, it stands between the gateways and the server.
static POOLER: LazyLock<Option<Pooler>> = LazyLock::new(|| pooler_for(&SERVER));

fn start_server() -> Postgres {
    Postgres::start().unwrap_or_else(|error| panic!("{error}"))
}

/// Autovacuum would commit behind a test's back, and would visit each of hundreds of databases every minute.
fn start_quiet_server() -> Postgres {
    let server = start_server();
    server
        .run_script("postgres", "alter system set autovacuum = off; select pg_reload_conf()")
        .unwrap();
    server
}

fn pooler_for(server: &Postgres) -> Option<Pooler> {
    let start = |_| Pooler::start(&server.url("postgres"), "server_idle_timeout = 5");
    std::env::var_os("THROUGH_PGBOUNCER").map(start)
}

pub struct Database {
    pub name: String,
    is_direct: bool,
    /// For [`json`](Self::json). To connect takes far longer than most queries.
    reader: Mutex<Option<Client>>,
    own_server: Option<(Option<Pooler>, Postgres)>,
}

impl Database {
    pub fn new(script: &str) -> Self {
        Self::with_options("", script)
    }

    pub fn with_options(options: &str, script: &str) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("test_{}", COUNT.fetch_add(1, Ordering::Relaxed));
        Self::outside(&format!("create database {name} {options}"));
        let database = Self { name, is_direct: false, reader: Mutex::default(), own_server: None };
        database.run_script(script);
        database
    }

    /// On a server of its own, where nothing is committed but by the test.
    pub fn alone(script: &str) -> Self {
        let server = start_quiet_server();
        let own_server = Some((pooler_for(&server), server));
        let database = Self {
            name: "postgres".into(),
            is_direct: false,
            reader: Mutex::default(),
            own_server,
        };
        database.run_script(script);
        database
    }

    fn of_the_server() -> Self {
        Self {
            name: "postgres".into(),
            is_direct: true,
            reader: Mutex::default(),
            own_server: None,
        }
    }

    fn server(&self) -> &Postgres {
        self.own_server.as_ref().map_or_else(|| &*SERVER, |(_, server)| server)
    }

    /// Runs SQL from a connection to another database of the server.
    pub fn outside(sql: &str) {
        Self::of_the_server().execute(sql);
    }

    pub fn server_has(condition: &str) -> bool {
        Self::of_the_server().json(&format!("select to_json({condition})")) == true
    }

    pub fn is_at_least(version: u32) -> bool {
        Self::server_has(&format!("current_setting('server_version_num')::int >= {version}0000"))
    }

    pub fn has_extension(name: &str) -> bool {
        Self::server_has(&format!("'{name}' in (select name from pg_available_extensions)"))
    }

    /// For a test of what only a session of the gateway's own can do.
    pub fn direct(self) -> Self {
        Self { is_direct: true, ..self }
    }

    pub fn url(&self) -> String {
        let pooler = self.own_server.as_ref().map_or_else(|| &*POOLER, |(pooler, _)| pooler);
        let pooler = pooler.as_ref().filter(|_| !self.is_direct);
        pooler.map_or_else(|| self.direct_url(), |pooler| pooler.url(&self.direct_url()))
    }

    pub fn direct_url(&self) -> String {
        self.server().url(&self.name)
    }

    pub fn url_as(&self, user: &str, password: &str) -> String {
        format!("postgres://{user}:{password}@{}", self.url().split_once('@').unwrap().1)
    }

    pub fn connect(&self) -> Client {
        let mut client = Client::connect(&self.direct_url(), NoTls).unwrap();
        client.batch_execute("set timezone = 'UTC'; set intervalstyle = iso_8601").unwrap();
        client
    }

    /// With `psql`.
    pub fn run_script(&self, script: &str) {
        self.server().run_script(&self.name, script).unwrap_or_else(|error| panic!("{error}"));
    }

    pub fn execute(&self, sql: &str) {
        self.connect().batch_execute(sql).unwrap();
    }

    /// The one value of a query, which is JSON or a number.
    pub fn json(&self, sql: &str) -> Value {
        let kept = self.reader.lock().unwrap().take();
        // A test may have ended the session.
        let alive = kept.and_then(|mut client| client.check_connection().is_ok().then_some(client));
        let mut client = alive.unwrap_or_else(|| self.connect());
        let row = client.query_one(&format!("select ({sql})::text"), &[]).unwrap();
        *self.reader.lock().unwrap() = Some(client);
        row.get::<_, Option<&str>>(0).map_or(Value::Null, super::parse)
    }

    /// The first column of a query's rows.
    pub fn column(&self, sql: &str) -> Value {
        self.json(&format!("select to_json(array({sql}))"))
    }

    /// Every row of a table as text, which tells apart all that PostgreSQL does.
    pub fn rows(&self, table: &str) -> Value {
        self.column(&format!("select whole::text from {table} whole order by 1"))
    }

    /// The same for every table.
    pub fn contents(&self) -> Value {
        let tables = self.column("select oid::regclass::text from pg_class where relkind = 'r' and oid > 16383 order by 1");
        let rows = |table: &Value| {
            format!("array(select whole::text from {} whole order by 1)", table.as_str().unwrap())
        };
        self.json(&format!(
            "select json_build_array({})",
            tables.as_array().unwrap().iter().map(rows).collect::<Vec<_>>().join(",")
        ))
    }

    /// How many of the gateway's connections meet a condition on `pg_stat_activity`.
    pub fn backends(&self, condition: &str) -> u64 {
        let sql = format!(
            "select count(*) from pg_stat_activity
             where datname = current_database() and application_name = 'rowgate' and {condition}"
        );
        self.json(&sql).as_u64().unwrap()
    }
}
