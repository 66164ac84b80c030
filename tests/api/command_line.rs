//! Starting up: settings, their sources, and the demo.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::json;
use tempfile::TempDir;

use crate::SHOP;
use crate::file_store::upload_id;
use crate::support::{Database, Gateway, assert_refused, eventually, rowgate};

#[test]
fn a_wrong_url_password_or_database_gives_one_line_that_says_which() {
    let database = Database::new("").direct();
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    for (url, words) in [
        ("mysql://u:hunter2@localhost/db".to_owned(), ["URL is not valid", "postgres://"]),
        ("postgres://u:hunter2@localhost:port/db".to_owned(), ["URL is not valid", "port"]),
        (database.url_as("postgres", "hunter2"), ["wrong password", "`postgres`"]),
        (database.url_as("postgres", ""), ["needs a password", "PGPASSWORD"]),
        (database.url() + "_typo", ["no database", "_typo"]),
    ] {
        assert_refused(rowgate().args(["serve", &url]), "", &words);
    }
    for (command, settings) in [("check", ""), ("serve", "database.startup_wait = '0s'")] {
        let url = format!("postgres://u:hunter2@{closed}/db");
        assert_refused(
            rowgate().args([command, &url]),
            settings,
            &["cannot reach", &closed.to_string()],
        );
    }
    assert_refused(rowgate().arg("serve"), "", &["no database is named"]);
    assert_refused(
        rowgate().args(["serve", &SHOP.url(), "--db-schema", "pubilc"]),
        "",
        &["`pubilc`", "`public`"],
    );
}

#[test]
fn a_bad_setting_is_named_with_its_line() {
    for (toml, words) in [
        (&b"[database]\n\npool_sise = 3"[..], ["line 3", "`database.pool_size`"]),
        (b"listen = '127.0.0.1:1'", ["line 1", "`server.listen`"]),
        (b"[databse]\nurl = 'hunter2'", ["line 2", "`database.url`"]),
        (b"[database]\nurl = \"postgres://u:hunter2@h", ["line 2", "string"]),
        (b"[database]\npool_size = 0", ["line 2", "from 1"]),
        (b"[database]\nstatement_timeout = 30", ["line 2", "\"30s\""]),
        (b"[read]\ncount = 'fast'", ["line 2", "\"estimated\""]),
        (b"[auth.jwt]\nsecert = 'hunter2'", ["line 2", "`auth.jwt.secret`"]),
        (b"\ndatabase.schemas = ['caf\xe9']", ["line 2", "UTF-8"]),
    ] {
        assert_refused(rowgate().arg("serve"), toml, &words);
    }
    assert_refused(
        rowgate().arg("serve").env("ROWGATE_LISTEN", "1"),
        "",
        &["ROWGATE_SERVER_LISTEN"],
    );
    assert_refused(rowgate().args(["serve", "--config", "absent.toml"]), "", &["absent.toml"]);
}

#[test]
fn it_leaves_loopback_only_when_told_that_anyone_may_read() {
    assert_refused(
        rowgate().args(["serve", &SHOP.url(), "--listen", "0.0.0.0:0"]),
        "",
        &["anonymous = true"],
    );
    assert_refused(
        rowgate().args(["serve", &SHOP.url()]),
        "auth.anonymous = false",
        &["no credentials"],
    );
}

#[test]
fn a_port_in_use_is_named_with_its_flag() {
    let first = Gateway::start(&SHOP);
    let flags = ["serve", &SHOP.url(), "--listen", "0", "--admin-listen", &first.admin_address];
    assert_refused(rowgate().args(flags), "", &[&first.admin_address, "--admin-listen"]);
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    let database = Database::new(
        "create schema flag create table from_flag ();
         create schema variable create table from_variable ();
         create schema file create table from_file ()",
    );
    let toml = format!("[database]\nurl = '{}'\nschemas = ['file']", database.url());
    let sets = |command: &mut Command| {
        Gateway::launch(command.env("DATABASE_URL", SHOP.url()), &toml).column("/api", "name")
    };
    let variable =
        [("ROWGATE_DATABASE_SCHEMAS", "variable"), ("ROWGATE_SERVICE_HOST", "set by Kubernetes")];
    assert_eq!(sets(rowgate().arg("serve")), json!(["from_file"]));
    assert_eq!(sets(rowgate().arg("serve").envs(variable)), json!(["from_variable"]));
    assert_eq!(
        sets(rowgate().args(["serve", "--db-schema", "flag"]).envs(variable)),
        json!(["from_flag"])
    );
}

#[test]
fn the_database_can_come_from_a_variable_a_secret_file_or_the_pg_variables() {
    let url = SHOP.url();
    let secret = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&secret, format!("{url}\n")).unwrap();
    let parts = url.strip_prefix("postgres://").unwrap().split([':', '@', '/']);
    for variables in [
        vec![("DATABASE_URL", url.as_str())],
        vec![("ROWGATE_DATABASE_URL_FILE", secret.path().to_str().unwrap())],
        ["PGUSER", "PGPASSWORD", "PGHOST", "PGPORT", "PGDATABASE"].into_iter().zip(parts).collect(),
    ] {
        Gateway::launch(rowgate().arg("serve").envs(variables), "").get("/api/tag/1").ok();
    }
}

#[test]
fn the_file_may_be_saved_as_windows_saves_it() {
    let text = "\u{feff}# größe\r\n[read]\r\nmax_rows = 1\r\n";
    for bytes in
        [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        let gateway = Gateway::launch(rowgate().args(["serve", &SHOP.url()]), bytes);
        assert_eq!(gateway.column("/api/tag", "id"), json!([1]));
    }
}

#[test]
fn the_demo_answers_the_urls_that_it_prints_and_leaves_nothing_behind() {
    // The suite's own server comes first, as it may have to be fetched.
    SHOP.url();
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let scratch = TempDir::new().unwrap();
        std::fs::set_permissions(&scratch, std::fs::Permissions::from_mode(0o1777)).unwrap();
        let mut demo = Gateway::launch(rowgate().arg("demo").env("TMPDIR", scratch.path()), "");
        let output = demo.output();
        let urls: Vec<&str> =
            output.split('\'').filter(|piece| piece.starts_with("http://")).collect();
        let [reads @ .., upload, link, download] = &urls[..] else { panic!("{output}") };
        assert!(reads.len() >= 3, "{output}");
        for url in reads {
            let answer = demo.request("GET", url, &["Accept: application/json"]).ok();
            assert!(
                answer.json() != json!([]) && !answer.text().contains("\"totalElements\":0"),
                "{url}"
            );
        }
        let id = upload_id(demo.post(upload, &[], "a file"));
        demo.write("PATCH", link, &[], json!({"scan": id})).expect(204);
        assert_eq!(demo.get(download).ok().text(), "a file");
        assert_eq!(scratch.path().read_dir().unwrap().count(), 1);
        demo.signal(signal);
        assert_eq!(demo.wait().success(), signal == Signal::SIGINT);
        eventually("the database is removed", || scratch.path().read_dir().unwrap().count() == 0);
        assert!(!demo.log().contains("WARN") && !demo.log().contains("ERROR"), "{}", demo.log());
    }
}

#[test]
fn with_no_postgresql_to_be_had_the_demo_says_what_to_install() {
    let empty = TempDir::new().unwrap();
    let mut demo = rowgate();
    demo.arg("demo")
        .env("ROWGATE_POSTGRES", "fetched")
        .env("PATH", empty.path())
        .env("XDG_CACHE_HOME", empty.path());
    let output = demo.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr).unwrap().contains("apt install postgresql"));
}
