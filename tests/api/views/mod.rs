//! The keys and associations that views get from their tables.

mod random;

use serde_json::json;

use crate::awkward::AWKWARD;
use crate::definitions::{LIBRARY, names};
use crate::support::{Database, Gateway, rowgate};

#[test]
fn a_view_has_the_key_and_the_associations_of_its_table() {
    let gateway = Gateway::start(&AWKWARD);
    assert_eq!(
        gateway.json("/api/node_view/2?$expand=up,node"),
        json!({"node_no": 2, "up_id": 1, "up": {"id": 1, "up_id": null}, "node": [{"id": 3, "up_id": 2}]})
    );
    assert_eq!(
        names(&gateway, "node", "associations"),
        json!(["up", "node"]),
        "a table gains nothing"
    );
}

#[test]
fn a_key_is_found_exactly_where_rows_cannot_share_it() {
    let many_joins: String =
        (1..=30).map(|n| format!(" join author a{n} on a{n}.id = b.author_id")).collect();
    let cases = [
        (
            "select b.id as no, a.full_name from book b join author a on a.id = b.author_id",
            json!(["no"]),
        ),
        (
            "select a.id, b.id as book from author a join book b on a.id = b.author_id",
            json!(["book"]),
        ),
        (
            "select b.id, s.room from book b left join shelf s on s.code = b.shelf_code",
            json!(["id"]),
        ),
        ("select b.id from author a right join book b on a.id = b.author_id", json!(["id"])),
        ("select b.id from book b, author a where a.id = b.author_id and price > 1", json!(["id"])),
        (
            "select b.id from book b join (select id as author_id from author) a using (author_id)",
            json!(["id"]),
        ),
        ("select tag_id, book_id from book_tag", json!(["book_id", "tag_id"])),
        ("select book_id from book_tag where tag_id = 1", json!(["book_id"])),
        ("select b.id as b, t.id as t from book b cross join tag t", json!(["b", "t"])),
        (
            "select a.id, a.full_name, count(*) from author a join book b on a.id = b.author_id group by 1, 2",
            json!(["id"]),
        ),
        ("select distinct title from book", json!(["title"])),
        ("select distinct on (title) title, price from book", json!(["title"])),
        (
            "with cheap (n) as (select id from book where price < 20) select n from cheap",
            json!(["n"]),
        ),
        ("select no as again from v0", json!(["again"])),
        (
            "select a.id, l.title from author a left join lateral (select title from book where author_id = a.id limit 1) l on true",
            json!(["id"]),
        ),
        (
            "select a.id, n.books from author a, lateral (select coalesce(sum(price), 0) as books from book where author_id = a.id) n",
            json!(["id"]),
        ),
        ("select a.id from author a, (select count(*) over () from book) n", json!([])),
        (&format!("select b.id from book b{many_joins}"), json!(["id"])),
        ("select a.id from author a join book b on a.id = b.author_id", json!([])),
        ("select b.id from author a left join book b on a.id = b.author_id", json!([])),
        ("select b.id from book b join author a on a.id = b.author_id or a.id = 1", json!([])),
        ("select b.id from book b full join author a on a.id = b.author_id", json!([])),
        ("select id from book union all select id from book", json!([])),
        ("select id, generate_series(1, 2) from book", json!([])),
        ("select id from book, generate_series(1, 2)", json!([])),
        ("select id from book group by rollup (id)", json!([])),
        ("select id from book group by grouping sets ((id), (id))", json!([])),
        ("select id % 2 as id from book", json!([])),
        ("select author_id from book group by author_id", json!([])),
        ("select a.id from author a, lateral (select distinct title from book) t", json!([])),
        (
            "with recursive r (id) as (select id from book union all select id from r where false) select id from r",
            json!([]),
        ),
        ("select id from parent", json!([])),
        ("select id from only parent", json!(["id"])),
    ];
    let views: String = cases
        .iter()
        .enumerate()
        .map(|(n, (sql, _))| format!("create view v{n} as {sql};"))
        .collect();
    let database = Database::new(&format!(
        "{LIBRARY} create table parent (id int primary key); create table subtable () inherits (parent); {views}"
    ));
    let gateway = Gateway::start(&database);
    for (n, (sql, key)) in cases.iter().enumerate() {
        assert_eq!(&gateway.json(&format!("/api/v{n}/metadata"))["key"], key, "{sql}");
    }
}

#[test]
fn views_over_tables_that_are_not_exposed_are_associated_with_each_other() {
    let database = Database::new(&format!(
        "{LIBRARY} create schema api;
         create view api.writer as select id as no, full_name from author;
         create view api.work as select id, title, author_id as writer_id from book;
         create view api.topic as select id, label from tag;
         create view api.link as select book_id as work_id, tag_id as topic_id from book_tag"
    ));
    let gateway = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", "--db-schema", "api", &database.url()]),
        "",
    );
    assert_eq!(gateway.json("/api/work/4/writer"), json!({"no": 2, "full_name": "Inkwell"}));
    assert_eq!(gateway.column("/api/writer/1/work", "id"), json!([1, 2, 3]));
    assert_eq!(gateway.column("/api/topic/1/work", "id"), json!([1, 2, 3]));

    gateway
        .write(
            "POST",
            "/api/writer",
            &[],
            json!({"full_name": "Nib", "work": [{"title": "Reeds", "topic": [2]}]}),
        )
        .expect(204);
    assert_eq!(
        database.column(
            "select array[author_id, tag_id] from book join book_tag on book_id = id where id = 5"
        ),
        json!([[3, 2]])
    );
    let refused = gateway.write("PATCH", "/api/work/1", &[], json!({"writer_id": 9})).expect(409);
    assert_eq!(refused.faults(), json!([[null, "writer_id", "broken_reference"]]));
    assert!(!refused.text().contains("author") && !refused.text().contains("book"));
}

