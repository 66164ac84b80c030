//! Memory is refused before it is taken. Each gateway here dies if it takes what it should have refused.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::support::http::Connection;
use crate::support::{Database, Gateway, eventually, rowgate_within};

const JSON: [&str; 2] = ["Content-Type: application/json", "Accept: application/json"];

const FAMILY: &str = "
    create table p (id int primary key, numbers int[]);
    create table kid (id int primary key, p_id int references p);
    insert into p values (1); insert into kid select generate_series(1, 4)";

const WRITES: [(&str, &str); 3] =
    [("PATCH", "/api/p/1"), ("POST", "/cdm/p/1"), ("POST", "/persistence/unit/entity/p")];

fn capped(database: &Database, settings: &str) -> Gateway {
    let mut command = rowgate_within(128);
    command.args(["serve", "--allow-writes", &database.url()]);
    Gateway::launch(&mut command, format!("dialect.jpars.unit = 'unit'\n{settings}"))
}

/// It has had the head of its answer, and reads no further.
fn stalled(gateway: &Gateway, target: &str) -> Connection {
    let mut connection = gateway.connect();
    connection.send_head("GET", target, &[]);
    assert_eq!(connection.read_head().status, 200);
    connection
}

#[test]
fn a_body_may_have_so_many_entities_inside_others() {
    let database = Database::new(FAMILY);
    let gateway = capped(&database, "limits.nested_entities = 3");
    let linked = || database.column("select id from kid where p_id = 1 order by id");
    for (method, target) in WRITES {
        let body = |ids: &[i32]| json!({"id": 1, "kid": Vec::from_iter(ids.iter().map(|id| json!({"id": id})))});
        let refusal = gateway.write(method, target, &JSON, body(&[1, 2, 3, 4])).expect(413);
        assert!(refusal.text().contains("over 3 inline entities"), "{}", refusal.text());
        assert_eq!(linked(), json!([]));
        assert!(gateway.write(method, target, &JSON, body(&[1, 2, 3])).status < 300, "{target}");
        assert_eq!(linked(), json!([1, 2, 3]));
        database.execute("update kid set p_id = null");
    }
    let rows = Vec::from_iter((2..9).map(|id| json!({"id": id})));
    gateway.write("POST", "/api/p", &[], json!(rows)).ok();
    let spread = Vec::from_iter((10..14).map(|id| json!({"id": id, "kid": [{"id": id}]})));
    gateway.write("POST", "/api/p", &[], json!(spread)).assert_problem(413, "body_too_large", &[]);
}

