use serde_json::json;

use crate::definitions::{LIBRARY, serve};
use crate::support::{Database, Gateway, directory_of, encode, rowgate, spaced};

const QUERIES: &str = r#"
    [query.dearer]
    description = "Above a price."
    sql = """
    select id, title, price::int as euros from book -- not :this
    where price > :than and (:author::int is null or author_id = :author) order by price desc;
    """
    key = ["id"]
    parameter = { than.default = 10, author.optional = true }
    [query.titled]
    sql = "select title, :prefix || ':x' as echo from book where title = any(:titles)"
    [query.by_band]
    sql = "select price::int / :width as band, count(*) from book group by price::int / :width order by 1"
    [query.raise]
    sql = "update book set price = price + :by where author_id = :author"
    [query.retire]
    sql = "with gone as (delete from book where id = :id returning id) select * from gone"
"#;

#[test]
fn parameters_are_typed_by_the_database_and_stay_values() {
    let (database, gateway) = serve(QUERIES);
    assert_eq!(
        gateway.column("/api/$queries/dearer", "id"),
        database.column("select id from book where price > 10 order by price desc")
    );
    assert_eq!(gateway.column("/api/$queries/dearer?than=0&author=2", "id"), json!([4]));
    assert_eq!(
        gateway.json("/api/$queries/by_band?width=15"),
        json!([{"band": 0, "count": 2}, {"band": 1, "count": 1}, {"band": 2, "count": 1}])
    );
    let hostile = "'); drop table book; --";
    for titles in ["titles=Moss&titles=None", "titles=[\"Moss\"]", "titles=Moss"] {
        let rows =
            gateway.json(&format!("/api/$queries/titled?{titles}&prefix={}", encode(hostile)));
        assert_eq!(rows, json!([{"title": "Moss", "echo": format!("{hostile}:x")}]));
    }
    assert_eq!(
        gateway.write("POST", "/api/$queries/dearer", &[], json!({"than": 20})).ok().column("id"),
        json!([2])
    );

    gateway.get("/api/$queries/dearer?than=x").assert_problem(
        400,
        "invalid_value",
        &["`than` (numeric)"],
    );
    gateway.get("/api/$queries/dearer?than=1&than=2").assert_problem(
        400,
        "invalid_value",
        &["several times"],
    );
    gateway.get("/api/$queries/dearer?autor=1").assert_problem(
        400,
        "unknown_parameter",
        &["Did you mean `author`?"],
    );
    gateway.get("/api/$queries/titled").assert_problem(
        400,
        "missing_value",
        &["`prefix`", "All 2"],
    );
    gateway.get("/api/$queries/by_band?width=0").assert_problem(400, "invalid_calculation", &[]);
    gateway.get("/api/$queries/deerer").assert_problem(404, "unknown_query", &["`dearer`"]);
}

#[test]
fn rows_take_the_reading_operators() {
    let (_database, gateway) = serve(QUERIES);
    let page = gateway.get("/api/$queries/dearer?than=0&$limit=1&euros=<20&$select=title").ok();
    assert_eq!((page.json(), page.count()), (json!([{"title": "Tides"}]), Some(3)));
    assert_eq!(gateway.walk("/api/$queries/dearer?than=0&$limit=1", "id"), json!([2, 4, 1, 3]));
    assert_eq!(
        gateway.walk("/api/$queries/dearer?than=0&$limit=1&$sort=euros&$after=", "id"),
        json!([3, 1, 4, 2])
    );
    assert_eq!(gateway.json("/api/$queries/dearer/count?$search=moss"), json!({"count": 1}));
    assert_eq!(
        gateway.json(&spaced("/api/$queries/dearer?$apply=aggregate(euros with sum as all)")),
        json!([{"all": 60}])
    );
    assert_eq!(
        gateway.get("/api/$queries/dearer?than=20&$format=csv").text(),
        "id,title,euros\r\n2,Ferns,30\r\n"
    );
    let described = &gateway.json("/api/$queries/dearer/metadata")[0];
    assert_eq!(
        (&described["description"], &described["parameters"][1]),
        (
            &json!("Above a price."),
            &json!({"name": "author", "type": "integer", "required": false})
        )
    );
}

#[test]
fn one_that_writes_takes_post_and_answers_with_a_count() {
    let (database, gateway) = serve(QUERIES);
    let before = database.contents();
    assert_eq!(
        gateway.get("/api/$queries/raise?by=1&author=1").expect(405).header("allow"),
        Some("POST")
    );
    gateway
        .request("POST", "/api/$queries/raise?by=1&author=1", &["Origin: https://example.org"])
        .expect(403);
    gateway
        .post("/api/$queries/raise", &["Content-Type: text/plain"], r#"{"by": 1, "author": 1}"#)
        .expect(415);
    gateway.request("POST", "/api/$queries/raise?by=1&author=1&id=1", &[]).expect(400);
    gateway
        .request("POST", "/api/$queries/raise?by=1&author=1", &["Prefer: max-affected=2"])
        .assert_problem(400, "too_many_rows", &[]);
    gateway.request("POST", "/api/$queries/retire?id=4", &[]).assert_problem(
        409,
        "broken_reference",
        &["audit_log"],
    );
    let requests = json!([{"id": "a", "method": "POST", "url": "$queries/retire", "body": {"id": 1}}, {"id": "b", "method": "GET", "url": "book/1"}]);
    gateway.write("POST", "/api/$batch", &[], json!({"requests": requests})).expect(404);
    assert_eq!(database.contents(), before);

    assert_eq!(
        gateway.write("POST", "/api/$queries/raise?author=1", &[], json!({"by": 1})).ok().json(),
        json!({"count": 3})
    );
    assert_eq!(
        gateway.request("POST", "/api/$queries/retire?id=1", &[]).ok().json(),
        json!({"count": 1})
    );
    assert_eq!(database.column("select price::int from book order by id"), json!([31, 8, 18]));
}

#[test]
fn a_read_only_gateway_runs_none_that_writes() {
    let database = Database::new(&format!(
        "{LIBRARY} create function wipe() returns void language sql as 'delete from audit_log'"
    ));
    let files = directory_of(&[(
        "schemas/api.toml",
        format!("{QUERIES}\n[query.sly]\nsql = 'select wipe()::text'"),
    )]);
    let gateway = Gateway::launch_in(rowgate().args(["serve", &database.url()]), files);
    for target in ["$queries/retire?id=1", "$functions/wipe"] {
        gateway.request("POST", &format!("/api/{target}"), &[]).assert_problem(
            405,
            "method_not_allowed",
            &["read-only"],
        );
    }
    gateway.request("POST", "/api/$queries/sly", &[]).assert_problem(
        500,
        "database_fault",
        &["write"],
    );
    assert_eq!(database.json("select count(*) from audit_log"), 1);
}
