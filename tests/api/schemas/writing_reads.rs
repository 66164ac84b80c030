use serde_json::json;

use super::serve;
use crate::support::{Gateway, directory_of, rowgate};

const SCHEMA: &str = "
    create table owner (id int primary key);
    create table secret (id int primary key, owner_id int references owner);
    create table log (id int);
    create function logged(int) returns int language sql as 'insert into log values ($1) returning id';
    create view audited as select id, owner_id, logged(id) as seen from secret;
    create view outer_view as select * from audited;
    insert into owner values (1);
    insert into secret select n, 1 from generate_series(1, 1500) n;";

const WRITES: &str = "
    set.audited = { writes = true, key = ['id'] }
    set.owner.association.audited = { kind = 'one_to_many', target = 'audited', target_columns = ['owner_id'] }";

#[test]
fn a_read_that_writes_runs_once() {
    let (database, gateway) = serve(SCHEMA, WRITES);
    let logged = || database.json("select count(*) from log").as_u64().unwrap();
    assert_eq!(gateway.json("/api/audited/7")["seen"], 7);
    assert_eq!(logged(), 1);
    let page = gateway.get("/api/audited?$filter=id%20le%203&$limit=3").ok();
    assert_eq!((page.column("seen"), logged()), (json!([1, 2, 3]), 4));
    assert!(page.link("next").is_some());
    assert_eq!((gateway.get("/api/audited").ok().count(), logged()), (Some(1500), 1504));
    gateway.get("/api/owner/1?$expand=audited($filter=id%20eq%202)").ok();
    assert_eq!(logged(), 1505);
    let reads = ["owner/1", "audited/1"]
        .map(|url| json!({"id": url.replace('/', ""), "method": "GET", "url": url}));
    gateway.write("POST", "/api/$batch", &[], json!({"requests": reads})).ok();
    gateway.get("/v1/audited/1").ok();
    gateway.get("/api/outer_view?id=1").ok();
    assert_eq!(logged(), 1508);

    let dry = ["Prefer: tx=rollback, return=representation"];
    gateway.request("GET", "/api/audited/1", &dry).assert_problem(
        400,
        "invalid_parameter",
        &["rolled back"],
    );
    gateway.write("PUT", "/api/owner/1?$expand=audited", &dry, json!({"id": 1})).assert_problem(
        400,
        "invalid_parameter",
        &["rolled back"],
    );
}

#[test]
fn a_read_that_writes_is_refused_with_its_cause() {
    let (database, gateway) = serve(SCHEMA, "");
    gateway.get("/api/audited").assert_problem(
        500,
        "database_fault",
        &["write during a read", "`writes = true`"],
    );
    let read_only = Gateway::launch_in(
        rowgate().args(["serve", &database.url()]),
        directory_of(&[("schemas/api.toml", WRITES)]),
    );
    read_only.get("/api/audited").assert_problem(
        405,
        "method_not_allowed",
        &["writes when it is read", "--allow-writes"],
    );
    assert_eq!(database.rows("log"), json!([]));
}
