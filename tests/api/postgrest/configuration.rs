//! The file, the variables, the settings in the database, reloads and the admin server.

use nix::sys::signal::Signal;
use serde_json::json;

use super::{assert_error, command, directory_of, library, replacing};
use crate::support::{Gateway, assert_refused_in, eventually, rowgate};

fn rows(gateway: &Gateway) -> usize {
    gateway.json("/book").as_array().unwrap().len()
}

#[test]
fn the_database_overrides_the_variables_which_override_the_file() {
    let database = library(
        "create function setting(name text) returns text stable return current_setting(name, true);",
    );
    let file = "\u{feff}# ours\r\nmax-rows = 1 # old name\r\nbase = \"a\\\"$$\"\r\nimport \"more.conf\"\r\napp { settings.one = \"$(base)$(TWO)\" }\r\nlog-query = true\r\n";
    let start = |variables: &[(&str, &str)]| {
        let directory = directory_of(&[
            ("api.conf", file),
            ("more.conf", "db-uri = \"@uri\""),
            ("uri", &(database.url_as("librarian", "librarian") + "\n")),
        ]);
        Gateway::launch_in(
            command(&database, variables)
                .env_remove("PGRST_DB_URI")
                .env("TWO", "2")
                .env("ROWGATE_READ_MAX_ROWS", "4")
                .arg("api.conf"),
            directory,
        )
    };
    let gateway = start(&[]);
    assert_eq!(
        (rows(&gateway), gateway.json("/rpc/setting?name=app.settings.one")),
        (1, json!("a\"$2"))
    );
    assert!(gateway.log().contains("`log-query` has no effect"), "{}", gateway.log());
    assert_eq!(rows(&start(&[("DB_MAX_ROWS", "2")])), 2);
    database.execute(&format!(
        "alter role librarian in database {} set pgrst.db_max_rows = 3",
        database.name
    ));
    assert_eq!(rows(&start(&[("DB_MAX_ROWS", "2")])), 3);
    assert_eq!(rows(&start(&[("DB_MAX_ROWS", "2"), ("DB_CONFIG", "false")])), 2);
}

#[test]
fn a_signal_or_a_notification_reads_the_settings_again() {
    let database = library("create table knob as select '1' as rows; grant select on knob to librarian;
        create function configure() returns void language sql as $$select set_config('pgrst.db_max_rows', rows, true) from knob$$;").direct();
    let gateway =
        replacing(&database, &[("DB_PRE_CONFIG", "configure"), ("DB_CHANNEL", "Own channel")]);
    assert_eq!(rows(&gateway), 1);
    database.execute("update knob set rows = 2; notify \"Own channel\", 'reload config'");
    eventually("the notification is followed", || rows(&gateway) == 2);
    for (signal, wanted) in [(Signal::SIGUSR2, 3), (Signal::SIGUSR1, 1)] {
        database.execute(&format!("update knob set rows = {wanted}"));
        gateway.signal(signal);
        eventually("the signal is followed", || rows(&gateway) == wanted);
    }
    database.execute("update knob set rows = 'many'");
    assert!(gateway.post_reload().expect(500).text().contains("db-max-rows"));
    assert_eq!(rows(&gateway), 1);
    database.execute("delete from knob; create table fresh ()");
    gateway.await_status("/fresh", 200);
    assert_eq!(rows(&gateway), 4);
}

#[test]
fn a_setting_that_cannot_be_honoured_is_refused_by_name() {
    for (line, words) in [
        ("server-unix-socket = \"/run/api\"", &["server-unix-socket"][..]),
        ("db-hoisted-tx-settings = \"work_mem\"", &["db-hoisted-tx-settings"]),
        ("db-tx-end = \"hunter2\"", &["db-tx-end", "rollback"]),
        ("db-schemas = \"pg_catalog\"", &["db-schemas"]),
        ("jwt-secret = \"hunter2\"", &["secret", "32"]),
        ("jwt-role-claim-key = \"role\"", &["jwt-role-claim-key"]),
        ("\njwt-secret = hunter2", &["line 2", "jwt-secret", "quotes"]),
        ("db-uri = \"$(UNSET_VARIABLE)\"", &["db-uri", "UNSET_VARIABLE"]),
        ("import \"api.conf\"", &["nested too deeply"]),
    ] {
        assert_refused_in(
            rowgate().args(["postgrest", "api.conf"]),
            directory_of(&[("api.conf", line)]).path(),
            words,
        );
    }
}

#[test]
fn the_other_dialects_are_off_until_enabled_and_then_obey_the_settings() {
    let database = library("create table livez (); create function guard() returns void language plpgsql as $$ begin
        if current_setting('request.headers')::jsonb ? 'x-stop' then raise sqlstate 'PT423'; end if; end $$;");
    let variables = [("DB_PRE_REQUEST", "guard"), ("DB_MAX_ROWS", "2")];
    let alone = replacing(&database, &variables);
    for target in ["/api/book", "/v1/book", "/cdm/book", "/$explorer/app.js"] {
        assert_error(alone.get(target), 404, "PGRST125");
    }
    assert_eq!(alone.json("/livez"), json!([]));
    let own = [
        ("DIALECT_DATASERVICE_ENABLED", "true"),
        ("EXPLORER_ENABLED", "true"),
        ("DIALECT_POSTGREST_PATH", "/rest/v1"),
    ];
    let both = Gateway::launch(
        command(&database, &variables)
            .envs(own.map(|(name, value)| (format!("ROWGATE_{name}"), value))),
        "",
    );
    for target in ["/api/book", "/rest/v1/book"] {
        assert_eq!(both.column(target, "id"), json!([1, 2]));
        both.request("GET", target, &["X-Stop: 1"]).expect(423);
    }
    assert!(both.get("/").ok().text().contains("<html"));
}

#[test]
fn the_admin_server_has_probes_and_metrics() {
    let database = library("");
    let gateway = replacing(
        &database,
        &[
            ("DB_POOL", "3"),
            ("DB_POOL_MAX_IDLETIME", "1"),
            ("SERVER_TRACE_HEADER", "X-Trace"),
            ("SERVER_TIMING_ENABLED", "true"),
        ],
    );
    let answer = gateway.request("GET", "/book", &["X-Trace: 7"]).ok();
    assert!(answer.header("x-trace") == Some("7") && answer.header("server-timing").is_some());
    assert_eq!(["/live", "/ready"].map(|probe| gateway.admin(probe).status), [200, 200]);
    assert_eq!(gateway.metric("pgrst_db_pool_max"), Some(3.0));
    assert!(gateway.metric(r#"pgrst_schema_cache_loads_total{status="SUCCESS"}"#) >= Some(1.0));
    eventually("the idle connection is closed", || {
        gateway.metric("pgrst_db_pool_available") == Some(0.0)
    });
    let is_ready = |address: &str| {
        rowgate()
            .args(["postgrest", "--ready", "--admin-listen", address])
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(is_ready(&gateway.admin_address) && !is_ready(&gateway.address));
}
