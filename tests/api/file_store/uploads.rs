use serde_json::json;

use super::{CHUNK, FILES, MULTIPART, attach, multipart, noise, serve, upload_id};
use crate::support::{Gateway, eventually};

#[test]
fn a_file_comes_back_byte_for_byte_through_another_gateway() {
    let (database, gateway) = serve("");
    let other = Gateway::defined(&database, FILES);
    for length in [0, 1, CHUNK, CHUNK + 1, 5 * CHUNK + 7] {
        let content = noise(length);
        attach(&gateway, 1, "paper", &[], &content);
        attach(&gateway, 1, "photo", &[], &content);
        attach(
            &gateway,
            1,
            "copy",
            &[MULTIPART],
            multipart(&[("name=\"note\"", b"x"), ("name=\"f\"; filename=\"a\"", &content)]),
        );
        for field in ["paper", "photo", "copy"] {
            let answer = other
                .request("GET", &format!("/v1/cat/1/download/{field}"), &["Accept-Encoding: gzip"])
                .ok();
            assert!(answer.body == content, "{field} of {length}");
            assert_eq!(answer.header("content-length"), Some(&*length.to_string()));
        }
        let stored: Vec<u8> =
            database.connect().query_one("select photo from cat where id = 1", &[]).unwrap().get(0);
        assert!(stored == content);
    }
    assert_eq!(other.metric("rowgate_aborted_streams_total"), Some(0.0));
}

