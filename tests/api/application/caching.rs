//! The ETags of lists, and `cache_control`.

use super::{ACCEPT_JSON, LISTS, member, notes, serve, serve_defined, settings};
use crate::support::http::Response;
use crate::support::{assert_refused_in, directory_of, rowgate};

fn all(answer: &Response, name: &str) -> Vec<String> {
    let lines = answer.headers.iter().filter(|it| it.0 == name);
    let mut items = Vec::from_iter(lines.flat_map(|it| it.1.split(", ").map(str::to_owned)));
    items.sort();
    items
}

#[test]
fn a_list_has_a_tag_that_covers_its_rows_its_count_and_its_links() {
    let database = notes("insert into note (org, n) select 1, 1 from generate_series(1, 30)");
    let (gateway, ann) = (serve(&database, ""), member("ann", 1));
    let get = |target: &str, more: &[&str]| {
        gateway.request("GET", target, &[&[&*ann, ACCEPT_JSON], more].concat())
    };
    let condition =
        |answer: &Response| format!("If-None-Match: \"other\", {}", answer.header("etag").unwrap());
    for target in LISTS.into_iter().chain([
        "/api/note?$limit=1",
        "/api/topic/1/note",
        "/api/note?$format=csv",
    ]) {
        for coding in ["Accept-Encoding: identity", "Accept-Encoding: gzip"] {
            let first = get(target, &[coding]).ok();
            let again = get(target, &[coding, &condition(&first)]).expect(304);
            assert_eq!(
                (again.body.len(), again.header("etag"), again.header("cache-control")),
                (0, first.header("etag"), Some("private")),
                "{target}"
            );
            assert!(
                all(&first, "vary").iter().all(|name| all(&again, "vary").contains(name))
                    && all(&first, "vary").contains(&"accept".into()),
                "{target}"
            );
        }
        let first = get(target, &[]);
        assert_eq!(
            gateway.request("HEAD", target, &[&ann, ACCEPT_JSON]).header("etag"),
            first.header("etag")
        );
        database.execute("update note set n = n + 1 where id = 1");
        get(target, &[&condition(&first)]).ok();
    }
    for target in ["/api/note?$limit=1", "/api/note?$limit=33&$count=false"] {
        database.execute("delete from note where id > 33; insert into note (org) values (1)");
        let first = get(target, &[]);
        database.execute("insert into note (org) values (1)");
        assert_eq!(get(target, &[&condition(&first)]).ok().body, first.body);
    }
}

#[test]
fn a_list_of_up_to_a_thousand_rows_and_a_mebibyte_has_a_tag() {
    let database = notes(
        "create table item as select g as id, repeat('x', 900) as text from generate_series(1, 1300) g; alter table item add primary key (id)",
    );
    let (gateway, ann) = (serve(&database, ""), member("ann", 1));
    for count in ["true", "false"] {
        for (query, has_tag) in [
            ("id=<=1000", true),
            ("id=<=1000&$limit=5000", true),
            ("id=0", true),
            ("id=>0", false),
            ("$limit=700&$compute=text%20as%20again", false),
        ] {
            let answer =
                gateway.request("GET", &format!("/api/item?{query}&$count={count}"), &[&ann]).ok();
            assert_eq!(answer.header("etag").is_some(), has_tag, "{query} {count}");
        }
    }
}

#[test]
fn an_answer_to_credentials_is_private_unless_all_that_it_reads_is_public() {
    let database = notes(
        "create table diary (id int primary key, topic_id int references topic); create function one() returns int stable return 1; create function bump() returns int return 1",
    );
    let definitions = "
        set.topic.cache_control = 'Public, max-age=60'
        set.note.cache_control = 'max-age=5'
        set.diary.cache_control = 'no-store'
        function.one.cache_control = 'max-age=7'
        query.all = { sql = 'select 1 as a', cache_control = 'public, s-maxage=9' }";
    let (gateway, ann) = (serve_defined(&database, "", definitions), member("ann", 1));
    for (target, expected) in [
        ("/api/topic", "public, max-age=60"),
        ("/api/topic/1", "public, max-age=60"),
        ("/api/topic/count", "public, max-age=60"),
        ("/v1/topic", "public, max-age=60"),
        ("/api/topic?$apply=groupby((name))", "public, max-age=60"),
        ("/api/note", "private, max-age=5"),
        ("/api/topic?$expand=note", "private, max-age=60"),
        ("/api/topic?$filter=note/any()", "private, max-age=60"),
        ("/api/note/1/topic", "private, max-age=60"),
        ("/api/topic?$expand=diary", "no-store"),
        ("/api/$functions/one", "private, max-age=7"),
        ("/api/$queries/all", "public, s-maxage=9"),
        ("/api/topic/9", "private"),
        ("/api/topic?nme=1", "private"),
        ("/api/topic/metadata", "private"),
    ] {
        let answer = gateway.request("GET", target, &[&ann]);
        let lines = Vec::from_iter(
            answer.headers.iter().filter(|it| it.0 == "cache-control").map(|it| it.1.as_str()),
        );
        assert!(lines == [expected], "{target}: {lines:?}");
        assert!(all(&answer, "vary").contains(&"authorization".into()));
    }
    assert_eq!(gateway.get("/api/$functions/one").header("cache-control"), Some("max-age=7"));
    assert_eq!(
        gateway.write("POST", "/api/$functions/one", &[&ann], "{}").header("cache-control"),
        Some("private")
    );
    let tag = format!("If-None-Match: {}", gateway.get("/api/topic/1").header("etag").unwrap());
    assert_eq!(
        gateway.request("GET", "/api/topic/1", &[&tag]).expect(304).header("cache-control"),
        Some("public, max-age=60")
    );

    for (definition, word) in [
        ("set.topic.cache_control = 'maxage=60'", "`max-age`"),
        ("set.topic.cache_control = 'max-age=soon'", "seconds"),
        ("set.topic.cache_control = \"public\\r\\nX: y\"", "not a directive"),
        ("set.topic.cache_control = 'public, private'", "both"),
        ("function.bump.cache_control = 'max-age=1'", "VOLATILE"),
        ("query.q = { sql = 'delete from note', cache_control = 'public' }", "writes"),
    ] {
        let directory =
            directory_of(&[("gateway.toml", &*settings("")), ("schemas/api.toml", definition)]);
        assert_refused_in(rowgate().args(["serve", &database.url()]), directory.path(), &[word]);
    }
}

#[test]
fn an_error_or_a_cookie_from_sql_is_not_public() {
    let database = notes(
        "create function says(name text, value text) returns text stable return set_config(name, value, true);",
    );
    let gateway = serve_defined(
        &database,
        "database.request_context = true",
        "function.says.cache_control = 'public, max-age=60'",
    );
    let directives =
        |query: &str| all(&gateway.get(&format!("/api/$functions/says?{query}")), "cache-control");
    assert_eq!(directives("name=response.status&value=203"), ["max-age=60", "public"]);
    assert_eq!(directives("name=response.status&value=503"), ["private"]);
    assert_eq!(directives(r#"name=response.headers&value=[{"set-cookie":"a"}]"#), ["private"]);
}
