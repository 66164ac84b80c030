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

    database.execute("alter table cat detach partition first_cat");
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
    gateway.save("gateway.toml", "files.keep_unlinked = '10ms'");
    eventually("it is pinned", || {
        database.column("select id from rowgate.store_file where is_pinned") == json!([file])
    });
}
