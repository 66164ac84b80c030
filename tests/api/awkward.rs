//! The read cases of `fixtures/awkward.sql`, whose comments give the right results.

use std::sync::LazyLock;

use serde_json::json;

use crate::support::{Database, Gateway, can_test, encode, parse};

pub static HAS_XML: LazyLock<bool> = LazyLock::new(|| {
    Database::server_has("(select setting like '%libxml%' from pg_config where name = 'CONFIGURE')")
});

pub static AWKWARD: LazyLock<Database> = LazyLock::new(|| Database::new(&script()));

pub fn script() -> String {
    let statements = include_str!("../fixtures/awkward.sql").split_inclusive(";\n");
    statements.filter(|sql| *HAS_XML || !sql.contains("xmltable")).collect()
}

#[test]
fn a_composite_key_follows_the_constraint_and_keeps_its_separators() {
    let gateway = Gateway::start(&AWKWARD);
    let row = json!({"rack": "a,b/c", "pos": 1, "note": "first"});
    assert_eq!(gateway.json("/api/slot/1,a%2Cb%2Fc"), row);
    assert_eq!(gateway.json("/api/slot/1,'a,b%2Fc'"), row);
    assert_eq!(
        gateway.json(gateway.json("/api/slot?$links")[0]["links"][0]["href"].as_str().unwrap()),
        row
    );
    gateway.get("/api/slot/1").assert_problem(400, "invalid_key", &["`pos`, `rack`"]);
    gateway.get("/api/slot/a,1").assert_problem(400, "invalid_key", &["`pos`"]);
}

#[test]
fn keys_that_look_like_routes_are_reached_by_their_links() {
    let gateway = Gateway::start(&AWKWARD);
    let labels = gateway.json("/api/label?$links");
    assert_eq!(labels.as_array().unwrap().len(), 8);
    for label in labels.as_array().unwrap() {
        let link = label["links"][0]["href"].as_str().unwrap();
        assert!(!link.ends_with("/..") && !link.ends_with('/'), "clients would rewrite {link}");
        assert_eq!(gateway.json(link), json!({"name": label["name"]}));
        let filter = format!("/api/label?name=={}", encode(label["name"].as_str().unwrap()));
        assert_eq!(gateway.column(&filter, "name"), json!([label["name"]]));
    }
    assert_eq!(gateway.json("/api/label/count"), json!({"count": 8}));
    assert_eq!(gateway.json("/api/label/'count'"), json!({"name": "count"}));
}

#[test]
fn a_table_with_no_key_lists_both_rows_and_refuses_keys() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(gateway.column("/api/tick", "msg"), json!(["same", "same"]));
    assert_eq!(gateway.walk("/api/tick?$limit=1&$links", "msg"), json!(["same", "same"]));
    gateway.get("/api/tick/1").assert_problem(400, "no_key", &["no primary key"]);
}

#[test]
fn only_the_broken_view_answers_an_error() {
    let gateway = Gateway::start(&AWKWARD);
    gateway.get("/api/ring").assert_problem(500, "database_fault", &["42P17"]);
    if can_test("a view over xmltable", *HAS_XML) {
        assert_eq!(gateway.json("/api/parsed"), json!([{"v": "none"}]));
    }
    assert_eq!(gateway.column("/api/node_view?$sort=node_no", "node_no"), json!([1, 2, 3]));
}

#[test]
fn partitions_are_one_set_with_one_association() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(gateway.column("/api/lot", "yr"), json!([2025, 2026]));
    assert_eq!(gateway.get("/api/lot_2025").status, 404);
    assert_eq!(
        gateway.json("/api/lot_line/1?$expand"),
        json!({"id": 1, "lot_id": 1, "yr": 2026, "lot": {"id": 1, "yr": 2026}})
    );
    assert_eq!(gateway.column("/api/lot/1,2026/lot_line", "id"), json!([1]));
    assert_eq!(gateway.json("/api/lot/1,2025/lot_line"), json!([]));
}

