//! `/api/{set}/{key}/{property}/$file`.

use serde_json::json;

use super::{member, serve_defined, with_store};

const COLUMNS: &str =
    "alter table note add scan uuid, add photo bytea, add photo_name text, add fixed bytea";
const FILES: &str =
    "[set.note.property]\nscan.file = true\nphoto.file_name = 'photo_name'\nfixed.read_only = true";

#[test]
fn a_file_is_put_read_in_parts_and_taken_out() {
    let database = with_store(COLUMNS);
    let (gateway, ann) =
        (serve_defined(&database, "database.pool_size = 1", FILES), member("ann", 1));
    let bytes = Vec::from_iter((0..700_000_u32).map(|it| (it % 251) as u8));
    for property in ["scan", "photo"] {
        let target = format!("/api/note/1/{property}/$file");
        gateway.request("GET", &target, &[&ann]).assert_problem(404, "not_found", &["no file"]);
        gateway
            .connect()
            .request_with_body(
                "PUT",
                &target,
                &[&ann, "Content-Disposition: attachment; filename=\"a b.bin\""],
                &bytes,
            )
            .expect(204);
        let whole = gateway.request("GET", &target, &[&ann]).ok();
        assert!(
            whole.body == bytes
                && whole.header("content-disposition") == Some("attachment; filename=\"a b.bin\"")
        );
        assert!(
            gateway.request("GET", &format!("/v1/note/1/download/{property}"), &[&ann]).ok().body
                == bytes
        );
        assert!(
            gateway.request("GET", &target, &[&ann, "Range: bytes=262000-262199"]).expect(206).body
                == bytes[262_000..262_200]
        );
        assert_eq!(
            gateway.request("HEAD", &target, &[&ann]).header("content-length"),
            Some("700000")
        );

        let put = |condition: &str| gateway.write("PUT", &target, &[&ann, condition], "new").status;
        let current = format!("If-Match: {}", whole.header("etag").unwrap());
        assert_eq!(
            [put("If-None-Match: *"), put("If-Match: \"old\""), put(&current), put(&current)],
            [412, 412, 204, 412]
        );
        assert_eq!(
            put(&format!(
                "If-Match: {}",
                gateway.request("GET", "/api/note/1", &[&ann]).header("etag").unwrap()
            )),
            204
        );
        assert_eq!(gateway.request("GET", &target, &[&ann]).ok().text(), "new");

        gateway.request("DELETE", &target, &[&ann]).expect(204);
        assert_eq!(
            database.json(&format!(
                "select json_build_array({property}, photo_name, n) from note where id = 1"
            )),
            json!([null, null, 100])
        );
        assert_eq!([put("If-Match: *"), put("If-None-Match: *")], [412, 204]);
    }
    assert!(gateway.request("GET", "/openapi.json", &[&ann]).json()["paths"]["/api/note/{id}/scan/$file"]["put"].is_object());
}

#[test]
fn the_rows_policies_hold_and_a_refused_upload_leaves_nothing() {
    let database = with_store(&format!(
        "{COLUMNS}; create policy locked on note as restrictive for update using (id <> 2); alter table note add check (n <> 300 or scan is null)"
    ));
    let (gateway, ann, bob) = (
        serve_defined(&database, "limits.upload_bytes = 10", FILES),
        member("ann", 1),
        member("bob", 2),
    );
    gateway.write("PUT", "/api/note/1/scan/$file", &[&ann], "ann's").expect(204);
    let stored = database.contents();
    for method in ["GET", "PUT", "DELETE"] {
        gateway.write(method, "/api/note/1/scan/$file", &[&bob], "").expect(404);
        gateway.write(method, "/api/note/1/scan/$file", &[], "").expect(401);
        gateway.write(method, "/api/note/1/n/$file", &[&ann], "").assert_problem(
            404,
            "unknown_route",
            &["holds no file"],
        );
        gateway.write(method, "/api/note/1/scan/$file?n=5", &[&ann], "").expect(400);
    }
    gateway.write("PUT", "/api/note/2/scan/$file", &[&ann], "x").expect(404);
    gateway.write("PUT", "/api/note/3/scan/$file", &[&bob], "x").assert_problem(
        400,
        "failed_check",
        &[],
    );
    gateway.write("PUT", "/api/note/1/fixed/$file", &[&ann], "x").expect(403);
    gateway.write("PUT", "/api/note/1/scan/$file", &[&ann], "eleven bytes").expect(413);
    gateway.write("PUT", "/api/note/1/scan/$file", &[&ann, "Prefer: tx=rollback"], "x").expect(204);
    gateway.write("POST", "/api/note/1/scan/$file", &[&ann], "x").expect(405);
    gateway
        .write(
            "POST",
            "/api/$batch",
            &[&ann],
            json!({"requests": [{"method": "DELETE", "url": "note/1/scan/$file"}]}),
        )
        .expect(400);
    assert_eq!(database.contents(), stored);
}
