use serde_json::json;

use super::{SHOW, serve, shop};

#[test]
fn every_kind_of_association_is_created_inline_at_any_depth() {
    let (database, gateway) = shop();
    let line = |number: i32, product| json!({"line_no": number, "quantity": 1, "price": 2, "product": product});
    let novelty = json!({"title": "Novelty", "price": 1, "tag": [{"id": 1}, {"name": "fresh"}, 3],
                         "category": {"name": "Leaf", "parent": {"name": "Root"}}});
    let customer = json!({"name": "N", "email": "n@example.org", "profile": {"bio": "B"},
                          "purchase": [{"purchase_line": [line(1, json!({"id": 4})), line(2, novelty)]}, {"note": "empty"}]});
    gateway.write("POST", "/api/customer", &[], customer).expect(204);
    let stored = database.column(
        "select concat_ws(' ', bio, note, line_no, title, c.name, up.name,
                          (select string_agg(name, '+' order by id) from product_tag join tag on id = tag_id where product_id = r.id))
         from customer u join profile f on f.customer_id = u.id join purchase p on p.customer_id = u.id
         left join purchase_line l on purchase_id = p.id left join product r on r.id = product_id
         left join category c on c.id = category_id left join category up on up.id = c.parent_id
         where u.name = 'N' order by p.id, line_no",
    );
    assert_eq!(
        stored,
        json!([
            "B 1 Chef's knife Knives Kitchen gift+steel",
            "B 2 Novelty Leaf Root gift+organic+fresh",
            "B empty"
        ])
    );
}

#[test]
fn each_row_of_a_list_keeps_its_own_inline_entities() {
    let (database, gateway) = shop();
    let tree = |n: i32| {
        json!({"name": format!("n{n}"), "parent": if n % 2 == 0 { json!({"id": 1}) } else { json!({"name": format!("p{n}")}) },
                               "category": (0..n % 3).map(|c| json!({"name": format!("n{n}c{c}")})).collect::<Vec<_>>()})
    };
    let keys = gateway
        .write("POST", "/api/category", &[], json!((0..30).map(tree).collect::<Vec<_>>()))
        .ok()
        .json();
    assert_eq!(
        keys,
        database
            .column(r"select id from category where name ~ '^n\d+$' order by substr(name, 2)::int")
    );
    let misplaced = "select count(*) from category c join category p on p.id = c.parent_id where c.id > 5
                     and p.name <> case when c.name like '%c%' then split_part(c.name, 'c', 1)
                                        when substr(c.name, 2)::int % 2 = 0 then 'Kitchen' else 'p' || substr(c.name, 2) end";
    assert_eq!(
        (database.json(misplaced), database.json("select count(*) from category")),
        (json!(0), json!(5 + 30 + 15 + 30))
    );
}

#[test]
fn a_fault_anywhere_in_the_graph_leaves_nothing_and_has_its_path() {
    let (database, gateway) = shop();
    let before = database.contents();
    let line = |quantity: i32, product: i32| json!({"line_no": quantity, "quantity": quantity, "price": 1, "product": {"id": product}});
    for (lines, status, fault) in [
        (
            json!([line(1, 1), line(0, 1)]),
            400,
            json!([null, "purchase_line/2/quantity", "failed_check"]),
        ),
        (
            json!([line(1, 1), line(2, 99)]),
            409,
            json!([null, "purchase_line/2/product", "broken_reference"]),
        ),
        (
            json!([{"line_no": 1, "quantity": 1, "price": 1}]),
            400,
            json!([null, "purchase_line/1/product_id", "missing_value"]),
        ),
        (
            json!([{"line_no": 1, "quantity": 1, "price": 1, "product_id": 1, "purchase_id": 1}]),
            400,
            json!([null, "purchase_line/1/purchase_id", "invalid_value"]),
        ),
        (json!({}), 400, json!([null, "purchase_line", "bad_body"])),
    ] {
        let body =
            json!({"customer": {"name": "N", "email": "n@example.org"}, "purchase_line": lines});
        assert_eq!(
            gateway.write("POST", "/api/purchase", &[], body).expect(status).faults(),
            json!([fault])
        );
    }
    gateway
        .write("PUT", "/api/product/99", &[], json!({"category": {"name": "Orphan"}}))
        .expect(404);
    assert_eq!(database.contents(), before);
}