#[test]
fn two_keys_to_one_table_are_never_guessed_between() {
    let gateway = Gateway::start(&AWKWARD);
    let trip = gateway.json("/api/trip/1?$expand=from,to");
    assert_eq!((&trip["from"], &trip["to"]), (&json!({"id": 10}), &json!({"id": 20})));
    for target in ["/api/site/10/trip", "/api/site?$expand=trip"] {
        gateway.get(target).assert_problem(
            400,
            "ambiguous_association",
            &["trip_by_from", "trip_by_to"],
        );
    }
    assert_eq!(gateway.column("/api/site/10/trip_by_from", "id"), json!([1]));
    assert_eq!(gateway.json("/api/site/10/trip_by_to"), json!([]));
}

#[test]
fn a_self_reference_goes_both_ways() {
    assert_eq!(
        Gateway::start(&AWKWARD).json("/api/node/2?$expand=up,node"),
        json!({"id": 2, "up_id": 1, "up": {"id": 1, "up_id": null}, "node": [{"id": 3, "up_id": 2}]})
    );
}

#[test]
fn no_answer_names_a_schema_that_is_not_exposed() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(gateway.json("/api/part/metadata")["associations"], json!([]));
    for target in
        ["/api", "/api/part/metadata", "/api/unit", "/api/part?$expand=unit", "/api/part?secre=1"]
    {
        let answer = gateway.get(target);
        assert!(!answer.text().contains("vault") && !answer.text().contains("secret"), "{target}");
    }
    assert_eq!(gateway.get("/api/vault.unit").status, 404);
}

#[test]
fn every_odd_column_is_selected_filtered_and_sorted() {
    let gateway = Gateway::start(&AWKWARD);
    let first = AWKWARD.json(r#"select to_json(t) from "Odd Name" t where id = 1"#);
    for (name, value) in first.as_object().unwrap() {
        let quoted = encode(&format!("\"{}\"", name.replace('"', "\"\"")));
        let text = value.as_str().map_or(value.to_string(), str::to_owned);
        for spelling in [&quoted, &encode(name)] {
            let filtered =
                gateway.json(&format!("/api/Odd%20Name?{spelling}={text}&$select={quoted}"));
            assert_eq!(filtered, json!([{ name: value }]));
        }
        let sorted = gateway.column(&format!("/api/Odd%20Name?$sort={quoted}:desc"), "id");
        assert_eq!(sorted, if name == "id" { json!([2, 1]) } else { json!([1, 2]) }, "{name}");
        let bare = gateway.get(&format!("/api/Odd%20Name/1/{}/$value", encode(name)));
        assert_eq!(bare.text(), text);
    }
    assert_eq!(gateway.column("/api/Odd%20Name?order=7&limit=8", "id"), json!([1]));
    assert_eq!(
        gateway.json("/api/Odd%20Name?größe=9&$select=a.b,q\"t"),
        json!([{"a.b": "dot", "q\"t": "quote"}])
    );
    assert_eq!(gateway.walk("/api/Odd%20Name?limit=>=0&$limit=1", "id"), json!([1, 2]));
}

#[test]
fn no_object_has_a_member_twice() {
    let gateway = Gateway::start(&AWKWARD);
    let answer = gateway.get("/api/tray/1?$expand&$links").ok();
    let tray = answer.json();
    let members: Vec<_> = tray.as_object().unwrap().keys().collect();
    assert_eq!(members, ["id", "shelf", "tray", "count", "links", "shelf_ref", "$links"]);
    assert_eq!(tray.to_string(), answer.text(), "a repeated member would have been dropped");
    assert_eq!((&tray["shelf"], &tray["links"]), (&json!(1), &json!("mine")));
    assert_eq!(gateway.json("/api/metrics"), json!([]));
    assert_eq!(gateway.get("/api/tray/1/count/$value").text(), "3");
}

#[test]
fn defaults_come_from_the_column_or_its_domain() {
    let gateway = Gateway::start(&AWKWARD);
    let bin = &gateway.json("/api/bin/metadata")["properties"];
    assert_eq!((&bin[2]["default"], &bin[3]["default"]), (&json!(1), &json!(7)));
    assert_eq!((&bin[2]["nullable"], &bin[2]["type"]), (&json!(false), &json!("integer")));
    let panel = &gateway.json("/api/panel/metadata")["properties"];
    assert_eq!([0, 1, 3].map(|index| panel[index]["generated"] == true), [true, false, true]);
}

#[test]
fn an_enum_sorts_by_its_labels_and_lists_them() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(
        gateway.json("/api/alarm?$sort=l"),
        json!([{"id": 2, "l": "low", "ls": []}, {"id": 1, "l": "high", "ls": ["low", "high"]}])
    );
    assert_eq!(gateway.column("/api/alarm?l=>low", "id"), json!([1]));
    gateway.get("/api/alarm?l=mid").assert_problem(400, "invalid_value", &["`low`, `high`"]);
}

