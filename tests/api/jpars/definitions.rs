//! Settings and definitions, and what they hide.

use serde_json::json;

use super::{STAFF, STAFF_SQL, Unit, XML, assert_error, crawler, reference};
use crate::definitions::{LIBRARY, run, serve};
use crate::support::{Database, Gateway, assert_refused, directory_of, eventually, rowgate};

#[test]
fn the_path_and_the_unit_are_settings_and_requests_are_counted() {
    let gateway = Gateway::with_settings(
        &STAFF,
        "server.public_url = 'https://example.org/hr'\n[dialect.jpars]\npath = '/app/persistence/'\nunit = 'my unit'",
    );
    let desk = gateway.json("/app/persistence/v2.0/my%20unit/entity/desk/2");
    assert_eq!(
        desk["links"][1]["href"],
        "https://example.org/hr/app/persistence/v2.0/my%20unit/entity/desk/2"
    );
    gateway.get("/persistence").assert_problem(404, "unknown_route", &[]);
    eventually("it is counted", || {
        gateway.metric(
            r#"rowgate_http_requests_total{dialect="jpars",method="GET",set="desk",status="200"}"#,
        ) == Some(1.0)
    });
    gateway.save("gateway.toml", "dialect.jpars = { enabled = false, path = '/app/persistence' }");
    gateway.await_status("/app/persistence", 404);
    for (path, word) in [
        ("/api/jpa", "overlaps /api"),
        ("/readyz", "overlaps"),
        ("/", "must be a path"),
        ("jpa", "must be a path"),
    ] {
        assert_refused(
            rowgate().args(["serve", &STAFF.url()]),
            format!("dialect.jpars.path = '{path}'"),
            &[word],
        );
    }
}

#[test]
fn a_bad_definition_is_refused_with_the_cause() {
    let database = Database::new(LIBRARY);
    for (toml, word) in [
        ("set.book.jpars.nme = 'B'", "did you mean `name`?"),
        ("set.book.jpars.name = 'B'\nset.tag.jpars.name = 'B'", "is taken"),
        ("set.book.association.tag.jpars = { pageable = false, limit = 3 }", "pageable = false"),
        ("query.q = { sql = 'delete from tag', jpars.limit = 3 }", "a query that writes"),
        ("query.q = { sql = 'select id from tag', jpars.entity = 'tag' }", "no column `label`"),
        ("query.q = { sql = 'select *, 1 as one from tag', jpars.entity = 'tag' }", "`one`"),
        ("query.q = { sql = 'table tag', jpars.entity = 'tags' }", "did you mean `tag`?"),
        (
            "set.tag.hidden = true\nquery.q = { sql = 'table tag', jpars.entity = 'tag' }",
            "cannot be read",
        ),
    ] {
        let (is_sound, _, said) =
            run("check", &database, directory_of(&[("schemas/api.toml", toml)]).path());
        assert!(!is_sound && said.contains(word), "{toml}: {said}");
    }
}

#[test]
fn no_answer_names_or_shows_what_is_hidden() {
    let (database, gateway) = serve(
        "set.author.property.pass_word.hidden = true\nset.audit_log.hidden = true\nset.book_tag.hidden = true
         set.book = { filter = 'not is_draft', association.tag.hidden = false }
         query.everyone.sql = 'select * from author'\nquery.books.sql = 'select * from book'
         query.whole.sql = 'select id, author from author'
         query.weak.sql = 'select id from author where length(PASS_WORD) < 10'
         query.checked.sql = 'select count(*) from audit_log'",
    );
    let mut answers = Vec::new();
    for (version, unit) in ["v1.0", "v2.0"].into_iter().zip(Unit::both(&gateway, &database)) {
        answers.extend(crawler::crawl(&gateway, version, 100).into_values());
        for (target, status) in [
            ("entity/author/1?fields=pass_wor,id", 200),
            ("entity/author/1/pass_wor", 404),
            ("entity/audit_lo/1", 404),
            ("query/audit_lo.findAll", 400),
            ("entity/book/4/audit_lo", 404),
            ("entity/book/3", 404),
            ("entity/book/3/tag", 404),
            ("metadata/query", 200),
        ] {
            answers.extend(
                [unit.get(target), unit.request("GET", target, &[XML])].map(|it| it.expect(status)),
            );
        }
        answers.push(unit.delete("entity/book/4").expect(409));
        answers.push(
            unit.send("POST", "entity/author", json!({"id": 1, "full_name": "a", "pass_wor": "x"}))
                .expect(400),
        );
        for target in [
            "entity/author/1/pass_word",
            "entity/audit_log/1",
            "entity/book/4/audit_log",
            "metadata/entity/audit_log",
            "entity/(hidden)/1",
            "entity/author/1/(hidden)",
        ] {
            unit.get(target).expect(404);
        }
        assert_eq!(unit.json("entity/author/1?fields=pass_word").get("pass_word"), None);
        for name in ["pass_word", "(hidden)"] {
            unit.send("POST", "entity/author", json!({"id": 1, "full_name": "a", name: "x"}))
                .expect(400);
        }
        assert_eq!(
            unit.column("query/books", "id"),
            database.column("select id from book where not is_draft")
        );
    }
    for answer in answers {
        let text = answer.text().to_lowercase();
        assert!(
            !["pass_word", "swordfish", "audit_log", "book_tag", "unfinished", "book/3"]
                .iter()
                .any(|word| text.contains(word)),
            "{text}"
        );
    }
}

