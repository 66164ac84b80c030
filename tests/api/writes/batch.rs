use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{serve, shop};
use crate::support::http::Response;
use crate::support::{Gateway, eventually};

fn send(gateway: &Gateway, requests: Value) -> Response {
    gateway.write("POST", "/api/$batch", &[], json!({ "requests": requests }))
}

#[test]
fn requests_see_and_refer_to_those_before_them() {
    let (database, gateway) = shop();
    let tag = gateway.get("/api/product/1").header("etag").unwrap().to_owned();
    let answer = send(
        &gateway,
        json!([
            {"id": "c", "method": "POST", "url": "customer", "body": {"name": "N", "email": "n@example.org"}},
            {"id": "p", "method": "post", "url": "$c/purchase?$select=customer_id", "headers": {"Prefer": "return=representation"}, "body": {}},
            {"id": 3, "method": "POST", "url": "$p/purchase_line", "headers": {"content-type": "text/csv"}, "body": "line_no,product_id,quantity,price\n1,1,2,48"},
            {"id": "s", "method": "PATCH", "url": "/api/product/1", "headers": {"If-Match": tag}, "body": {"stock": 10}},
            {"method": "GET", "url": "$s/stock/$value"},
            {"method": "GET", "url": "/purchase?$filter=customer/name eq 'N' or id eq 1&$select=id&$sort=id:desc&$limit=1"},
            {"method": "POST", "url": "$c/purchase/count/$query", "body": "status=new"},
            {"method": "DELETE", "url": format!("http://{}/api/tag/3", gateway.address)},
        ]),
    );
    let responses = &answer.ok().json()["responses"];
    let brief: Value = responses
        .as_array()
        .unwrap()
        .iter()
        .map(|each| json!([each["id"], each["status"], each["body"]]))
        .collect();
    let expected = json!([
        ["c", 204, null], ["p", 201, {"customer_id": 5}], ["3", 200, [{"purchase_id": 6, "line_no": 1}]], ["s", 204, null],
        ["5", 200, "10"], ["6", 200, [{"id": 6}]], ["7", 200, {"count": 1}], ["8", 204, null],
    ]);
    assert_eq!(brief, expected);
    assert!(responses[0]["headers"]["location"].as_str().unwrap().ends_with("/api/customer/5"));
    assert_eq!(responses[5]["headers"]["x-dservice-list-count"], "2");
    assert_eq!(
        database.rows("(select * from purchase_line where purchase_id = 6)"),
        json!(["(6,1,1,2,48.00)"])
    );
    assert_eq!(database.json("select count(*) from tag"), 2);
}

#[test]
fn one_failure_undoes_all_and_is_named() {
    let (database, gateway) = shop();
    database.execute(
        "create function sneak() returns int language sql as 'delete from product_tag returning 1';
         create view sneaky as select sneak()",
    );
    gateway.reload();
    let before = database.contents();
    for (mut failing, status, code) in [
        (json!({"method": "POST", "url": "tag", "body": {"name": "first"}}), 409, "duplicate"),
        (json!({"method": "POST", "url": "tag", "body": {"nmae": "x"}}), 400, "unknown_property"),
        (json!({"method": "PUT", "url": "tag/99", "body": {}}), 404, "not_found"),
        (json!({"method": "GET", "url": "tag/99"}), 404, "not_found"),
        (json!({"method": "GET", "url": "sneaky"}), 500, "database_fault"),
        (
            json!({"method": "DELETE", "url": "$first", "headers": {"If-Match": "\"old\""}}),
            412,
            "precondition_failed",
        ),
        (json!({"method": "DELETE", "url": "$later"}), 400, "bad_body"),
        (json!({"method": "DELETE", "url": "tag"}), 400, "missing_filter"),
        (json!({"method": "POST", "url": "$batch", "body": {"requests": []}}), 400, "bad_body"),
    ] {
        failing["id"] = json!("bad");
        let answer = send(
            &gateway,
            json!([{"id": "first", "method": "POST", "url": "tag", "body": {"name": "first"}}, failing]),
        );
        answer.assert_problem(status, code, &["Request `bad`"]);
        assert_eq!(answer.json()["faults"][0]["request"], "bad");
    }
    let get = json!({"method": "GET", "url": "tag/1"});
    send(&gateway, json!(vec![&get; 1001])).assert_problem(413, "body_too_large", &["1000"]);
    send(&gateway, json!([{"id": 2, "method": "GET", "url": "tag"}, get])).assert_problem(
        400,
        "bad_body",
        &["`2`"],
    );
    send(&gateway, json!([{"method": "DELETE", "url": "tag/1", "header": {}}])).assert_problem(
        400,
        "bad_body",
        &["`header`"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn killing_the_gateway_in_the_middle_leaves_none_of_it() {
    let (database, gateway) = serve(
        "create table t (id int primary key, filler text); create table gate (id int primary key)",
    );
    let mut holder = database.connect();
    holder.batch_execute("begin; insert into gate values (1)").unwrap();
    let insert = |n: i32| json!({"method": "POST", "url": "t", "body": (0..50).map(|i| json!({"id": n * 50 + i})).collect::<Value>()});
    let mut requests: Vec<Value> = (0..999).map(insert).collect();
    requests.insert(500, json!({"method": "POST", "url": "gate", "body": {"id": 1}}));
    let body = json!({ "requests": requests }).to_string();
    let mut connection = gateway.connect();
    connection.send_head(
        "POST",
        "/api/$batch",
        &["Content-Type: application/json", &format!("Content-Length: {}", body.len())],
    );
    connection.send(&body);

    eventually("half of the batch is written", || {
        database.backends("wait_event_type = 'Lock'") == 1
    });
    assert_ne!(database.json("select pg_relation_size('t')"), 0);
    gateway.signal(Signal::SIGKILL);
    holder.batch_execute("rollback").unwrap();
    eventually("its transaction ends", || database.backends("xact_start is not null") == 0);
    assert_eq!(database.contents(), json!([[], []]));

    Gateway::writable(&database).write("POST", "/api/$batch", &[], body).ok();
    assert_eq!(database.json("select count(*) from t"), 999 * 50);
}