#[test]
fn digits_are_exact_and_no_zone_shifts_a_timestamp() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(
        gateway.get("/api/tally/9007199254740993").text(),
        r#"{"id":9007199254740993,"v":12345678901234567890.1234567890,"f":0.1,"d":"2024-03-10","plain":"2024-03-10T02:30:00.123456","zoned":"2024-03-10T02:30:00.123456Z"}"#
    );
    assert_eq!(gateway.get("/api/tally/9007199254740992").status, 404);
    assert_eq!(
        gateway.json("/api/tally/2"),
        json!({"id": 2, "v": "NaN", "f": "-Infinity", "d": "-0043-03-15", "plain": "infinity", "zoned": "-infinity"})
    );
}

#[test]
fn the_type_of_a_column_decides_its_shape() {
    assert_eq!(
        Gateway::start(&AWKWARD).json("/api/bag/1"),
        parse(
            r#"{"id":1,"tags":["a,b","NULL",null,""],"grid":[[1,2],[3,4]],"doc":"42","raw":"APv/",
                "span":"[2024-01-01,)","cost":1234.50,"wait":"P1M-2DT3.5S"}"#
        )
    );
}

#[test]
fn citext_works_off_the_search_path_and_nothing_is_cut_to_length() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(
        gateway.json("/api/handle/mixed"),
        json!({"name": "Mixed", "cc": "XY", "flags": "101"})
    );
    assert_eq!(gateway.column("/api/handle?$filter=name&name=mIX", "cc"), json!(["XY"]));
    assert_eq!(gateway.column("/api/handle?cc=XY&flags=101", "cc"), json!(["XY"]));
    assert_eq!(gateway.json("/api/handle?cc=XYZ"), json!([]));
    assert_eq!(gateway.json("/api/handle?flags=1011"), json!([]));
}

#[test]
fn next_links_give_each_row_once_through_ties_and_nulls() {
    let gateway = Gateway::start(&AWKWARD);
    for direction in ["asc", "desc"] {
        assert_eq!(
            gateway.walk(&format!("/api/task?$limit=2&$sort=due&$order={direction}"), "id"),
            AWKWARD.column(&format!("select id from task order by due {direction}, id"))
        );
    }
}

#[test]
fn a_failure_after_the_first_byte_cannot_pass_for_a_whole_answer() {
    let gateway = Gateway::start(&AWKWARD);
    let answer = gateway.get("/api/breaks");
    assert_eq!((answer.status, answer.is_complete), (200, false));
    assert!(answer.text().starts_with(r#"[{"g":1,"q":0},"#) && !answer.text().ends_with(']'));
    assert_eq!(gateway.metric("rowgate_aborted_streams_total"), Some(1.0));
    assert!(gateway.log().contains("division by zero"));
    gateway.get("/api/breaks?g=>99990").assert_problem(500, "database_fault", &["22012"]);
}

#[test]
fn a_wide_view_streams_to_its_end() {
    let gateway = Gateway::start(&AWKWARD);
    let mut connection = gateway.connect();
    connection.send_head("GET", "/api/wide", &[]);
    let head = connection.read_head();
    let mut rows = 0;
    assert!(connection.read_body(&head, |piece| rows += memchr::memchr_iter(b'{', piece).count()));
    assert_eq!(rows, 500_000);
}
