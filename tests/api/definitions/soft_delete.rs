//! A delete that only marks its row.

use serde_json::json;

use super::LIBRARY;
use crate::cdm::texts;
use crate::hal::ids;
use crate::support::{Database, Gateway};

fn library(toml: &str) -> (Database, Gateway) {
    let database = Database::new(&format!(
        "{LIBRARY} alter table book add gone timestamp; alter table author add is_gone boolean;
         create view titles as select id, title from book"
    ));
    let gateway = Gateway::defined(&database, toml);
    (database, gateway)
}

#[test]
fn every_dialect_marks_the_row_and_then_lacks_it() {
    let (database, gateway) =
        library("set.book = { soft_delete = 'gone', property.gone.hidden = true }");
    let in_jpars = |id: u8| format!("/persistence/v2.0/{}/entity/book/{id}", database.name);
    database.execute("insert into book (title) values ('kept')");
    for (target, status) in
        [("/api/book/1", 204), (&in_jpars(2), 200), ("/v1/book/3", 204), ("/cdm/book/4", 200)]
    {
        gateway.delete(target).expect(status);
    }
    let marked =
        "select id from book where gone between now() - interval '5 min' and now() order by id";
    assert_eq!(
        (database.column(marked), database.json("select count(*) from book_tag")),
        (json!([1, 2, 3, 4]), json!(4))
    );

    let before = database.contents();
    assert_eq!(
        ["/api/book/1", &in_jpars(1), "/v1/book/1", "/cdm/book/1"].map(|it| gateway.get(it).status),
        [404, 404, 404, 410]
    );
    assert_eq!(
        [gateway.column("/api/book", "id"), ids(&gateway, "/v1/book")],
        [json!([5]), json!([5])]
    );
    assert_eq!(texts(&gateway.get("/cdm/book"), "title"), ["kept"]);
    assert_eq!(gateway.json("/api/tag/1?$expand=book")["book"], json!([]));
    gateway.delete("/api/book/1").expect(404);
    gateway.write("PATCH", "/v1/book/1", &[], json!({"title": "x"})).expect(404);
    gateway.write("PATCH", "/v1/audit_log/1", &[], json!({"book": 1})).expect(409);
    gateway.delete("/api/titles/5").expect(405);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_cascade_marks_what_can_be_marked_and_leaves_the_rest() {
    let (database, gateway) = library(
        "set.author.soft_delete = 'is_gone'\nset.book = { soft_delete = 'gone', filter = 'not is_draft' }",
    );
    let others = ["book_tag", "audit_log"].map(|table| database.rows(table));
    assert_eq!(gateway.delete("/api/author?id=>0&$cascade=true").json(), json!({"count": 2}));
    assert_eq!(database.column("select is_gone from author"), json!([true, true]));
    assert_eq!(database.column("select id from book where gone is null"), json!([3]));
    assert_eq!(["book_tag", "audit_log"].map(|table| database.rows(table)), others);
    database.execute("update book set gone = now()");
    assert_eq!(["/cdm/book/1", "/cdm/book/3"].map(|it| gateway.get(it).status), [410, 404]);
}