#[test]
fn an_update_merges_its_inline_entities_and_deletes_none() {
    let (database, gateway) = shop();
    let before = database.contents();
    let expanded = "$expand=customer/profile,purchase_line($count=true)/product/tag&$links";
    gateway
        .write("PUT", "/api/purchase/4", &[], gateway.json(&format!("/api/purchase/4?{expanded}")))
        .expect(204);
    gateway
        .write("PATCH", "/api/purchase", &[], gateway.json(&format!("/api/purchase?{expanded}")))
        .ok();
    assert_eq!(database.contents(), before);

    let body = json!({"customer": {"id": 2}, "purchase_line": [{"line_no": 2, "quantity": 1}, {"line_no": 9, "product_id": 1, "quantity": 5, "price": 1}]});
    gateway.write("PATCH", "/api/purchase/4", &[], body).expect(204);
    assert_eq!(database.json("select customer_id from purchase where id = 4"), 2);
    assert_eq!(
        database
            .column("select quantity from purchase_line where purchase_id = 4 order by line_no"),
        json!([12, 1, 2, 5])
    );
    gateway.write("PATCH", "/api/category/3", &[], json!({"parent": null})).expect(204);
    assert_eq!(database.column("select parent_id from category where id = 3"), json!([null]));
}

#[test]
fn posting_to_an_association_creates_in_it_or_links_to_it() {
    let (database, gateway) = shop();
    let post = |target: &str, body| gateway.write("POST", &format!("/api/{target}"), &[], body);
    assert!(
        post("customer/4/purchase", json!({}))
            .expect(204)
            .header("location")
            .unwrap()
            .ends_with("/api/purchase/6")
    );
    post("customer/4/purchase", json!({"id": 2})).expect(204);
    assert_eq!(
        database.column("select id from purchase where customer_id = 4 order by id"),
        json!([2, 6])
    );

    assert_eq!(
        post("product/1/tag", json!([{"name": "new"}, {"id": 3}, 1, 3])).ok().json(),
        json!([4, 3, 1, 3])
    );
    assert_eq!(
        database.column("select tag_id from product_tag where product_id = 1 order by 1"),
        json!([1, 2, 3, 4])
    );
    post("product/1/category", json!({"id": 5})).expect(204);
    assert_eq!(database.json("select category_id from product where id = 1"), 5);
    let profile =
        gateway.write("POST", "/api/customer/2/profile", &[SHOW], json!({"bio": "B"})).expect(201);
    assert_eq!(profile.json(), json!({"customer_id": 2, "bio": "B", "newsletter": false}));

    let before = database.contents();
    post("product/99/tag", json!({"name": "lost"})).expect(404);
    post("product/99/category", json!({"name": "lost"})).expect(404);
    post("product/1/tag", json!({"id": 99})).assert_problem(
        409,
        "broken_reference",
        &["`tag`", "`99`"],
    );
    post("product/1/category", json!([{"id": 1}])).assert_problem(
        400,
        "bad_body",
        &["one JSON object"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn unlinking_parts_two_entities_and_keeps_both() {
    let (database, gateway) = shop();
    let before = database.contents();
    for unrelated in [
        "product/1/tag/3",
        "product/99/tag/1",
        "category/2/category/3",
        "category/3/parent/2",
        "category/1/parent",
    ] {
        gateway.delete(&format!("/api/{unrelated}")).expect(404);
    }
    gateway.delete("/api/customer/1/purchase/1").assert_problem(
        409,
        "broken_reference",
        &["`customer_id`", "cannot be null"],
    );
    gateway.delete("/api/product/1/tag/1?name=x").assert_problem(
        400,
        "invalid_parameter",
        &["unlink"],
    );
    assert_eq!(database.contents(), before);

    for linked in
        ["product/1/tag/2", "category/1/category/3", "category/4/parent/1", "category/5/parent"]
    {
        gateway.delete(&format!("/api/{linked}")).expect(204);
    }
    assert_eq!(
        database.json("select json_build_array(count(*), count(parent_id)) from category"),
        json!([5, 0])
    );
    assert_eq!(
        database.column("select product_id from product_tag where tag_id = 2 order by 1"),
        json!([2, 4, 8])
    );
    assert_eq!(database.column("select tag_id from product_tag where product_id = 1"), json!([1]));
}

#[test]
fn a_foreign_key_may_have_several_columns_and_refer_to_any_unique_ones() {
    let (database, gateway) = serve(
        "create table team (id serial primary key, tenant int not null, code bytea default '\\x00ff', unique (tenant, code));
         create table member (id serial primary key, tenant int not null, code bytea, foreign key (tenant, code) references team (tenant, code))",
    );
    gateway
        .write("POST", "/api/team", &[], json!({"tenant": 7, "member": [{}, {"tenant": 7}]}))
        .expect(204);
    gateway.write("POST", "/api/member", &[], json!({"team": {"id": 1}})).expect(204);
    gateway.delete("/api/team/1/member/2").expect(204);
    assert_eq!(
        database.column("select concat(tenant, code) from member order by id"),
        json!(["7\\x00ff", "7", "7\\x00ff"])
    );
    gateway
        .write("POST", "/api/team", &[], json!({"tenant": 8, "code": null, "member": [{}]}))
        .assert_problem(409, "broken_reference", &["`code`"]);
}

#[test]
fn unlinking_spares_a_column_that_another_foreign_key_needs() {
    let (database, gateway) = serve(
        "create table org (id int primary key); create table kind (org_id int, no int, primary key (org_id, no));
         create table item (id int primary key, org_id int references org, no int, foreign key (org_id, no) references kind);
         insert into org values (7); insert into kind values (7, 1); insert into item select g, 7, 1 from generate_series(1, 3) g",
    );
    gateway.delete("/api/item/1/kind").expect(204);
    gateway.write("PATCH", "/api/item/2", &[], json!({"kind": null})).expect(204);
    gateway.delete("/api/kind/7,1/item/3").expect(204);
    assert_eq!(database.rows("item"), json!(["(1,7,)", "(2,7,)", "(3,7,)"]));
}

#[test]
fn rows_may_share_a_new_parent_but_not_contradict_theirs() {
    let (database, gateway) = shop();
    let child = |name: &str, parent| json!({"name": name, "parent_id": null, "parent": parent});
    let list = json!([
        child("a", json!(50)),
        child("b", json!({"id": 50, "name": "new"})),
        child("c", json!({"id": 50}))
    ]);
    gateway.write("POST", "/api/category", &[], list).ok();
    assert_eq!(
        database.column("select name from category where parent_id = 50 order by 1"),
        json!(["a", "b", "c"])
    );
    let cleared =
        gateway.write("PUT", "/api/category/3", &[], child("Coffee", json!({"id": 1}))).expect(400);
    assert_eq!(cleared.faults(), json!([[null, "parent_id", "invalid_value"]]));
}

#[test]
fn a_stale_copy_deeper_in_the_body_cannot_undo_an_edit() {
    let (database, gateway) = shop();
    let mut customer = gateway.json("/api/customer/2?$expand=purchase/customer");
    gateway.write("PUT", "/api/customer/2", &[], &customer).expect(204);
    customer["name"] = json!("Edited");
    let answer = gateway.write("PUT", "/api/customer/2", &[], &customer).expect(400);
    assert_eq!(answer.faults(), json!([[null, "purchase/1/customer/name", "bad_body"]]));

    let agreeing = json!([{"id": 1, "customer": 2}, {"id": 2, "customer": {"id": 2, "name": "Edited"}}, {"id": 1, "note": "n"}]);
    assert_eq!(
        gateway.write("PATCH", "/api/purchase", &[], agreeing).ok().json(),
        json!({"count": 2})
    );
    assert_eq!(database.column("select concat(name, note) from purchase p join customer c on c.id = customer_id where p.id < 3 order by p.id"), json!(["Editedn", "Edited"]));
}

#[test]
fn children_with_no_key_are_not_doubled_by_being_sent_back() {
    let (database, gateway) =
        serve("create table t (id int primary key); create table log (t_id int references t)");
    gateway.write("POST", "/api/t", &[], json!({"id": 1, "log": [{}]})).expect(204);
    gateway.write("PUT", "/api/t/1", &[], gateway.json("/api/t/1?$expand=log")).assert_problem(
        400,
        "no_key",
        &["`log`"],
    );
    gateway.write("POST", "/api/t/1/log", &[], "{}").expect(204);
    assert_eq!(database.rows("log"), json!(["(1)", "(1)"]));
}
