use serde_json::json;

use super::{FILES, attach, migrate, serve, upload_id};
use crate::support::{Database, Gateway, directory_of, eventually, rowgate};

#[test]
fn only_the_files_that_nothing_links_to_go() {
    let (database, gateway) = serve("");
    let [_replaced, linked, copied, _deleted, _inlined] =
        [(1, "paper"), (1, "paper"), (2, "paper"), (2, "copy"), (1, "photo")]
            .map(|(cat, field)| attach(&gateway, cat, field, &[], field));
    upload_id(gateway.post("/v1/cat/upload/paper", &[], "never linked"));
    database.execute(
        "create table archive as select upper(paper::text) as paper from cat where id = 2; delete from cat where id = 2;
         update rowgate.store_file set expires_at = now() where expires_at is not null",
    );
    gateway.save("schemas/api.toml", &format!("set.archive.property.paper.file = true\n{FILES}"));
    gateway.post_reload().ok();
    gateway.save("gateway.toml", "files.keep_unlinked = '10ms'");

    let mut kept = [linked, copied];
    kept.sort();
    eventually("the others are swept", || {
        database.json("select count(*) from rowgate.store_file").as_u64() <= Some(2)
    });
    assert_eq!(database.column("select file_id from rowgate.store_chunk order by 1"), json!(kept));
    assert_eq!(gateway.get("/v1/cat/1/download/photo").ok().text(), "photo");
}

#[test]
fn in_doubt_a_file_stays() {
    Database::outside("create role file_keeper login password 'keeper'");
    let database = Database::new(
        "create schema rowgate authorization file_keeper; grant all on schema public to file_keeper; set role file_keeper;
         create table cat (id int primary key, paper uuid) partition by list (id);
         create table first_cat partition of cat for values in (1); create table other_cats partition of cat default;
         insert into cat values (1), (2), (3)",
    );
    let url = database.url_as("file_keeper", "keeper");
    migrate(&url, &[]).unwrap();
    let files = directory_of(&[("schemas/api.toml", "set.cat.property.paper.file = true")]);
    let gateway = Gateway::launch_in(rowgate().args(["serve", "--allow-writes", &url]), files);
    let [detached, renamed, _] = [1, 2, 3].map(|cat| attach(&gateway, cat, "paper", &[], "x"));
    let pinned = || {
        database.column("select id from rowgate.store_file where is_pinned order by uploaded_at")
    };

    database.execute("alter table cat enable row level security, force row level security; update cat set paper = null where id = 3");
    gateway.save("gateway.toml", "files.keep_unlinked = '10ms'");
    eventually("the sweep is refused", || {
        !gateway.events("cannot sweep the file store").is_empty()
    });
    assert_eq!(
        database.json("select count(*) from rowgate.store_file where expires_at is null"),
        3
    );
    database.execute("alter table cat disable row level security");
    eventually("the unlinked one goes", || {
        database.json("select count(*) from rowgate.store_file") == 2
    });

    database.execute("alter table cat detach partition first_cat; alter table first_cat rename paper to old_paper");
    eventually("that of the partition is pinned", || pinned() == json!([detached]));
    database.execute("alter table cat rename paper to former; alter table cat add paper uuid");
    eventually("that of the renamed column is too", || pinned() == json!([detached, renamed]));
    database.execute("update cat set paper = former");
    eventually("one that is found again is not", || pinned() == json!([detached]));
    assert_eq!(database.json("select count(*) from rowgate.store_chunk"), 2);
}

#[test]
fn a_partition_that_is_half_detached_keeps_its_files() {
    let database = Database::new(
        "create table cat (id int primary key, paper uuid) partition by list (id);
         create table first_cat partition of cat for values in (1); insert into cat values (1)",
    );
    migrate(&database.url(), &[]).unwrap();
    let gateway = Gateway::defined(&database, "set.cat.property.paper.file = true");
    let file = attach(&gateway, 1, "paper", &[], "x");
    let (mut reader, mut detacher) = (database.connect(), database.connect());
    reader.batch_execute("begin; table cat").unwrap();
    detacher.batch_execute("set statement_timeout = '1s'").unwrap();
    detacher.batch_execute("alter table cat detach partition first_cat concurrently").unwrap_err();
    drop(reader);
    assert_eq!(database.json("select bool_or(inhdetachpending) from pg_inherits"), true);
    assert_sweeps_keep(&database, &gateway, &[file]);
}

/// Has an upload that is never linked swept away, so that the files before it have had their turn.
#[track_caller]
fn assert_sweeps_keep(database: &Database, gateway: &Gateway, files: &[String]) {
    gateway.save("gateway.toml", "files.keep_unlinked = '10ms'");
    gateway.post_reload().ok();
    for _ in 0..2 {
        let loose = upload_id(gateway.post("/v1/cat/upload/paper", &[], "x"));
        eventually("a sweep has run", || {
            database.json(&format!(
                "select count(*) from rowgate.store_file where id = '{loose}' and not is_pinned"
            )) == 0
        });
    }
    let kept = database.column("select id from rowgate.store_file where expires_at is null");
    assert!(files.iter().all(|file| kept.as_array().unwrap().contains(&json!(file))), "{kept}");
}

#[test]
fn a_file_stays_while_an_archive_refers_to_it() {
    let (database, gateway) = serve("");
    let files = [(); 3].map(|()| attach(&gateway, 1, "paper", &[], "x"));
    let [in_view, in_other_schema, swapped] = &files;
    database.execute(&format!(
        "create materialized view history as select '{in_view}'::uuid as paper;
         create materialized view unfilled as select paper from cat with no data;
         create schema attic; create domain attic.id as uuid; create table attic.\"Old cats\" as select '{in_other_schema}'::attic.id as paper;
         create table copy (like cat including all); insert into copy table cat;
         alter table cat rename to cat_old; alter table copy rename to cat"
    ));
    assert_sweeps_keep(&database, &gateway, &files);
    database.execute("update cat set paper = null");
    assert_sweeps_keep(&database, &gateway, &files);
    database.execute("drop table cat_old cascade");
    eventually("it goes with its archive", || {
        database.json(&format!("select count(*) from rowgate.store_file where id = '{swapped}'"))
            == 0
    });
}

#[test]
fn the_sweep_waits_for_a_transaction_that_links_a_file_again() {
    let (database, gateway) = serve("");
    let file = attach(&gateway, 1, "paper", &[], "x");
    database.execute(&format!("update cat set paper = null; alter database {} set default_transaction_isolation = 'repeatable read'", database.name));
    let mut relinking = database.connect();
    relinking
        .batch_execute(&format!("begin; update cat set paper = '{file}' where id = 2"))
        .unwrap();
    let sweeper = Gateway::with_files(
        &database,
        &[("schemas/api.toml", FILES), ("gateway.toml", "files.keep_unlinked = '10ms'")],
    );
    eventually("the file has expired, and its deletion waits", || {
        database.backends("wait_event = 'PgSleep'") == 1
    });
    relinking.batch_execute("commit").unwrap();
    assert_sweeps_keep(&database, &sweeper, &[file]);
    assert_eq!(gateway.get("/api/cat/2/paper/$file").ok().text(), "x");
}

#[test]
fn with_never_no_file_expires() {
    let (database, gateway) = serve("files.keep_unlinked = 'never'");
    upload_id(gateway.post("/v1/cat/upload/paper", &[], "x"));
    assert_eq!(database.column("select expires_at from rowgate.store_file"), json!([null]));
}
