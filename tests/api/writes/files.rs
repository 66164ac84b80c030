//! Files as people really save them.

use serde_json::json;

use super::{CSV, serve};

const TABLE: &str =
    "create table item (id int primary key, name text, price numeric, due date, paid boolean)";
const CLEAN: &str = "id,name,price,due,paid\n1,\"Café, \"\"€\"\"\",1234.5,2025-04-03,true\n2,\"\",-0.25,,false\n3,,,,\n";

fn wide(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn western(text: &str) -> Vec<u8> {
    text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect()
}

#[test]
fn a_csv_file_loads_like_a_clean_one() {
    let (database, gateway) = serve(TABLE);
    database.execute("create table expected as table item; insert into expected values
        (1, 'Café, \"€\"', 1234.5, '2025-04-03', true), (2, '', -0.25, null, false), (3, null, null, null, null)");
    let european = "id;name;price;due;paid\r\n1;\"Café, \"\"€\"\"\";1.234,5;2025-04-03;TRUE\r\n2;\"\";-0,25;;FALSE\r\n3;;;;\r\n";
    let texts = [
        CLEAN.to_owned(),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace('\n', "\n\n,,,,\n  \n"),
        CLEAN.replace("id,name,price", " ID ,\"Name\",PRICE\u{a0}"),
        CLEAN.replace("1234.5", "\"1,234.5\""),
        CLEAN.replace(',', ", ").replace("é,  ", "é, "),
        format!("Items, as of April\n{CLEAN}"),
        format!("name\n,,,,\n{CLEAN}"),
        format!("sep=;\r\n{european}"),
        european.replace(';', "\t").replace("1.234", "1\u{202f}234"),
    ];
    let encoded = [
        western(european),
        wide(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        wide(CLEAN, u16::to_be_bytes),
    ];
    for file in texts.map(String::into_bytes).into_iter().chain(encoded) {
        database.execute("truncate item");
        assert_eq!(gateway.post("/api/item", &[CSV], &file).ok().json(), json!([1, 2, 3]));
        assert_eq!(
            database.rows("item"),
            database.rows("expected"),
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn a_json_file_loads_like_a_clean_one() {
    let (database, gateway) = serve(TABLE);
    let text = "\u{feff}[\r\n\t{\"id\": \"1\", \"name\": \"é€\", \"paid\": 1, \"price\": \"2.50\"}\r\n]\r\n";
    for file in [text.as_bytes().to_vec(), wide(text, u16::to_le_bytes), western(&text[3..])] {
        database.execute("truncate item");
        gateway.post("/api/item", &["Content-Type: application/json"], file).ok();
        assert_eq!(database.rows("item"), json!(["(1,é€,2.50,,t)"]));
    }
    gateway
        .post(
            "/api/item",
            &["Content-Type: text/csv; charset=windows-1251"],
            b"id,name\n2,\xc4\xe0\n",
        )
        .ok();
    assert_eq!(database.column("select name from item where id = 2"), json!(["Да"]));
}

#[test]
fn what_could_be_read_in_two_ways_is_refused_with_its_cause() {
    let (database, gateway) = serve(TABLE);
    for (file, code, words) in [
        (&b"id,due\n1,03/04/2025\n"[..], "invalid_value", ["Line 2", "$date_order"]),
        (b"id;price\n1;1,234\n", "invalid_value", ["Line 2", "ambiguous"]),
        (b"id;price\n1;1.234\n2;0,5\n", "invalid_value", ["Line 2", "ambiguous"]),
        (b"id;price\n1.000;1\n", "invalid_value", ["`id`", "ambiguous"]),
        (b"id,price\n1,\"?\"\n", "invalid_value", ["Line 2", "`price`"]),
        (b"id,price\n1,2,5\n", "bad_body", ["Line 2", "this line has 3"]),
        (b"id,name,price\n1,\"a\nb\",1\n2,c\n", "bad_body", ["Line 4", "this line has 2"]),
        (b"id,name\n1,\"open\n2,b\n", "bad_body", ["Line 2", "never closed"]),
        (b"id,name\n1,\"5\" disk\"\n", "bad_body", ["Line 2", "closing quote"]),
        (b"id,nmae\n1,a\n", "unknown_property", ["Line 1", "`name`"]),
        (b"id,name,NAME\n1,a,b\n", "bad_body", ["Line 1", "twice"]),
        (b"1,a\n2,b\n", "unknown_property", ["Line 1", "header"]),
        (b"1,a\nid,name\n2,b\n", "bad_body", ["Line 1", "could be data"]),
        (b"id,name\n1,a\nid,name,price\n2,b,1\n", "bad_body", ["Line 2", "could be data"]),
        (b"id,nom\n1,a\n\nid,name\n2,b\n", "bad_body", ["Line 2", "could be data"]),
        (b"id;price\n1;1.500\n2;950\n", "invalid_value", ["Line 2", "1500 or 1.5000"]),
        (&[&b"id,name\n1,a"[..], &[b','; 20_000]].concat(), "bad_body", ["Line 2", "more fields"]),
        (b"id,name\n1,a\nid,name\n", "bad_body", ["Line 3", "repeats the header"]),
        (b"\n", "bad_body", ["no header", ""]),
        (b"id,name\n1,caf\xc3\xa9\n2,caf\xe9\n", "bad_encoding", ["line 3", "charset"]),
        (b"id,name\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n", "bad_encoding", ["line 2", "charset"]),
    ] {
        gateway.post("/api/item", &[CSV], file).assert_problem(400, code, &words);
    }
    assert_eq!(database.json("select count(*) from item"), 0);
}

#[test]
fn in_a_file_of_one_column_a_blank_line_is_null() {
    let (database, gateway) = serve(
        "create table t (id serial primary key, word text, n numeric); create table loose (a int, b text)",
    );
    gateway.post("/api/t", &[CSV], "word\r\na;b\r\n\r\n\"\"\r\n'=1\r\n'a\r\n\r\n").ok();
    assert_eq!(
        database.column("select word from t order by id"),
        json!(["a;b", null, "", "=1", "'a", null])
    );
    gateway.post("/api/t", &[CSV], "n\n1,5\n").ok();
    assert_eq!(database.json("select sum(n) from t"), json!(1.5));
    gateway.post("/api/t", &["Content-Type: text/tab-separated-values"], "word\nSmith, J\n").ok();
    assert_eq!(database.json("select count(*) from t where word = 'Smith, J'"), 1);
    gateway.post("/api/loose", &[CSV], "a,b\n,\n\n1,\n").ok();
    assert_eq!(
        database.rows("loose"),
        json!(["(,)", "(1,)"]),
        "this table can have a row of nulls"
    );
}
