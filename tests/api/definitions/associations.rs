//! Declared associations, and compositions.

use serde_json::json;

use super::{names, serve};
use crate::support::{Database, Gateway};

const SHELVED: &str = "
    [set.book.association.shelf]
    kind = 'many_to_one'
    target = 'shelf'
    columns = ['shelf_code']
    [set.shelf.association.books]
    kind = 'one_to_many'
    target = 'book'
    target_columns = ['shelf_code']
";

#[test]
fn declared_associations_are_read_and_written_as_others_are() {
    let (database, gateway) = serve(&format!(
        "{SHELVED}
         [set.author.association.shelves]
         kind = 'many_to_many'
         target = 'shelf'
         via = 'book'
         via_columns = ['author_id']
         via_target_columns = ['shelf_code']"
    ));
    assert_eq!(gateway.json("/api/book/2/shelf")["room"], "attic");
    assert_eq!(gateway.column("/api/shelf/a/books?shelf/room=hall", "id"), json!([1, 3, 4]));
    assert_eq!(gateway.column("/api/author/1/shelves", "code"), json!(["a", "b"]));
    gateway
        .write("POST", "/api/shelf", &[], json!({"code": "c", "books": [{"title": "Reeds"}]}))
        .expect(204);
    gateway.write("POST", "/api/author/2/shelves", &[], json!({"code": "a"})).expect(204);
    assert_eq!(database.column("select shelf_code from book where id > 4"), json!(["c"]));
}

#[test]
fn a_one_to_many_with_no_foreign_key_is_a_composition_unless_told_otherwise() {
    for (rest, left) in [
        ("", json!([1, 3, 4])),
        ("composition = false", json!([1, 2, 3, 4])),
        ("[set.book]\noperations = ['read']", json!([1, 2, 3, 4])),
    ] {
        let (database, gateway) = serve(&format!("{SHELVED}{rest}"));
        gateway.delete("/api/shelf/b?$cascade=true").expect(204);
        assert_eq!(database.column("select id from book order by id"), left);
    }
}

#[test]
fn renaming_or_redeclaring_a_foreign_key_does_not_make_it_cascade() {
    let (database, gateway) = serve(
        "[set.author.association]
         book.name = 'works'
         again = { kind = 'one_to_many', target = 'book', target_columns = ['author_id'] }",
    );
    gateway.delete("/api/author/1").assert_problem(409, "broken_reference", &["works"]);
    assert_eq!(database.json("select count(*) from book"), 4);
}

#[test]
fn a_composition_is_deleted_although_hidden_and_behind_the_cascade_of_the_database() {
    let database = Database::new(
        "create table a (id int primary key);
         create table b (id int primary key, a_id int references a on delete cascade);
         create table c (id int primary key, b_id int references b);
         create table d (c_id int);
         create table keep (a_id int references a);
         insert into a values (1), (2); insert into b values (1, 1), (2, 2); insert into c values (1, 1), (2, 2);
         insert into d values (1), (2), (3); insert into keep values (2)",
    );
    let gateway = Gateway::defined(
        &database,
        "set.b.association.c.composition = true
         set.c.association.d = { kind = 'one_to_many', target = 'd', target_columns = ['c_id'] }
         set.d.hidden = true",
    );
    assert_eq!(gateway.json("/api/b/metadata")["associations"][1]["composition"], true);
    assert_eq!(names(&gateway, "c", "associations"), json!(["b"]));
    gateway.delete("/api/a/2").assert_problem(409, "broken_reference", &["keep"]);
    gateway.delete("/api/a/1").expect(204);
    assert_eq!(database.column("select c_id from d order by 1"), json!([2, 3]));

    database.execute("alter table d rename c_id to owner");
    gateway.await_status("/api/c", 503);
    gateway.delete("/api/b/2").assert_problem(503, "out_of_service", &[]);
}

#[test]
fn a_hidden_association_is_neither_followed_nor_cascaded_through() {
    let (_database, gateway) = serve("set.author.association.book_by_author.hidden = true");
    assert_eq!(names(&gateway, "author", "associations"), json!([]));
    gateway.get("/api/author/1/book").expect(404);
    gateway.delete("/api/author/1?$cascade=true").expect(409);
}

#[test]
fn a_key_that_no_index_backs_makes_no_composition() {
    let database = Database::new(
        "create table a (k int, n int); create table b (k int); insert into a values (1, 1), (1, 2); insert into b values (1)",
    );
    let gateway = Gateway::defined(
        &database,
        "[set.a]\nkey = ['k']\nassociation.b = { kind = 'one_to_many', target = 'b', target_columns = ['k'] }",
    );
    gateway.delete("/api/a?n=1").ok();
    assert_eq!(database.json("select count(*) from b"), 1);
}