#[test]
fn a_merge_leaves_alone_what_the_caller_cannot_read() {
    let (database, gateway) = serve(
        "set.author.property = { pass_word.write_only = true, born.read_only = true }
         set.book = { filter = 'not is_draft', property.shelf_code.hidden = true }
         set.author.filter = 'full_name <> $$Inkwell$$'",
    );
    database.execute("update author set born = '2000-01-01'");
    let (unit, before) = (Unit::new(&gateway, &database, "v2.0"), database.contents());
    unit.send(
        "POST",
        "entity/author",
        json!({"id": 1, "full_name": "Quill", "book": [reference("book/1"), reference("book/2")]}),
    )
    .ok();
    unit.send(
        "POST",
        "entity/tag",
        json!({"id": 1, "label": "plants", "book": [{"id": 1}, {"id": 2}]}),
    )
    .ok();
    let tides = unit.json("entity/book/4");
    assert_eq!((tides.get("author"), &tides["author_id"]), (None, &json!(2)));
    unit.send("POST", "entity/book", tides).ok();
    unit.send("POST", "entity/book", json!({"id": 3, "title": "taken"})).expect(409);
    unit.send("POST", "entity/author/1/book", reference("book/3")).expect(404);
    assert_eq!(database.contents(), before);
    unit.delete("entity/author/1/book").ok();
    assert_eq!(database.column("select id from book where author_id = 1"), json!([3]));
}

#[test]
fn operations_and_cascades_hold_for_a_graph() {
    let database = Database::new(STAFF_SQL);
    let gateway = Gateway::defined(
        &database,
        "set.project.operations = ['read']\nset.phone.operations = ['read']\nset.warning.operations = ['create']\nset.employee.association.address.jpars.cascade = false",
    );
    let (unit, before) = (Unit::new(&gateway, &database, "v1.0"), database.contents());
    let with = |member: &str, value| {
        let mut employee = unit.json("entity/employee/1");
        employee[member] = value;
        unit.send("POST", "entity/employee", employee)
    };
    with("address", json!({"id": 1, "city": "ignored"})).ok();
    with("address", json!({"city": "no key"})).expect(400);
    with("project", json!([{"id": 1, "title": "changed"}])).expect(403);
    with("project", json!([{"id": 9}])).expect(404);
    with("phone", json!([])).expect(403);
    for (method, target) in
        [("POST", "entity/project"), ("DELETE", "entity/project/1"), ("GET", "entity/warning/1")]
    {
        unit.send(method, target, json!({"id": 1})).expect(405);
    }
    unit.get("query/warning.findAll").expect(403);
    assert_eq!(database.contents(), before);
    assert_eq!(
        unit.send("POST", "entity/warning", json!({"id": 2, "employee_id": 1})).ok().text(),
        ""
    );
    assert_eq!(database.rows("warning"), json!(["(1,3)", "(2,1)"]));
}

#[test]
fn a_limit_shortens_pages_and_never_cuts_a_list_in_silence() {
    let (database, gateway) = serve("set.book = { default_limit = 1, max_limit = 3 }");
    let [one, two] = Unit::both(&gateway, &database);
    let page = two.json("query/book.findAll");
    assert_eq!((&page["limit"], &page["hasMore"]), (&json!(3), &json!(true)));
    assert_eq!(one.column("entity/author/1/book", "id"), json!([1, 2, 3]));
    assert_error(&one.get("query/book.findAll"), 400, 61999, &["over 3 rows", "first-result"]);
    assert_eq!(one.column("query/book.findAll?eclipselink.jdbc.first-result=3", "id"), json!([4]));
}
