use serde_json::json;

use super::{serve, shop};
use crate::support::{Gateway, eventually, rowgate};

fn tag(gateway: &Gateway, target: &str) -> String {
    gateway.get(target).ok().header("etag").unwrap().to_owned()
}

#[test]
fn a_read_is_not_modified_until_anything_in_it_is() {
    let (database, gateway) = shop();
    let target = "/api/product/1?$expand=category";
    let held = tag(&gateway, target);
    let ask = |target: &str, tags: &str| {
        gateway.request("GET", target, &[&format!("If-None-Match: {tags}")])
    };
    for tags in [&held, &format!("\"other\", W/{held}"), "*"] {
        let answer = ask(target, tags).expect(304);
        assert_eq!((answer.header("etag"), answer.text()), (Some(held.as_str()), ""));
    }
    ask("/api/product/1", &held).ok();
    ask(&format!("{target}&$format=csv"), &held).ok();
    database.execute("update category set name = 'Tea' where id = 3");
    ask(target, &held).ok();
}

#[test]
fn a_write_needs_the_version_that_it_names() {
    let (database, gateway) = shop();
    let put =
        |header: String| gateway.write("PUT", "/api/product/3", &[&header], json!({"stock": 140}));
    let held = tag(&gateway, "/api/product/3?$select=title&$format=xml");
    put(format!("If-Match: W/{held}")).expect(412);
    put(format!("If-Match: {}", held.trim_matches('"'))).assert_problem(
        400,
        "invalid_parameter",
        &["double quotes"],
    );
    put("If-None-Match: *".into()).expect(412);
    put(format!("If-Match: \"other\", {held}")).expect(204);
    put(format!("If-Match: {held}")).assert_problem(412, "precondition_failed", &[]);
    put("If-Match: *".into()).expect(204);
    let inline = |body| gateway.write("PUT", "/api/product/3", &["If-Match: *"], body);
    inline(json!({"category": {"id": 3}})).expect(204);
    for unguarded in [json!({"category": {"id": 3, "name": "Stale"}}), json!({"tag": [1]})] {
        inline(unguarded).assert_problem(400, "bad_body", &["$batch"]);
    }
    gateway.request("GET", "/api/product/3", &[&format!("If-Match: {held}")]).expect(412);

    let held = format!("If-Match: {}", tag(&gateway, "/api/purchase/1"));
    database.execute("update purchase set note = null where id = 1");
    gateway.request("DELETE", "/api/purchase/1", &[&held]).expect(412);
    gateway.request("DELETE", "/api/purchase/99", &[&held]).expect(404);
    gateway
        .request(
            "DELETE",
            "/api/purchase/1",
            &[&format!("If-Match: {}", tag(&gateway, "/api/purchase/1"))],
        )
        .expect(204);
}

#[test]
fn of_fifty_updates_with_one_tag_exactly_one_wins() {
    let (database, owner) = serve(
        "create role some_columns login password 'p';
         create table t (id int primary key, n int, secret int) partition by hash (id);
         create table t0 partition of t for values with (modulus 1, remainder 0);
         insert into t values (1, -1, 0);
         grant select (id, n), update (n) on t to some_columns",
    );
    let limited = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url_as("some_columns", "p")]),
        "",
    );
    for (gateway, values) in [(&owner, 0..50), (&limited, 50..100)] {
        let header = format!("If-Match: {}", tag(gateway, "/api/t/1"));
        let mut holder = database.connect();
        holder.batch_execute("begin; select from t for update").unwrap();
        let outcomes: Vec<(u16, i32)> = std::thread::scope(|scope| {
            let header = &header;
            let racers: Vec<_> = values
                .map(|n| {
                    scope.spawn(move || {
                        (gateway.write("PUT", "/api/t/1", &[header], json!({"n": n})).status, n)
                    })
                })
                .collect();
            eventually("they all wait for the row", || {
                database.backends("wait_event_type = 'Lock'") == 10
            });
            holder.batch_execute("rollback").unwrap();
            racers.into_iter().map(|racer| racer.join().unwrap()).collect()
        });
        let others: Vec<_> = outcomes.into_iter().filter(|(status, _)| *status != 412).collect();
        assert_eq!(json!(others), json!([[204, database.json("select n from t")]]));
    }
}

#[test]
fn each_coding_has_its_own_tag_and_every_tag_goes_on_working() {
    let (_database, gateway) = serve(
        "create table t (id int primary key, s text); insert into t values (1, repeat('x', 999))",
    );
    for target in ["/api/t/1", "/v1/t/1", "/cdm/t/1"] {
        let get = |coding: &str, tag: &str| {
            gateway.request(
                "GET",
                target,
                &[&format!("Accept-Encoding: {coding}"), &format!("If-None-Match: {tag}")],
            )
        };
        let [plain, gzip, zstd] = ["identity", "gzip", "zstd"]
            .map(|it| get(it, "\"none\"").header("etag").unwrap().to_owned());
        assert!(plain != gzip && gzip != zstd && zstd != plain, "{target}");
        for (coding, tag) in
            [("identity", &plain), ("gzip", &gzip), ("zstd", &zstd), ("gzip", &plain)]
        {
            let answer = get(coding, tag).expect(304);
            assert_eq!(answer.header("etag"), Some(&**tag));
            assert!(
                answer.headers.contains(&("vary".into(), "accept-encoding".into())),
                "{answer:?}"
            );
        }
        get("identity", &gzip).expect(200);
        let method = if target.starts_with("/cdm") { "POST" } else { "PATCH" };
        let write = || {
            gateway
                .write(
                    method,
                    target,
                    &[&format!("If-Match: {gzip}")],
                    json!({"s": target.repeat(99)}),
                )
                .status
        };
        assert!(write() < 300 && write() == 412, "{target}");
    }
}