#[test]
fn millions_of_members_are_refused_and_millions_of_numbers_are_stored() {
    let database = Database::new(FAMILY);
    let gateway = capped(&database, "limits.nested_entities = 10000");
    let body =
        |name: &str, count: usize| format!(r#"{{"id":1,"{name}":[{}1]}}"#, "1,".repeat(count - 1));
    for (method, target) in WRITES {
        gateway.write(method, target, &JSON, body("kid", 2_000_000)).expect(413);
    }
    gateway.write("PATCH", "/api/p/1", &[], body("numbers", 1_500_000)).expect(204);
    assert_eq!(database.json("select cardinality(numbers) from p"), 1_500_000);
}

#[test]
fn a_compressed_body_is_charged_as_it_inflates() {
    let database = Database::new(FAMILY);
    let gateway =
        capped(&database, "limits.all_bodies_bytes = 1000000\nlimits.body_bytes = 200000000");
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(&[b' '; 1 << 20]).unwrap();
    let bomb = encoder.finish().unwrap().repeat(150);

    let mut unfinished = gateway.connect();
    eventually("another body has taken the budget", || {
        unfinished = gateway.connect();
        unfinished.send_head("POST", "/api/p", &[JSON[0], "Content-Length: 900000"]);
        unfinished.send(" ".repeat(800_000));
        std::thread::sleep(std::time::Duration::from_millis(100));
        gateway.post("/api/p", &JSON, " ".repeat(300_000)).status == 503
    });
    let headers = [JSON[0], "Content-Encoding: gzip"];
    gateway.post("/api/p", &headers, bomb).assert_problem(503, "overloaded", &[]);
}

const NOTES: &str = "
    create table note (id int primary key, text text);
    insert into note values (1, repeat('x', 15000000)), (2, 'short'), (3, repeat('x', 100000000));
    create table page (id int primary key, text text);
    insert into page select n, repeat('x', case n when 1500 then 3000000 else 20 end) from generate_series(1, 1600) n";

#[test]
fn a_long_row_is_not_read_unless_there_is_room_and_it_is_wanted() {
    let database = Database::new(NOTES);
    let gateway = capped(&database, "limits.all_answers_bytes = 16000000");
    // The next row only shows that there is a next page.
    let page = gateway.get("/api/note?$limit=1&$offset=1").ok();
    assert_eq!((page.column("id"), page.link("next").is_some()), (json!([2]), true));

    let _slow = stalled(&gateway, "/api/note/1");
    for target in [
        "/api/note/3",
        "/api/note?id=3",
        "/v1/note/3",
        "/cdm/note/3",
        "/persistence/unit/entity/note/3",
    ] {
        assert_eq!(gateway.get(target).status, 503, "{target}");
        gateway.get("/api/note/2").ok();
    }
}

#[test]
fn a_stream_waits_for_room_rather_than_being_cut_off() {
    let database = Database::new(NOTES);
    let gateway = capped(&database, "limits.all_answers_bytes = 16000000");
    let slow = stalled(&gateway, "/api/note/1");
    let mut export = gateway.connect();
    export.send_head("GET", "/api/page", &[]);
    let (head, mut slow, mut body) = (export.read_head().ok(), Some(slow), Vec::new());
    let is_whole = export.read_body(&head, |piece| {
        body.extend_from_slice(piece);
        if slow.is_some() && String::from_utf8_lossy(&body).contains(r#""id":1499"#) {
            assert!(body.len() < 1_000_000);
            slow = None;
        }
    });
    assert!(is_whole && slow.is_none());
    assert_eq!(
        crate::support::parse(str::from_utf8(&body).unwrap()).as_array().unwrap().len(),
        1600
    );
}

#[test]
fn a_write_whose_answer_has_no_room_is_undone() {
    let database = Database::new(NOTES);
    let gateway = capped(&database, "limits.all_answers_bytes = 16000000");
    let headers = [JSON[0], "Prefer: return=representation", "Content-Length: 2"];
    let mut slow = gateway.connect();
    slow.send_head("PATCH", "/api/note/1", &headers);
    slow.send("{}");
    assert_eq!(slow.read_head().status, 200);

    let long = json!({"id": 4, "text": "y".repeat(2_000_000)});
    gateway.write("POST", "/api/note", &headers[..2], &long).assert_problem(503, "overloaded", &[]);
    assert_eq!(database.json("select count(*) from note where id = 4"), 0);
    gateway.write("POST", "/api/note", &[], &long).expect(204);
}

#[test]
fn a_long_run_of_separators_is_refused_in_little_memory() {
    let database = Database::new(&format!(
        "{FAMILY}; create table two (a int, b int, primary key (a, b));
         create table owner (id int primary key, a int, b int, time interval, foreign key (a, b) references two)"
    ));
    let gateway = capped(&database, "");
    let run = |piece: &str| piece.repeat(9_000_000 / piece.len());
    let batch = |request: serde_json::Value| json!({"requests": [request]}).to_string();
    let link = json!({"_link": {"href": format!("/entity/p/{}", run("+"))}});
    for (target, media_type, body, status) in [
        ("/api/$batch", "application/json", batch(json!({"method": "GET", "url": run("p/")})), 413),
        (
            "/api/$batch",
            "application/json",
            batch(json!({"method": "GET", "url": "p", "headers": {"Prefer": run("a,")}})),
            413,
        ),
        (
            "/api/$batch",
            "application/json",
            batch(json!({"method": "POST", "url": "p/$query", "body": run("id=1&")})),
            413,
        ),
        ("/api/kid", "text/csv", format!("id\n{}", run(",")), 400),
        (
            "/persistence/unit/entity/kid",
            "application/json",
            json!({"id": 1, "p": link}).to_string(),
            400,
        ),
        (
            "/v1/kid",
            "application/json",
            json!({"id": 9, "p": {"resourceUri": run("/")}}).to_string(),
            400,
        ),
        ("/v1/owner", "application/json", json!({"id": 9, "two": run(",")}).to_string(), 400),
        ("/api/owner", "application/json", json!({"id": 9, "time": run("1:")}).to_string(), 400),
    ] {
        gateway.post(target, &[&format!("Content-Type: {media_type}")], body).expect(status);
    }
    gateway
        .write("POST", "/api/owner", &[], json!({"id": 9, "time": "1:".repeat(600)}))
        .assert_problem(400, "invalid_value", &["1024 bytes"]);
}
