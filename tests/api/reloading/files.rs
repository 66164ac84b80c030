use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use super::{NO_POLLING, reloads};
use crate::definitions::LIBRARY;
use crate::support::{Database, Gateway, directory_of, eventually, rowgate};

const HIDDEN: &str = "set.audit_log.hidden = true\n";

fn named(name: &str) -> String {
    format!("{HIDDEN}set.book.name = '{name}'")
}

#[test]
fn a_directory_that_appears_and_each_way_of_saving_are_seen() {
    let gateway = Gateway::with_settings(&Database::new(LIBRARY), NO_POLLING);
    fs::create_dir(gateway.path("schemas")).unwrap();
    for name in ["created", "overwritten"] {
        fs::write(gateway.path("schemas/api.toml"), named(name)).unwrap();
        gateway.await_status(&format!("/api/{name}"), 200);
    }
    for name in ["renamed", "again"] {
        gateway.save("schemas/api.toml", &named(name));
        gateway.await_status(&format!("/api/{name}"), 200);
    }
    gateway.save("schemas/more.toml", "set.tag.hidden = true");
    gateway.await_status("/api/tag", 404);
    fs::remove_file(gateway.path("schemas/more.toml")).unwrap();
    gateway.await_status("/api/tag", 200);
}

#[test]
fn the_symlink_swap_of_a_kubernetes_volume_is_seen() {
    let directory =
        directory_of(&[("gateway.toml", NO_POLLING), ("schemas/..0/api.toml", &named("v0"))]);
    let volume = directory.path().join("schemas");
    symlink("..0", volume.join("..data")).unwrap();
    symlink("..data/api.toml", volume.join("api.toml")).unwrap();
    let gateway =
        Gateway::launch_in(rowgate().args(["serve", &Database::new(LIBRARY).url()]), directory);
    for version in 1..=2 {
        fs::create_dir(volume.join(format!("..{version}"))).unwrap();
        fs::write(volume.join(format!("..{version}/api.toml")), named(&format!("v{version}")))
            .unwrap();
        symlink(format!("..{version}"), volume.join("..data_tmp")).unwrap();
        fs::rename(volume.join("..data_tmp"), volume.join("..data")).unwrap();
        fs::remove_dir_all(volume.join(format!("..{}", version - 1))).unwrap();
        gateway.await_status(&format!("/api/v{version}"), 200);
    }
}

#[test]
fn a_bad_or_lost_file_keeps_the_old_definitions_and_the_database_is_still_followed() {
    let database = Database::new(LIBRARY);
    let gateway = Gateway::defined(&database, &named("titles"));
    let spoil = |cause: &str, spoil: &dyn Fn()| {
        let failures = reloads(&gateway, "failure");
        spoil();
        eventually(cause, || {
            reloads(&gateway, "failure") > failures && gateway.log().contains(cause)
        });
        assert_eq!(gateway.metric("rowgate_catalog_last_reload_successful"), Some(0.0));
        assert_eq!(
            [gateway.get("/api/titles").status, gateway.get("/api/audit_log").status],
            [200, 404]
        );
    };
    spoil("line 1: `hiden`", &|| gateway.save("schemas/api.toml", "set.audit_log.hiden = true"));
    spoil("did you mean `audit_log`?", &|| {
        gateway.save("schemas/api.toml", "set.audit_lgo.hidden = true")
    });
    spoil("has become empty", &|| gateway.save("schemas/api.toml", ""));
    spoil("every definition file has gone", &|| {
        fs::remove_file(gateway.path("schemas/api.toml")).unwrap()
    });
    spoil("cannot read the directory", &|| {
        fs::remove_dir(gateway.path("schemas")).unwrap();
        gateway.post_reload().expect(500);
    });
    database.execute("create table fresh ()");
    database.execute("drop table book_tag");
    gateway.await_status("/api/book_tag", 404);
    gateway.get("/api/fresh").expect(404);
    fs::create_dir(gateway.path("schemas")).unwrap();
    gateway.save("schemas/api.toml", &named("mended"));
    gateway.await_status("/api/mended", 200);
    gateway.get("/api/fresh").ok();
    eventually("it is counted", || {
        gateway.metric("rowgate_catalog_last_reload_successful") == Some(1.0)
    });
}