#[test]
fn a_linked_file_is_shown_kept_and_unlinked() {
    let (database, gateway) = serve("");
    let [paper, photo] = ["paper?fileName=a.txt", "photo?fileName=b.txt"]
        .map(|it| upload_id(gateway.post(&format!("/v1/cat/upload/{it}"), &[], "x")));
    gateway
        .write("POST", "/v1/cat", &[], json!({"paper": paper, "photo": {"identifier": photo}}))
        .expect(201);
    let (cat, before) = (gateway.json("/v1/cat/3"), database.rows("cat"));
    let url = |field: &str| format!("http://{}/v1/cat/3/download/{field}", gateway.address);
    assert_eq!(
        cat,
        json!({"id": 3, "name": null, "copy": null,
               "paper": {"resourceUri": url("paper"), "identifier": paper, "fileName": "a.txt"},
               "photo": {"resourceUri": url("photo"), "identifier": cat["photo"]["identifier"], "fileName": "b.txt"}})
    );
    assert_eq!(gateway.json("/v1/cat?page=3&size=1")["_embedded"]["cats"], json!([cat]));
    assert_eq!(before[2], format!(r#"(3,,{paper},,"\\x78",b.txt)"#));
    gateway.write("PUT", "/v1/cat/3", &[], &cat).expect(204);

    database
        .execute(&format!("update rowgate.store_file set expires_at = now() where id = '{photo}'"));
    let unknown = "00000000-0000-4000-8000-000000000000";
    for (field, id) in [
        ("paper", unknown),
        ("copy", "x"),
        ("copy", &paper),
        ("photo", &photo),
        ("photo", cat["photo"]["identifier"].as_str().unwrap()),
    ] {
        let refusal =
            gateway.write("PATCH", "/v1/cat/1", &[], json!({"name": "x", field: id})).expect(400);
        assert_eq!(refusal.faults(), json!([[null, field, "unknown_upload"]]));
    }
    gateway.write("PATCH", "/api/cat/3", &[], json!({"photo": photo})).assert_problem(
        400,
        "invalid_value",
        &["only HAL"],
    );
    assert_eq!(database.rows("cat"), before);

    gateway.write("PUT", "/v1/cat/3", &[], "{}").expect(204);
    assert_eq!(database.rows("cat")[2], "(3,,,,,)");
    for target in ["3/download/paper", "3/download/photo", "9/download/paper"] {
        gateway.get(&format!("/v1/cat/{target}")).assert_problem(404, "not_found", &[]);
    }
    gateway.post("/v1/cat/upload/name", &[], "x").assert_problem(404, "unknown_route", &[]);
}

#[test]
fn each_file_endpoint_can_be_off() {
    let (_database, gateway) = serve("");
    attach(&gateway, 1, "paper", &[], "x");
    gateway.save(
        "schemas/api.toml",
        &format!(
            "{FILES}paper.hal.methods = ['GET', 'POST_FILE']\ncopy.hal.methods = ['GET_FILE']"
        ),
    );
    gateway.post_reload().ok();
    assert_eq!(
        Vec::from_iter(gateway.json("/v1/cat/1")["paper"].as_object().unwrap().keys()),
        ["identifier"]
    );
    gateway.get("/v1/cat/1/download/paper").assert_problem(404, "unknown_route", &[]);
    gateway.get("/v1/cat/1/download/copy").assert_problem(404, "not_found", &[]);
    assert_eq!(
        ["paper", "copy"].map(|it| gateway.post(&format!("/v1/cat/upload/{it}"), &[], "x").status),
        [201, 404]
    );
}

#[test]
fn an_upload_that_fails_leaves_no_chunks() {
    let limit = 3 * CHUNK;
    let (database, gateway) =
        serve(&format!("limits.upload_bytes = {limit}\nlimits.body_bytes = 10"));
    let (target, content) = ("/v1/cat/upload/paper", noise(limit + 1));
    let file: (&str, &[u8]) = ("filename=\"a\"", &content[..2 * CHUNK]);

    let mut announced = gateway.connect();
    announced.send_head("POST", target, &[&format!("Content-Length: {}", limit + 1)]);
    announced.read().assert_problem(413, "body_too_large", &[&limit.to_string()]);
    let mut unannounced = gateway.connect();
    unannounced.send_head("POST", target, &["Transfer-Encoding: chunked"]);
    unannounced.send([format!("{:x}\r\n", content.len()).as_bytes(), &content].concat());
    unannounced.read().expect(413);

    let mut cut_off = gateway.connect();
    cut_off.send_head("POST", target, &[&format!("Content-Length: {limit}")]);
    cut_off.send(&content[..limit - 1]);
    eventually("chunks are written", || database.backends("backend_xid is not null") == 1);
    drop(cut_off);
    eventually("they are undone", || database.backends("backend_xid is not null") == 0);

    for (headers, body, status, word) in [
        (MULTIPART, multipart(&[file, ("filename=\"b\"", b"x")]), 400, "several files"),
        (MULTIPART, multipart(&[file])[..2 * CHUNK].to_vec(), 400, "incomplete"),
        (MULTIPART, multipart(&[("name=\"note\"", b"x")]), 400, "No part"),
        ("Content-Type: multipart/form-data", vec![], 400, "boundary"),
        ("Content-Encoding: gzip", vec![], 415, "Content-Encoding"),
        ("Content-Disposition: attachment; filename*=UTF-8''%00", file.1.to_vec(), 400, "NUL"),
    ] {
        assert!(
            gateway.post(target, &[headers], body).expect(status).text().contains(word),
            "{word}"
        );
    }
    let count = "select (select count(*) from rowgate.store_chunk) + (select count(*) from rowgate.store_file)";
    assert_eq!(database.json(count), 0);
    gateway.post(target, &[], &content[..limit]).expect(201);
    assert_eq!(database.json(count), 3 + 1);
}

#[test]
fn a_multipart_body_cannot_fill_the_memory() {
    let (_database, gateway) = serve("");
    let mut connection = gateway.connect();
    connection.send_head("POST", "/v1/cat/upload/paper", &[MULTIPART, "Content-Length: 100000000"]);
    connection.send(vec![b'x'; (4 << 20) + 1]);
    connection.read().assert_problem(400, "bad_body", &["no file"]);
}

#[test]
fn a_file_field_is_one_in_every_set_that_has_its_column() {
    let (database, gateway) = serve("");
    database.execute("create table kitten () inherits (cat); insert into kitten (id) values (7); create view seen as select id, paper as p from cat");
    gateway.save("schemas/api.toml", "set.seen = { key = ['id'], property.p.file = true }");
    gateway.post_reload().ok();
    let stranger = "00000000-0000-4000-8000-000000000000";
    for target in ["/api/cat/1", "/api/kitten?id=7"] {
        gateway.write("PATCH", target, &[], json!({"paper": stranger})).assert_problem(
            400,
            "unknown_upload",
            &[],
        );
    }
    let id = upload_id(gateway.post("/v1/seen/upload/p", &[], "x"));
    gateway.write("PATCH", "/api/kitten?id=7", &[], json!({"paper": id})).ok();
    assert_eq!(gateway.get("/v1/cat/7/download/paper").ok().text(), "x");
}
