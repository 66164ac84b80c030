//! Limits, and failures in the middle of a request.

use serde_json::json;

use super::{assert_error, beside, library, replacing};
use crate::support::eventually;

#[test]
fn a_request_past_a_limit_is_refused() {
    let database = library(
        "create function slow() returns void language sql as 'delete from cover; select pg_sleep(5)';",
    );
    let gateway = beside(
        &database,
        "limits.body_bytes = 1000\nread.max_rows = 2\ndatabase.statement_timeout = '1s'",
        "",
    );
    let nested = |open: &str, inner: &str, levels: usize| {
        format!("{}{inner}{}", open.repeat(levels), ")".repeat(levels))
    };
    assert_error(
        gateway.get(&format!("/book?or=({})", nested("or(", "id.eq.1", 2_000))),
        400,
        "too_deep",
    );
    assert_error(
        gateway.get(&format!("/author?select={}", nested("author(", "id", 9))),
        400,
        "too_deep",
    );
    assert_error(
        gateway.get(&format!("/book?select={}id", "*,".repeat(1_000))),
        400,
        "too_complex",
    );
    assert_error(
        gateway.write("POST", "/shelf", &[], json!({"id": 9, "name": "x".repeat(1_000)})),
        413,
        "body_too_large",
    );
    assert_error(
        gateway.write("POST", "/shelf", &[], "[".repeat(200) + &"]".repeat(200)),
        400,
        "PGRST102",
    );
    assert_error(gateway.write("POST", "/rpc/slow", &[], "{}"), 504, "57014");
    let page = gateway.get("/book?limit=3&order=id").ok();
    assert_eq!((page.column("id"), page.header("content-range")), (json!([1, 2]), Some("0-1/*")));
    assert_eq!(database.rows("cover"), json!(["(1,red)"]));
}

#[test]
fn a_row_that_fails_late_cuts_the_answer_off() {
    let database = library(
        "create view late as select g, 1 / (g - 60000) as ratio from generate_series(1, 70000) g;",
    );
    let answer = replacing(&database, &[]).get("/late");
    assert_eq!((answer.status, answer.is_complete), (200, false));
}

#[test]
fn a_write_whose_connection_is_lost_stores_nothing() {
    let database = library(
        "create function die() returns void security definer language sql as 'delete from cover; select pg_terminate_backend(pg_backend_pid())';",
    );
    let gateway = replacing(&database, &[]);
    assert_eq!(gateway.write("POST", "/rpc/die", &[], "{}").status, 503);
    assert_eq!(database.rows("cover"), json!(["(1,red)"]));
    eventually("the gateway serves again", || gateway.get("/cover").status == 200);
}

#[test]
fn a_request_follows_a_migration() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    gateway.get("/shelf").ok();
    database.execute("alter table shelf rename name to label; alter table shelf alter id type bigint, add column tall bool");
    gateway
        .write("POST", "/shelf", &[], json!({"id": 5_000_000_000_i64, "tall": true}))
        .expect(201);
    assert_eq!(
        gateway.json("/shelf?tall=is.true"),
        json!([{"id": 5_000_000_000_i64, "label": null, "tall": true}])
    );
}

#[test]
fn a_short_body_that_nobody_reads_leaves_the_connection_open() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    let mut connection = gateway.connect();
    for (target, header, status) in [
        ("/cover", "Accept: */*", 204),
        ("/nothing", "Accept: */*", 404),
        ("/cover", "Authorization: Bearer junk", 401),
    ] {
        connection.send_head("DELETE", target, &[header, "Content-Length: 2"]);
        std::thread::sleep(std::time::Duration::from_millis(100));
        connection.send("{}");
        connection.read().expect(status);
    }
    connection.request("GET", "/cover", &[]).ok();
}
