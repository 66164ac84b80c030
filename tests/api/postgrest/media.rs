//! The forms of an answer, OPTIONS, CORS and the document at the root.

use serde_json::json;

use super::{ONE, SHOWN, assert_error, library, replacing};
use crate::support::{Database, can_test};

#[test]
fn rows_come_as_one_object_without_nulls_or_as_csv() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    let get = |target: &str, media_type: &str| {
        gateway.request("GET", target, &[&format!("Accept: {media_type}")])
    };
    assert_eq!(
        gateway.request("GET", "/shelf?id=eq.1", &[ONE]).ok().json(),
        json!({"id": 1, "name": "top"})
    );
    assert_eq!(
        assert_error(gateway.request("GET", "/shelf?id=eq.9", &[ONE]), 406, "PGRST116")["details"],
        "The result contains 0 rows"
    );
    let stripped = get(
        "/book?id=eq.4&select=id,tags,cover(*)",
        "application/vnd.pgrst.array+json;nulls=stripped",
    );
    assert_eq!(stripped.ok().json(), json!([{"id": 4}]));
    let csv = get("/book?select=title,price&id=gt.2&order=id", "text/csv").ok();
    assert_eq!(csv.text(), "title,price\n\"a, \"\"b\"\" (c)\",\nOrphan,12.00");
    assert_error(get("/book", "image/png"), 406, "PGRST107");
}

#[test]
fn domains_give_media_types_and_representations() {
    let database = library(
        r#"
        create domain "text/html" as text;
        create function page() returns "text/html" stable return '<p>';
        create function add_item("text/html", shelf) returns "text/html" immutable return concat($1, '<li>', $2.name);
        create aggregate items(shelf) (sfunc = add_item, stype = "text/html");
        create domain hex as int;
        create function hex(text) returns hex immutable return ('x' || lpad($1, 8, '0'))::bit(32)::int;
        create function hex(json) returns hex immutable return hex($1 #>> '{}');
        create function hex_json(hex) returns json immutable return to_json(to_hex($1));
        create cast (text as hex) with function hex(text) as implicit;
        create cast (json as hex) with function hex(json) as implicit;
        create cast (hex as json) with function hex_json as implicit;
        create table paint (colour hex);"#,
    );
    let gateway = replacing(&database, &[]);
    let html = |target: &str| gateway.request("GET", target, &["Accept: text/html"]).ok();
    assert_eq!(
        (html("/rpc/page").text(), html("/rpc/page").header("content-type")),
        ("<p>", Some("text/html"))
    );
    assert_eq!(html("/shelf?order=name&limit=2").text(), "<li>bare<li>low");
    assert_eq!(
        gateway
            .write("POST", "/paint", &[SHOWN], json!({"colour": "ff"}))
            .expect(201)
            .column("colour"),
        json!(["ff"])
    );
    assert_eq!(database.rows("paint"), json!(["(255)"]));
    assert_eq!(gateway.column("/paint?colour=in.(ff,0)", "colour"), json!(["ff"]));
}

#[test]
fn rows_with_a_shape_come_as_geojson() {
    if !can_test("PostgREST's GeoJSON, with PostGIS", Database::has_extension("postgis")) {
        return;
    }
    let database = library(
        "create extension postgis; create table shop as select 1 as id, 'SRID=4326;POINT(1 2)'::geometry as spot;",
    );
    let answer =
        replacing(&database, &[]).request("GET", "/shop", &["Accept: application/geo+json"]).ok();
    assert_eq!(
        answer.json(),
        json!({"type": "FeatureCollection", "features": [database.json("select st_asgeojson(shop) from shop")]})
    );
}

#[test]
fn a_plan_needs_its_setting() {
    let database = library("");
    let accept = "Accept: application/vnd.pgrst.plan+json; options=analyze";
    assert_error(replacing(&database, &[]).request("GET", "/shelf", &[accept]), 406, "PGRST107");
    let plan = replacing(&database, &[("DB_PLAN_ENABLED", "true")])
        .request("GET", "/shelf", &[accept])
        .ok()
        .json();
    assert_eq!(plan[0]["Plan"]["Actual Rows"].as_f64(), Some(3.0), "{plan}");
}

#[test]
fn options_and_cors_say_what_is_allowed() {
    let database = library("create view total as select count(*) from book;");
    let gateway = replacing(&database, &[]);
    for (target, allowed) in [
        ("/book", "OPTIONS,GET,HEAD,POST,PUT,PATCH,DELETE"),
        ("/total", "OPTIONS,GET,HEAD"),
        ("/rpc/add?a=1", "OPTIONS,GET,HEAD,POST"),
    ] {
        assert_eq!(gateway.request("OPTIONS", target, &[]).ok().header("allow"), Some(allowed));
    }
    let preflight = ["Origin: https://app.example", "Access-Control-Request-Method: PATCH"];
    assert_eq!(
        gateway.request("OPTIONS", "/book", &preflight).ok().header("access-control-allow-origin"),
        Some("*")
    );
    let narrow = replacing(&database, &[("SERVER_CORS_ALLOWED_ORIGINS", "https://other.example")]);
    assert_eq!(
        narrow.request("GET", "/book", &preflight[..1]).header("access-control-allow-origin"),
        None
    );
}

#[test]
fn the_root_describes_what_the_role_may_use() {
    let database = library(
        "revoke all on cover from walk_in; comment on schema public is e'Library\nof books'; create function own() returns json stable return '[1]'::json;",
    );
    let document = replacing(&database, &[]).json("/");
    assert_eq!(
        (&document["swagger"], &document["info"]["title"]),
        (&json!("2.0"), &json!("Library"))
    );
    assert!(
        document["paths"]["/rpc/add"]["post"].is_object() && document["paths"]["/cover"].is_null()
    );
    let column = document["definitions"]["book"]["properties"]["author_id"].to_string();
    assert!(column.contains("<fk table='author' column='id'/>"), "{column}");
    assert!(
        replacing(&database, &[("OPENAPI_MODE", "ignore-privileges")]).json("/")["paths"]["/cover"]
            .is_object()
    );
    assert_error(replacing(&database, &[("OPENAPI_MODE", "disabled")]).get("/"), 404, "PGRST126");
    assert_eq!(replacing(&database, &[("DB_ROOT_SPEC", "own")]).json("/"), json!([1]));
}