#[test]
fn a_definition_that_comes_before_its_migration_takes_effect_with_it() {
    let database = Database::new(LIBRARY);
    let gateway = Gateway::defined(&database, HIDDEN);
    gateway.save(
        "schemas/api.toml",
        "set.tag.property.secret.hidden = true\nset.keys.hidden = true\nset.later = {}",
    );
    gateway.post_reload().expect(500);
    database.execute("alter table tag add secret text; create table keys ()");
    gateway.post_reload().expect(500);
    assert_eq!(
        [gateway.get("/api/tag?$select=secret").status, gateway.get("/api/keys").status],
        [400, 404]
    );
    database.execute("create table later ()");
    gateway.await_status("/api/audit_log", 200);
    assert_eq!(gateway.json("/api/tag/1"), json!({"id": 1, "label": "plants"}));
}

#[test]
fn settings_reload_and_one_that_needs_a_restart_says_so() {
    let database =
        Database::new(&format!("{LIBRARY} create schema more; create table more.thing ()"));
    let gateway = Gateway::with_settings(&database, NO_POLLING);
    gateway.save("gateway.toml", &format!("{NO_POLLING}\nread.max_rows = 1\nwrite.enabled = true\ndatabase.schemas = ['public', 'more']\ndatabase.pool_size = 1"));
    gateway.await_status("/api/more.thing", 200);
    assert_eq!(gateway.column("/api/book", "id"), json!([1]));
    gateway.delete("/api/shelf/a").expect(204);

    for (toml, cause) in [
        ("\n", "has become empty"),
        ("read.max_row = 2", "did you mean `read.max_rows`?"),
        ("read.max_rows = 1\ndatabase.schemas = ['nope']", "no schema `nope`"),
    ] {
        gateway.save("gateway.toml", toml);
        eventually(cause, || gateway.log().contains(cause));
        assert_eq!(gateway.column("/api/book", "id"), json!([1]));
        gateway.get("/api/more.thing").ok();
    }
    fs::remove_file(gateway.path("gateway.toml")).unwrap();
    eventually("the loss is refused", || gateway.log().contains("cannot read gateway.toml"));

    let files = directory_of(&[("gateway.toml", format!("database.url = '{}'", database.url()))]);
    let gateway = Gateway::launch_in(rowgate().arg("serve"), files);
    gateway.save("gateway.toml", "database.url = 'postgres://u:hunter2@localhost/other'\nlog.level = 'warn'\nread.max_rows = 2");
    eventually("the rest is applied", || gateway.column("/api/book", "id") == json!([1, 2]));
    assert_eq!(
        gateway.events("this setting has changed, and takes effect only after a restart")[0]["setting"],
        "database.url"
    );
    gateway.get("/api/tag").ok();
    assert!(!gateway.log().contains("hunter2") && !gateway.log().contains("/api/tag"));
}

#[test]
fn a_shorter_poll_interval_takes_effect_at_once() {
    let database = Database::new(LIBRARY);
    let gateway = Gateway::with_settings(&database, "catalog.poll_interval = '1h'");
    gateway.save("gateway.toml", "catalog.poll_interval = '20ms'");
    eventually("it is reloaded", || reloads(&gateway, "success") > 0.0);
    database.execute("create table fresh ()");
    gateway.await_status("/api/fresh", 200);
}

#[test]
fn new_sql_that_a_lock_keeps_from_being_checked_waits_for_it() {
    let database = Database::new(LIBRARY);
    let (gateway, mut migration) =
        (Gateway::defined(&database, "set.book.filter = 'id = 1'"), database.connect());
    migration.batch_execute("begin; lock table book").unwrap();
    gateway.save("schemas/api.toml", "set.book.filter = 'id = 2'");
    assert_eq!(gateway.post_reload().expect(500).json()["out_of_service"], json!([]));
    migration.batch_execute("rollback").unwrap();
    eventually("it is served", || gateway.column("/api/book", "id") == json!([2]));
}
