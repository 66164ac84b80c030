//! What is hidden is unreachable.

use serde_json::json;

use super::{LIBRARY, names, serve};
use crate::support::{Database, Gateway, spaced};

#[test]
fn sets_are_hidden_one_by_one_by_pattern_or_unless_defined() {
    let database = Database::new(LIBRARY);
    for (toml, served) in [
        ("set.tag.hidden = true", json!(["audit_log", "author", "book", "book_tag", "shelf"])),
        (
            "catalog.hide = ['a*', 'public.?ag']\nset.author.hidden = false\nset.audit_log = {}",
            json!(["author", "book", "book_tag", "shelf"]),
        ),
        ("catalog.only_defined = true\n[set.book]\n[set.'public.tag']", json!(["book", "tag"])),
        ("catalog.expose = ['book*']\n[set.shelf]", json!(["book", "book_tag", "shelf"])),
    ] {
        assert_eq!(Gateway::defined(&database, toml).column("/api", "name"), served, "{toml}");
    }
    let gateway = Gateway::defined(
        &database,
        "[set.book]\nonly_defined = true\nproperty = { id = {}, title = {} }\nassociation.tag = {}",
    );
    assert_eq!(
        gateway.json("/api/book/1?$expand"),
        json!({"id": 1, "title": "Moss", "tag": [{"id": 1, "label": "plants"}]})
    );
}

#[test]
fn no_answer_names_or_shows_what_is_hidden() {
    let database = Database::new(&format!(
        "{LIBRARY}
         alter table author add constraint pass_word_is_long check (length(pass_word) > length(full_name));
         alter table author add constraint no_pass_word_in_name check (full_name <> 'taken');
         create view people as select id, pass_word as hint, full_name from author;
         create view again as select hint as clue from people union all select 'none';
         create view whole as select id, author from author;
         create view odd as select upper(pass_word) as loud, id, pass_word as copy from author;
         create view packed_rows as select id, to_jsonb(author) as doc from author;
         create view nested as select (select max(hint) from people) as most, lower(word) as small from (select pass_word as word from author) inner_one;
         create view spread as select part from author, unnest(array[pass_word]) part;
         create table visit (id int, pass_word text) partition by list (id);
         create table visit_1 partition of visit default;
         insert into visit values (1, 'swordfish');
         create view first_visits as select * from visit_1;
         create function visits() returns setof visit_1 stable language sql as 'table visit_1';
         create function authors() returns setof author stable language sql as 'table author';
         create function packed() returns author[] stable language sql as 'select array_agg(author) from author';
         create function entries() returns setof audit_log stable language sql as 'table audit_log'"
    ));
    let gateway = Gateway::defined(
        &database,
        "set.author.property.pass_word.hidden = true\nset.audit_log.hidden = true\nset.book_tag.hidden = true
         set.visit.property.pass_word.hidden = true
         query.everyone.sql = 'select * from author union all table author'\nquery.folk.sql = 'select * from people'",
    );
    let mut answers = Vec::new();
    for set in gateway.column("/api", "name").as_array().unwrap() {
        for rest in ["/metadata", "?$expand&$links", "?$format=csv", "?$format=xml"] {
            answers.push(gateway.get(&format!("/api/{}{rest}", set.as_str().unwrap())).ok());
        }
    }
    for target in [
        "",
        "/$functions",
        "/$queries",
        "/$functions/authors?$expand",
        "/$queries/everyone",
        "/$queries/folk",
    ] {
        answers.push(gateway.get(&format!("/api{target}")).ok());
    }
    // Each is one slip away from a hidden name, or uses one where the answer does not repeat it.
    for target in [
        "audit_lo",
        "author?pass_wor=1",
        "author?$sort=pass_wor",
        "book?$expand=audit_lo",
        "book/1/book_ta",
        "$functions/entries",
        "$functions/packed",
        "$functions/visits",
    ] {
        answers.push(gateway.get(&format!("/api/{target}")));
        assert!(matches!(answers.last().unwrap().status, 400 | 404), "{target}");
    }
    answers.push(gateway.delete("/api/book/4?$cascade=true").expect(409));
    answers.push(
        gateway
            .write("PATCH", "/api/author/1", &[], json!({"full_name": "A name that is too long"}))
            .expect(400),
    );
    answers.push(
        gateway.write("PATCH", "/api/author/1", &[], json!({"full_name": "taken"})).expect(400),
    );
    answers
        .push(gateway.write("PATCH", "/api/author/1", &[], json!({"pass_wor": "x"})).expect(400));
    answers.push(
        gateway
            .write("POST", "/api/author", &["Content-Type: text/csv"], "full_name,pass_wor\na,b")
            .expect(400),
    );
    for answer in answers {
        let text = answer.text().to_lowercase();
        assert!(
            !["pass_word", "swordfish", "audit_log", "book_tag"]
                .iter()
                .any(|word| text.contains(word)),
            "{text}"
        );
    }

    for target in [
        "author?$select=pass_word",
        "author?pass_word=x",
        "book?author/pass_word=x",
        "book?$sort=author/pass_word",
        "book?$filter=audit_log/any()",
        "author?$apply=groupby((pass_word))",
        "book?$expand=tag",
        "author?$select=(hidden)",
    ] {
        gateway.get(&spaced(&format!("/api/{target}"))).expect(400);
    }
    for target in [
        "audit_log",
        "audit_log/1",
        "audit_log/metadata",
        "book/4/audit_log",
        "author/1/pass_word/$value",
        "(hidden)",
    ] {
        gateway.get(&format!("/api/{target}")).expect(404);
    }
    for name in ["pass_word", "(hidden)"] {
        gateway.write("PATCH", "/api/author/1", &[], json!({name: "a new password"})).expect(400);
    }
    assert_eq!(gateway.json("/api/author?$search=swordfish"), json!([]));
}

