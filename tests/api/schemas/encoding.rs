use serde_json::json;

use super::assert_line;
use crate::support::{Database, Gateway};

#[test]
fn what_has_no_form_in_utf8_is_left_out_with_a_warning() {
    let database = Database::with_options(
        "encoding 'WIN1252' locale 'C' template template0",
        r#"set client_encoding = 'UTF8';
        do $$ begin execute format('
            create type mood as enum (''glad'', %1$L);
            create table note (id int primary key, title text, mark text default %2$L, mood mood, %1$I int);
            create table %2$I ();
            create view marked as select id, title from note where mark <> %1$L;
            create function twice(n int) returns int language sql stable return 2 * n;
            comment on table note is %1$L;
            comment on column note.id is %2$L;
            comment on function twice is %1$L', 'a' || chr(129), 'b' || chr(157));
        end $$;
        comment on column note.title is '5 €';"#,
    );
    let gateway = Gateway::writable(&database);
    gateway
        .write("POST", "/api/note", &[], json!({"id": 1, "title": "é", "mood": "glad"}))
        .expect(204);
    assert_eq!(database.json("select ascii(right(mark, 1)) from note"), 157);
    assert_eq!(gateway.json("/api/marked/1"), json!({"id": 1, "title": "é"}));
    assert_eq!(gateway.json("/api/$functions/twice?n=2"), 4);
    assert!(gateway.get("/api/note/metadata").ok().text().contains("5 €"));
    for subject in [
        "the comment on `public.note`",
        "the comment on `public.note.id`",
        "default of `public.note.mark`",
        "the column `public.note.a?`",
        "the table or view `public.b?`",
        "the comment on the function `public.twice`",
        "the label `a?` of `public.mood`",
    ] {
        assert_line(&gateway.log(), &["WARN", subject]);
    }
}
