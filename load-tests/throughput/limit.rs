//! pgbench on the gateway's own SQL: what the database gives with no HTTP, JSON or role.

use std::process::Command;

use tempfile::NamedTempFile;

use super::load::{Request, Sample};
use super::{POOL, Setup, start};
use crate::support::{Database, embedded, eventually};

pub struct Limit {
    script: NamedTempFile,
    url: String,
}

impl Limit {
    /// `values` stand for the statement's parameters, and may use `:key`.
    pub fn of(database: &Database, request: Request<'_>, values: &[&str]) -> Self {
        let (gateway, server) = start(database, Setup::TellingSql);
        server.ask(request, 1);
        eventually("the statement is logged", || !gateway.events("slow request").is_empty());
        let event = gateway.events("slow request").remove(0);
        assert_eq!(event["statements"], 1, "{event}");
        let mut sql = event["sql"].as_str().unwrap().to_owned();
        for (index, value) in values.iter().enumerate().rev() {
            let name = format!("${}", index + 1);
            assert!(sql.contains(&name), "no {name} in {sql}");
            sql = sql.replace(&name, value);
        }
        let script = NamedTempFile::new().unwrap();
        std::fs::write(&script, format!("\\set key random(1, {})\n{sql};\n", request.keys))
            .unwrap();
        Self { script, url: database.url() }
    }

    pub fn load(&self, seconds: u64) -> Sample {
        let mut pgbench = Command::new(embedded::install::find_or_fetch().unwrap().join("pgbench"));
        pgbench.args(["--no-vacuum", "--protocol=prepared", "--file"]).arg(self.script.path());
        pgbench.args([&format!("--client={POOL}"), &format!("--time={seconds}"), &self.url]);
        let output = pgbench.output().expect("pgbench must be installed with PostgreSQL");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let said = String::from_utf8(output.stdout).unwrap();
        let rate = said.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next());
        Sample { per_second: rate.unwrap().parse().unwrap(), ..Sample::default() }
    }
}