#[test]
fn an_operator_can_show_a_copy_on_purpose_and_the_rest_of_a_view_is_served() {
    let database = Database::new(&format!(
        "{LIBRARY} create view masked as select left(pass_word, 1) as pass_word from author;
         create view sly as select reverse(pass_word) as word, upper(full_name) as loud from author"
    ));
    let gateway = Gateway::defined(
        &database,
        "set.author.property.pass_word.hidden = true\nset.masked.property.pass_word.hidden = false
         query.reminder.sql = 'select pass_word as reminder from author where id = :id'",
    );
    assert_eq!(gateway.column("/api/masked", "pass_word"), json!(["s", "o"]));
    assert_eq!(gateway.json("/api/$queries/reminder?id=2"), json!([{"reminder": "opensesame"}]));
    assert_eq!(gateway.json("/api/sly"), json!([{"loud": "QUILL"}, {"loud": "INKWELL"}]));
}

#[test]
fn a_hidden_key_gives_way_to_the_next() {
    let database = Database::new(
        "create table t (id serial primary key, code text not null unique); insert into t (code) values ('a')",
    );
    let gateway = Gateway::defined(&database, "set.t.property.id.hidden = true");
    assert_eq!(gateway.json("/api/t/a"), json!({"code": "a"}));
    assert!(
        gateway
            .write("POST", "/api/t", &[], json!({"code": "b"}))
            .header("location")
            .unwrap()
            .ends_with("/t/b")
    );
}

#[test]
fn an_association_outlives_its_hidden_column_or_junction_only_if_that_is_said() {
    let hidden = "set.book_tag.hidden = true\nset.book.property.author_id.hidden = true\n";
    assert_eq!(names(&serve(hidden).1, "book", "associations"), json!(["audit_log"]));

    let (database, gateway) = serve(&format!(
        "{hidden}set.book.association = {{ author.hidden = false, tag.hidden = false }}"
    ));
    assert_eq!(
        gateway.json(
            "/api/book?$offset=3&$select=title&$expand=author($select=full_name),tag($select=label)"
        ),
        json!([{"title": "Tides", "id": 4, "author": {"full_name": "Inkwell"}, "tag": [{"label": "sea"}]}])
    );
    let metadata = gateway.get("/api/book/metadata");
    assert!(!metadata.text().contains("author_id") && !metadata.text().contains("book_tag"));

    gateway
        .write("POST", "/api/book", &[], json!({"title": "Reeds", "author": 2, "tag": [1, 2]}))
        .expect(204);
    gateway.write("POST", "/api/book/5/tag", &[], json!({"id": 1})).expect(204);
    gateway.delete("/api/book/5/tag/2").expect(204);
    gateway.write("PATCH", "/api/book/5", &[], json!({"author": null})).assert_problem(
        400,
        "invalid_value",
        &["unlink"],
    );
    assert_eq!(
        database.column(
            "select array[author_id, tag_id] from book join book_tag on book_id = id where id = 5"
        ),
        json!([[2, 1]])
    );
    gateway.delete("/api/book/5/author").expect(204);
    gateway
        .write("PUT", "/api/book/5", &[], gateway.json("/api/book/5?$expand=author,tag"))
        .expect(204);
}