#[test]
fn a_view_keeps_its_own_order_and_leads_to_the_entities_that_it_sums_up() {
    let gateway = Gateway::start(&crate::SHOP);
    assert_eq!(
        gateway.walk("/api/best_seller?$limit=3", "title"),
        crate::SHOP.column("select title from best_seller")
    );
    assert_eq!(gateway.json("/api/best_seller/3/product")["stock"], 140);
}

#[test]
fn an_entity_of_a_view_can_be_sent_back_and_is_guarded_by_its_version() {
    let database = Database::new(&format!(
        "{LIBRARY} create view offer as select id, title, price, price * 2 as doubled from book;
         create view counted as select id, count(*) from book group by id;
         create view ruled as select id, label from tag;
         create rule put as on insert to ruled do instead insert into tag (label) values (new.label)"
    ));
    let gateway = Gateway::writable(&database);
    let read = gateway.get("/api/offer/1");
    let (mut entity, condition) =
        (read.json(), format!("If-Match: {}", read.header("etag").unwrap()));
    entity["price"] = json!(13);
    gateway.write("PUT", "/api/offer/1", &[&condition], &entity).expect(204);
    gateway.write("PUT", "/api/offer/1", &[&condition], &entity).expect(412);
    assert_eq!(database.json("select price::int from book where id = 1"), 13);
    gateway.write("DELETE", "/api/counted/1", &[&condition], "").assert_problem(
        400,
        "invalid_parameter",
        &["cannot be locked"],
    );
    gateway.write("POST", "/api/ruled", &[], json!({"label": "new"})).expect(204);
}

#[test]
fn the_views_of_pagila() {
    let Some(database) = crate::support::samples::load(&["pagila-schema.sql", "pagila-data.sql"])
    else {
        return;
    };
    let gateway = Gateway::start(&database);
    for (view, key) in [
        ("actor_info", &["actor_id"][..]),
        ("customer_list", &["id"]),
        ("film_list", &["fid", "category"]),
        ("nicer_but_slower_film_list", &["fid", "category"]),
        ("sales_by_film_category", &["category"]),
        ("rental_by_category", &["category"]),
        ("sales_by_store", &[]),
        ("staff_list", &["id"]),
    ] {
        assert_eq!(gateway.json(&format!("/api/{view}/metadata"))["key"], json!(key), "{view}");
    }
    assert_eq!(
        gateway.json("/api/customer_list/7"),
        database.json("select to_json(c) from customer_list c where id = 7")
    );
    assert_eq!(
        gateway.column("/api/customer_list/7/rental", "rental_id"),
        database.column("select rental_id from rental where customer_id = 7 order by 1")
    );
    assert_eq!(
        gateway.json("/api/staff_list/1/sid_ref")["store_id"],
        database.json("select store_id from staff where staff_id = 1")
    );
    assert_eq!(
        gateway.column("/api/actor_info/3/film", "film_id"),
        database.column("select film_id from film_actor where actor_id = 3 order by 1")
    );
}

#[test]
fn the_to_manys_of_a_view_that_joins_a_table_to_itself_are_those_of_its_own_row() {
    let database = Database::new(
        "create table person (id int primary key, boss_id int references person);
         create table note (id int primary key, person_id int references person);
         insert into person values (1, null), (2, 1); insert into note values (10, 1), (20, 2);
         create view pair as select b.id as above, p.id from person p join person b on b.id = p.boss_id",
    );
    assert_eq!(Gateway::start(&database).column("/api/pair/2/note", "id"), json!([20]));
}

#[test]
fn an_insert_that_cannot_be_read_back_is_stored_all_the_same() {
    let database = Database::new(
        "create role sender login password 'sender';
         create table inbox (id serial primary key, text text); alter table inbox enable row level security;
         create policy post on inbox for insert with check (text <> '');
         create table diverted (id serial primary key, text text);
         create rule divert as on insert to diverted do instead insert into inbox (text) values (new.text);
         create view slot as table inbox; alter view slot owner to sender; create view chute as table diverted;
         grant all on all tables in schema public to sender; grant all on all sequences in schema public to sender",
    );
    let gateway = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url_as("sender", "sender")]),
        "",
    );
    for set in ["inbox", "slot", "chute"] {
        gateway.write("POST", &format!("/api/{set}"), &[], json!({"text": set})).expect(204);
    }
    gateway.write("POST", "/api/inbox", &[], json!([{"text": "a"}, {"text": ""}])).assert_problem(
        403,
        "forbidden",
        &["Row 2"],
    );
    assert_eq!(
        database.column("select text from inbox order by id"),
        json!(["inbox", "slot", "chute"])
    );
}
