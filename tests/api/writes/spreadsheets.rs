//! CSV as spreadsheets, psql and pandas save it.

use serde_json::json;

use super::{CSV, serve};
use crate::support::{Database, Gateway};

const SCHEMA: &str = "
    create type mood as enum ('glad', 'NULL');
    create type pair as (n int, label text);
    create table item (id serial primary key, first_name text, day date, at timestamp, clock time, flag bool, price numeric,
        took interval, bytes bytea, n int, scores float8[], days date[], pairs pair[], mood mood);";

/// Loads a file of one column, and returns that column as PostgreSQL prints it.
#[track_caller]
fn load(
    database: &Database,
    gateway: &Gateway,
    column: &str,
    options: &str,
    fields: &[&str],
) -> serde_json::Value {
    database.execute("truncate item");
    gateway.post(&format!("/api/item?{options}"), &[CSV], file(column, fields)).ok();
    database.column(&format!("select {column}::text from item order by id"))
}

fn file(column: &str, fields: &[&str]) -> String {
    let rows =
        (1..).zip(fields).map(|(id, field)| format!("{id},\"{}\"\r\n", field.replace('"', "\"\"")));
    format!("id,{column}\r\n{}", rows.collect::<String>())
}

#[test]
fn values_are_read_as_people_write_them() {
    let (database, gateway) = serve(SCHEMA);
    let april = ["2024/04/03", "3-Apr-2024", "April 3, 2024", "03.04.2024", "2024-04-03 00:00:00"];
    for (column, options, fields, stored) in [
        ("day", "", &["03/04/2024", "29/02/2024"][..], json!(["2024-04-03", "2024-02-29"])),
        ("day", "", &["4/3/2024", "2/29/2024"], json!(["2024-04-03", "2024-02-29"])),
        ("day", "", &april, json!(vec!["2024-04-03"; 5])),
        ("day", "$date_order=mdy", &["03/04/2024"], json!(["2024-03-04"])),
        (
            "clock",
            "",
            &["1:45 PM", "12:05 am", "12:05 PM"],
            json!(["13:45:00", "00:05:00", "12:05:00"]),
        ),
        (
            "at",
            "",
            &["2/29/2024 1:45 PM", "2024-04-03 12:05 am"],
            json!(["2024-02-29 13:45:00", "2024-04-03 00:05:00"]),
        ),
        ("flag", "", &["Y", "n", "TRUE", "N/A"], json!(["true", "false", "true", null])),
        ("price", "", &["$1,234.50", "-$2", "($3.10)"], json!(["1234.50", "-2", "-3.10"])),
        ("price", "", &["1.234,50 €"], json!(["1234.50"])),
        ("price", "$decimal=comma", &["1,234", "1.234"], json!(["1.234", "1234"])),
        ("price", "$decimal=point", &["1,234", "1.234"], json!(["1234", "1.234"])),
        (
            "n",
            "",
            &["NA", "N/A", "#N/A", "NULL", "\\N", ""],
            json!([null, null, null, null, null, null]),
        ),
        ("first_name", "", &["NA", "NULL", "\\N"], json!(["NA", "NULL", "\\N"])),
        ("first_name", "$null_text=-&$null_text=NA", &["-", "NA", "--"], json!([null, null, "--"])),
        ("mood", "", &["NULL", " glad "], json!(["NULL", "glad"])),
        ("flag", "", &["WAHR", "FAUX"], json!(["true", "false"])),
        ("price", "", &[" $-   ", "$2"], json!(["0", "2"])),
        ("bytes", "", &["NA", "NA=="], json!([null, "\\x34"])),
        ("took", "", &["-02:00:00", "-1 days +23:00:00"], json!(["PT-2H", "P-1DT23H"])),
        (
            "scores",
            "",
            &["{1.5,NULL}", "{}", "{{1},{2}}"],
            json!(["{1.5,NULL}", "{}", "{{1},{2}}"]),
        ),
        ("days", "", &["{2024-04-03}"], json!(["{2024-04-03}"])),
        ("pairs", "", &[r#"{"(1,\"a b\")","(,)"}"#], json!([r#"{"(1,\"a b\")","(,)"}"#])),
    ] {
        assert_eq!(load(&database, &gateway, column, options, fields), stored, "{fields:?}");
    }
}

#[test]
fn each_refusal_names_its_cause_and_the_option_that_settles_it() {
    let (database, gateway) = serve(SCHEMA);
    for (column, fields, words) in [
        ("day", &["03/04/2024"][..], &["$date_order"][..]),
        ("day", &["29/02/2024", "2/28/2024"], &["29/02/2024", "2/28/2024"]),
        ("day", &["2024-04-03 10:00:00"], &["time of day"]),
        ("day", &["3/14/24"], &["century"]),
        ("price", &["$1", "2 €"], &["$1", "2 €", "currency"]),
        ("price", &["1,234"], &["$decimal"]),
        ("n", &["-"], &["$null_text=-"]),
        ("n", &["+"], &["$null_text=%2B"]),
        ("day", &["03.04.2024", "04/13/2024"], &["03.04.2024", "04/13/2024"]),
        ("took", &["-1 day 2 hours"], &["a sign before each field"]),
        ("mood", &["N/A"], &["$null_text=N/A"]),
    ] {
        gateway.post("/api/item", &[CSV], file(column, fields)).assert_problem(
            400,
            "invalid_value",
            words,
        );
    }
    gateway.post("/api/item", &[CSV], "id,Remark\n1,x\n").assert_problem(
        400,
        "unknown_property",
        &["$map=Remark:", "$ignore=Remark"],
    );
    gateway.post("/api/item", &[CSV], ",n\n0,1\n7,2\n").assert_problem(
        400,
        "bad_body",
        &["no name"],
    );
    for body in [
        json!({"day": "3-Apr-2024"}),
        json!({"flag": "Y"}),
        json!({"price": "$1"}),
        json!({"n": "NA"}),
    ] {
        gateway.write("POST", "/api/item", &[], body).assert_problem(400, "invalid_value", &[]);
    }
    gateway.write("POST", "/api/item?$decimal=comma", &[], "{}").assert_problem(
        400,
        "invalid_parameter",
        &["CSV"],
    );
    gateway.post("/api/item", &[CSV, "Prefer: tx=rollback"], file("flag", &["Y"])).ok();
    assert_eq!(database.rows("item"), json!([]));
}

#[test]
fn headers_find_their_properties() {
    let (database, gateway) = serve(SCHEMA);
    gateway.post("/api/item", &[CSV], "id,First Name\n1,a\n").ok();
    gateway.post("/api/item", &[CSV], ",id,firstName\n0,2,b\n1,3,c\n").ok();
    gateway
        .post(
            "/api/item?$map=No:id,Given:first_name&$ignore=Remark",
            &[CSV],
            "No;Remark;Given\n4;x;d\n",
        )
        .ok();
    gateway.post("/api/item", &[CSV], "\"\",\"id\",\"first_name\"\n0,5,\"e\"\n").ok();
    gateway.post("/api/item?$ignore=Remark", &[CSV], "id,Remark\n6,x\n,y\n").assert_problem(
        400,
        "missing_value",
        &["id"],
    );
    assert_eq!(
        database.column("select id || first_name from item order by id"),
        json!(["1a", "2b", "3c", "4d", "5e"])
    );
}

#[test]
fn an_export_is_a_download_or_is_left_for_a_program() {
    let (database, gateway) = serve(SCHEMA);
    database.execute("insert into item (first_name) values ('=x')");
    let export = |options: &str| {
        gateway.get(&format!("/api/item?$select=first_name&$format=csv{options}")).ok()
    };
    assert_eq!(export("").text(), "first_name\r\n\"'=x\"\r\n");
    assert_eq!(export("&$defuse=false").text(), "first_name\r\n=x\r\n");
    let download = export("&$download");
    assert_eq!(download.text(), "\u{feff}first_name\r\n\"'=x\"\r\n");
    assert!(
        download
            .header("content-disposition")
            .unwrap()
            .starts_with("attachment; filename=\"item.csv\"")
    );
    let json = gateway.get("/api/item?$download").ok();
    assert!(
        json.header("content-disposition").unwrap().contains("item.json")
            && json.text().starts_with('[')
    );
}
