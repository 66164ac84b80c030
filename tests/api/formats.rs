//! CSV, NDJSON, XML and compression, read back by parsers that are not ours.

use std::io::{Read, Write};
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::SHOP;
use crate::awkward::AWKWARD;
use crate::expressions::TYPED;
use crate::support::{Database, Gateway, parse, spaced};

static TEXTS: LazyLock<Database> = LazyLock::new(|| {
    Database::new(
        r#"create table said (id serial primary key, body text);
           insert into said (body) values (null), (''), (' '), ('a,b'), ('a;b'), ('"q"'), (E'two\r\nlines'), ('\.'),
               ('<a href="x">&amp;]]>'), ('é😀'), ($$'tis$$), ('_x0041_'), (E'bell\x07_x0041_');
           create table risky (id serial primary key, "=cmd" text, n int default -1, f float8 default '-Infinity');
           insert into risky ("=cmd") values ('=1+1'), ('+1'), ('-1'), ('@a'), (E'\t=1'), (E'\r=1'), (' =1'), ($$'=1$$), ('＝1');
           create table "1 <b>" as select 1 as "a b", 2 as "x:y", 3 as "_x", 4 as "größe", E'{\n"a":\r\n1}'::json as doc"#,
    )
});

fn records(csv: &[u8]) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(csv);
    reader.deserialize().map(Result::unwrap).collect()
}

/// Elements as JSON, with every scalar as text.
fn tree(element: roxmltree::Node<'_, '_>) -> Value {
    let children: Vec<_> = element.children().filter(roxmltree::Node::is_element).collect();
    match children.first() {
        _ if element.has_attribute(("http://www.w3.org/2001/XMLSchema-instance", "nil")) => {
            Value::Null
        }
        None => element.text().unwrap_or_default().into(),
        Some(first) if first.has_tag_name("item") => children.into_iter().map(tree).collect(),
        Some(_) => {
            children.into_iter().map(|child| (child.tag_name().name(), tree(child))).collect()
        }
    }
}

fn xml(gateway: &Gateway, target: &str) -> (String, Value) {
    let answer = gateway.request("GET", target, &["Accept: application/xml"]).ok();
    let document = roxmltree::Document::parse(answer.text()).unwrap();
    (document.root_element().tag_name().name().to_owned(), tree(document.root_element()))
}

#[test]
fn the_format_is_chosen_by_accept_and_its_weights_or_by_the_url() {
    let gateway = Gateway::start(&SHOP);
    let (json, csv, xml, ndjson) =
        ("application/json", "text/csv; charset=utf-8", "application/xml", "application/x-ndjson");
    for (query, accept, expected) in [
        ("", "*/*", json),
        ("", "TEXT/CSV", csv),
        ("", "text/xml", xml),
        ("", "application/x-ndjson, application/json", ndjson),
        ("", "application/json;q=0.5, text/csv;q=0.6", csv),
        ("", "*/*, application/xml", xml),
        ("", "application/json;q=0, application/*;q=0.1", ndjson),
        ("", "text/*", csv),
        ("", "text/html,text/csv,*/*;q=0.1", csv),
        ("", "text/csv;x=\"a,application/json\";q=0.1,text/xml;q=0.5", xml),
        ("", "application/json, text/plain, */*", json),
        ("", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", json),
        ("$format=csv", "application/json", csv),
        ("$format=XML", "image/png", xml),
        ("$format=application/x-ndjson", "*/*", ndjson),
    ] {
        for path in ["tag", "tag/1", "tag/count"] {
            let answer = gateway
                .request("GET", &format!("/api/{path}?{query}"), &[&format!("Accept: {accept}")])
                .ok();
            assert_eq!(answer.header("content-type"), Some(expected), "{path}?{query} {accept}");
        }
    }
    gateway.request("GET", "/api/tag", &["Accept: text/csv;q=0"]).assert_problem(
        406,
        "not_acceptable",
        &["text/csv"],
    );
    gateway.get("/api/tag?$format=yaml").assert_problem(400, "invalid_parameter", &["`ndjson`"]);
    gateway.get("/api/tag/metadata?$format=json").ok();
    gateway.get("/api?$format=csv").assert_problem(400, "invalid_parameter", &["`json`"]);
}

#[test]
fn copy_reads_the_csv_back_with_nulls_and_empty_text_apart() {
    let gateway = Gateway::start(&TEXTS);
    for columns in ["id,body", "body"] {
        let answer = gateway.get(&format!("/api/said?$format=csv&$select={columns}")).ok();
        let mut client = TEXTS.connect();
        client.batch_execute("create temp table back (id serial, body text)").unwrap();
        let mut copy = client
            .copy_in(&format!("copy back ({columns}) from stdin (format csv, header)"))
            .unwrap();
        copy.write_all(&answer.body).unwrap();
        copy.finish().unwrap();
        let is_same = "select array(select back::text from back order by id) = array(select said::text from said order by id)";
        assert!(client.query_one(is_same, &[]).unwrap().get::<_, bool>(0), "{}", answer.text());
    }
    assert_eq!(gateway.get("/api/said?$format=csv&id=0").text(), "id,body\r\n");
}

#[test]
fn csv_defuses_what_a_spreadsheet_would_run_but_not_numbers() {
    let rows = records(&Gateway::start(&TEXTS).get("/api/risky?$format=csv").ok().body);
    assert_eq!(rows[0], ["id", "'=cmd", "n", "f"]);
    let expected = TEXTS.column(
        r#"select array[id::text, $$'$$ || "=cmd", '-1', $$'-Infinity$$] from risky order by id"#,
    );
    assert_eq!(json!(rows[1..]), expected);
}

#[test]
fn csv_has_columns_for_a_to_one_and_json_for_a_to_many() {
    let target = "/api/product?id=1&id=8&$select=colours&$format=csv\
                  &$expand=category($select=name;$expand=parent($select=name)),tag($select=name;$count=true)";
    assert_eq!(
        records(&Gateway::start(&SHOP).get(target).ok().body),
        [
            [
                "colours",
                "category_id",
                "id",
                "category/name",
                "category/parent_id",
                "category/parent/name",
                "tag@odata.count",
                "tag"
            ],
            [
                r#"["black","silver"]"#,
                "3",
                "1",
                "Coffee",
                "1",
                "Kitchen",
                "2",
                r#"[{"name":"gift"},{"name":"steel"}]"#
            ],
            [r#"["silver","green"]"#, "2", "8", "Garden", "", "", "1", r#"[{"name":"steel"}]"#],
        ]
    );
    let linked = records(
        &Gateway::start(&SHOP)
            .get("/api/category/1?$format=csv&$select=name&$expand=parent&$links")
            .body,
    );
    assert_eq!(
        linked[0],
        [
            "name",
            "parent_id",
            "parent/id",
            "parent/name",
            "parent/parent_id",
            "parent/links",
            "links"
        ]
    );
    assert!(parse(&linked[1][6])[0]["href"].as_str().unwrap().ends_with("/api/category/1"));
}

#[test]
fn every_format_has_the_values_that_json_has() {
    let gateway = Gateway::start(&TYPED);
    let rows = gateway.json("/api/typed");
    let lines = gateway.get("/api/typed?$format=ndjson").ok();
    assert_eq!(lines.text().split_terminator('\n').map(parse).collect::<Value>(), rows);

    let (table, (_, elements)) =
        (records(&gateway.get("/api/typed/1?$format=csv").body), xml(&gateway, "/api/typed/1"));
    for (name, field) in table[0].iter().zip(&table[1]) {
        match &rows[0][name] {
            Value::String(text) => assert_eq!((field, &elements[name]), (text, &json!(text))),
            other => assert_eq!(&parse(field), other),
        }
    }
    assert_eq!(table[0].len(), rows[0].as_object().unwrap().len());
    assert_eq!(
        [&elements["big"], &elements["nums"], &elements["home"]],
        [&json!("9007199254740993"), &json!(["1", "2"]), &json!({"town": "Oslo", "floor": "2"})]
    );
}

#[test]
fn ndjson_keeps_a_row_on_one_line() {
    let answer = Gateway::start(&TEXTS).get("/api/1%20<b>?$format=ndjson&$select=doc").ok();
    assert_eq!(answer.text().matches(['\n', '\r']).count(), 1);
    assert_eq!(answer.json(), json!({"doc": {"a": 1}}));
}

#[test]
fn xml_holds_any_text_and_any_name() {
    let gateway = Gateway::start(&TEXTS);
    let expected =
        TEXTS.column("select json_build_object('body', body) from said where id < 13 order by id");
    assert_eq!(xml(&gateway, "/api/said?$select=body&id=<13"), ("said".into(), expected));
    let control = gateway.get("/api/said/13?$format=xml").ok();
    assert!(
        control.text().contains(r#"<body escaped="true">bell_x0007__x005F_x0041_</body>"#),
        "{}",
        control.text()
    );

    let members = json!([{"a_x0020_b": "1", "x_x003A_y": "2", "_x005F_x": "3", "größe": "4", "doc": "{\n\"a\":\r\n1}"}]);
    assert_eq!(xml(&gateway, "/api/1%20<b>"), ("_x0031__x0020__x003C_b_x003E_".into(), members));
}

#[test]
fn xml_nests_as_json_does() {
    let gateway = Gateway::start(&SHOP);
    let (_, product) = xml(&gateway, "/api/product/8?$select=id&$expand=category/parent,tag");
    let category = json!({"id": "2", "name": "Garden", "parent_id": null, "parent": null});
    assert_eq!(
        product,
        json!({"id": "8", "category_id": "2", "category": category, "tag": [{"id": "2", "name": "steel"}]})
    );
    let (_, groups) = xml(
        &gateway,
        &spaced("/api/product?id=8&$apply=groupby((category/name),aggregate($count as n))"),
    );
    assert_eq!(groups, json!([{"category": {"name": "Garden"}, "n": "1"}]));
    assert_eq!(xml(&gateway, "/api/tag/count"), ("count".into(), json!("3")));
}

#[test]
fn each_format_streams_and_a_failure_midway_shows() {
    let gateway = Gateway::start(&AWKWARD);
    for (format, lines_around) in [("csv", 1), ("ndjson", 0), ("xml", 3)] {
        let whole = gateway.get(&format!("/api/breaks?$format={format}&g=<5001")).ok();
        assert_eq!(
            (whole.header("transfer-encoding"), whole.text().lines().count()),
            (Some("chunked"), 5000 + lines_around)
        );
        for coding in ["identity", "gzip"] {
            let cut = gateway.request(
                "GET",
                &format!("/api/breaks?$format={format}"),
                &[&format!("Accept-Encoding: {coding}")],
            );
            assert_eq!((cut.status, cut.is_complete), (200, false));
        }
    }
}

#[test]
fn with_no_chunks_to_show_a_failure_the_connection_is_reset() {
    let gateway = Gateway::start(&AWKWARD);
    let read = |query: &str| {
        let mut connection = gateway.connect();
        connection.send(format!("GET /api/breaks?$format=csv{query} HTTP/1.0\r\n\r\n"));
        std::io::read_to_string(connection.socket())
    };
    assert!(read("&g=<90001").unwrap().ends_with("\r\n90000,0\r\n"));
    assert_eq!(read("").unwrap_err().kind(), std::io::ErrorKind::ConnectionReset);
}

#[test]
fn an_answer_is_compressed_for_a_client_that_asks() {
    let gateway = Gateway::start(&AWKWARD);
    let get = |target: &str, codings: &str| {
        gateway.request("GET", target, &[&format!("Accept-Encoding: {codings}")]).ok()
    };
    for target in ["/api/breaks?g=<100", "/api/breaks?g=<50000"] {
        let plain = gateway.get(target).ok();
        let (gzip, zstd) = (get(target, "gzip, zstd;q=0.5"), get(target, "br, zstd"));
        let codings = [&plain, &gzip, &zstd].map(|answer| answer.header("content-encoding"));
        assert_eq!(codings, [None, Some("gzip"), Some("zstd")]);
        let mut inflated = Vec::new();
        flate2::read::GzDecoder::new(&gzip.body[..]).read_to_end(&mut inflated).unwrap();
        assert!(inflated == plain.body && zstd::decode_all(&zstd.body[..]).unwrap() == plain.body);
        assert!(gzip.body.len() < plain.body.len() / 2 && gzip.count() == plain.count());
        assert!(plain.headers.contains(&("vary".into(), "accept-encoding".into())));
    }
    assert_eq!(get("/api/site", "gzip").header("content-encoding"), None);
    assert_eq!(
        get("/api/breaks?g=<100", "gzip;q=0, identity;q=0").header("content-encoding"),
        None
    );
    assert_eq!(gateway.metric("rowgate_aborted_streams_total"), Some(0.0));
}
