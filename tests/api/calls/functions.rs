use serde_json::{Value, json};

use crate::definitions::LIBRARY;
use crate::support::http::Response;
use crate::support::{Database, Gateway, spaced};

fn serve(sql: &str, toml: &str) -> (Database, Gateway) {
    let database = Database::new(&format!("{LIBRARY} {sql}"));
    let gateway = Gateway::defined(&database, toml);
    (database, gateway)
}

fn get(gateway: &Gateway, call: &str) -> Response {
    gateway.get(&spaced(&format!("/api/$functions/{call}")))
}

fn post(gateway: &Gateway, call: &str, body: Value) -> Response {
    gateway.write("POST", &spaced(&format!("/api/$functions/{call}")), &[], body)
}

#[test]
fn defaults_unnamed_and_variadic_parameters() {
    let (_database, gateway) = serve(
        "create function glue(a text, b text default 'b', c text default 'c') returns text immutable language sql return a || b || c;
         create function plus(int, int default 1, int default 2) returns int immutable language sql return $1 + $2 + $3;
         create function total(start int default 0, variadic parts int[] default '{}') returns int immutable
             language sql return start + (select coalesce(sum(part), 0) from unnest(parts) part)",
        "",
    );
    for (call, result) in [
        ("glue?a=a", json!("abc")),
        ("glue?c=C&a=a", json!("abC")),
        ("glue?a=$null", json!(null)),
        ("plus?arg1=10&arg2=20", json!(32)),
        ("total", json!(0)),
        ("total?start=0&parts=1&parts=2", json!(3)),
        ("total?start=10&parts=[1,2]", json!(13)),
    ] {
        assert_eq!(get(&gateway, call).ok().json(), result, "{call}");
    }
    assert_eq!(post(&gateway, "total", json!({"start": 0, "parts": [4, 5]})).ok().json(), 9);
    get(&gateway, "total?parts=1").assert_problem(400, "missing_value", &["by position"]);
    get(&gateway, "plus?arg1=1&arg3=1").assert_problem(400, "missing_value", &["by position"]);
    post(&gateway, "glue", json!({"a": "a", "bb": "b"})).assert_problem(
        400,
        "unknown_parameter",
        &["`bb`"],
    );
    post(&gateway, "glue", json!(["a"])).assert_problem(400, "bad_body", &[]);
}

#[test]
fn an_overload_is_chosen_by_names_and_then_by_values() {
    let sql = "create function f() returns text immutable language sql return 'none';
               create function f(a int) returns text immutable language sql return 'int';
               create function f(a text) returns text immutable language sql return 'text';
               create function f(n int, m date default null) returns text immutable language sql return 'named';
               create function f(a int, b int) returns text volatile language sql return 'both'";
    let (_database, gateway) = serve(sql, "");
    assert_eq!(
        [get(&gateway, "f"), get(&gateway, "f?a=x")].map(|answer| answer.ok().json()),
        ["none", "text"]
    );
    assert_eq!(
        [json!({"a": 1}), json!({"a": "1"}), json!({"a": 1, "b": 2})].map(|body| post(
            &gateway, "f", body
        )
        .ok()
        .json()),
        ["int", "text", "both"]
    );
    assert_eq!(get(&gateway, "f?a=1").ok().json(), "int");
    get(&gateway, "f?b=1").assert_problem(400, "invalid_parameter", &["f(a integer, b integer)"]);
    get(&gateway, "f?a=1&b=1").expect(405);
    assert_eq!(get(&gateway, "f?n=1").ok().json(), "named");

    let (_database, gateway) = serve(sql, "function.'f(text)'.name = 'of_text'");
    assert_eq!(
        [get(&gateway, "f?a=1"), get(&gateway, "of_text?a=1")].map(|answer| answer.ok().json()),
        ["int", "text"]
    );
}

#[test]
fn each_kind_of_result_is_the_same_whether_the_function_reads_or_writes() {
    for volatility in ["stable", "volatile"] {
        let (database, gateway) = serve(
            &"create type mood as enum ('ok'); create type pair as (m mood, at timestamptz);
              create function nothing() returns void @ as '';
              create function numbers() returns setof int @ as 'values (3), (1), (null), (2)';
              create function outs(n int, out twice int, out text) @ as 'select 2 * n, null';
              create function listed() returns table (n int, m mood[]) @ as $$ values (2, '{ok}'::mood[]), (1, null) $$;
              create function one(no int) returns book @ as 'select * from book where id = no';
              create function paired() returns pair @ as $$ select 'ok'::mood, '2025-01-01 10:00Z'::timestamptz $$;
              create function exact(f float8, b bytea, j json, c money, out f2 float8, out b2 bytea, out j2 json, out c2 money) @ as 'select f, b, j, c';
              create function cheap(under numeric) returns setof book @ as 'select * from book where price < under order by price'"
                .replace('@', &format!("language sql {volatility}")),
            "",
        );
        database.execute(&format!("alter database {} set datestyle = 'SQL, DMY'; alter database {0} set timezone = 'Asia/Kolkata'", database.name));
        let call = |target: &str| post(&gateway, target, json!({}));
        call("nothing").expect(204);
        assert_eq!(call("numbers").ok().json(), json!([3, 1, null, 2]));
        assert_eq!(call("numbers?value=>1&$sort=value").ok().json(), json!([2, 3]));
        assert_eq!(call("outs?n=2").ok().json(), json!({"twice": 4, "column2": null}));
        assert_eq!(call("listed").ok().json(), json!([{"n": 2, "m": ["ok"]}, {"n": 1, "m": null}]));
        assert_eq!(
            call("one?no=4&$expand=author").ok().json(),
            gateway.json("/api/book/4?$expand=author")
        );
        call("one?no=9").expect(if volatility == "stable" { 404 } else { 204 });
        assert_eq!(call("paired").ok().json(), json!({"m": "ok", "at": "2025-01-01T10:00:00Z"}));
        assert_eq!(
            post(
                &gateway,
                "exact",
                json!({"f": 0.30000000000000004, "b": "APv/", "j": {"a": [null]}, "c": 1234.56})
            )
            .ok()
            .json(),
            json!({"f2": 0.30000000000000004, "b2": "APv/", "j2": {"a": [null]}, "c2": 1234.56})
        );
        let page = call("cheap?under=20&author/full_name=Quill&$limit=1&$select=title&$links").ok();
        assert_eq!((page.column("title"), page.count()), (json!(["Unfinished"]), Some(2)));
        assert_eq!(gateway.json(page.json()[0]["links"][0]["href"].as_str().unwrap())["id"], 3);
        assert_eq!(page.link("next").is_some(), volatility == "stable");
    }
}

#[test]
fn one_that_writes_runs_exactly_once_and_its_answer_shows_what_it_wrote() {
    let (database, gateway) = serve(
        "create function publish(name text) returns setof author language plpgsql as $$
         declare new author;
         begin
             insert into author (full_name) values (name) returning * into new;
             insert into book (title, author_id) values ('First', new.id);
             if name = '' then raise 'An author needs a name.'; end if;
             return next new;
         end $$",
        "",
    );
    let created =
        post(&gateway, "publish?$expand=book($select=title)", json!({"name": "Nib"})).ok();
    assert_eq!(created.column("book"), json!([[{"title": "First"}]]));
    for target in ["publish?$limit=0", "publish?$filter=false", "publish/count"] {
        post(&gateway, target, json!({"name": "Nib"})).ok();
    }
    post(&gateway, "publish", json!({"name": ""})).assert_problem(
        400,
        "rejected",
        &["An author needs a name."],
    );
    post(&gateway, "publish", json!({"name": null})).assert_problem(
        400,
        "missing_value",
        &["full_name"],
    );
    post(&gateway, "publish?$select=nope", json!({"name": "x"})).expect(400);
    assert_eq!(database.json("select count(*) from book"), 8);
}

#[test]
fn a_procedure_is_a_write_and_gives_its_out_parameters() {
    let (database, gateway) = serve(
        "create type mood as enum ('ok');
         create procedure reprice(by int) language sql as 'update book set price = price + by';
         create procedure swap(out m mood, inout n int, step int default 1) language plpgsql as $$ begin m := 'ok'; n := n + step; end $$;
         create procedure hasty() language plpgsql as 'begin delete from audit_log; commit; end'",
        "",
    );
    post(&gateway, "reprice", json!({"by": 1})).expect(204);
    assert_eq!(post(&gateway, "swap", json!({"n": 1})).ok().json(), json!({"m": "ok", "n": 2}));
    post(&gateway, "hasty", json!({})).assert_problem(500, "database_fault", &["commits"]);
    assert_eq!(
        database
            .column("select min(price)::int from book union all select count(*) from audit_log"),
        json!([8, 1])
    );
}

#[test]
fn what_is_not_meant_for_callers_is_not_exposed() {
    let sql = "create extension citext;
               create function plain() returns int language sql return 1;
               create function _inner() returns int language sql return 1;
               create function mighty() returns int language sql security definer return 1;
               create function touch() returns trigger language plpgsql as 'begin return new; end';
               create function same(anyelement) returns anyelement language sql as 'select $1';
               create aggregate total(int) (sfunc = int4pl, stype = int)";
    let database = Database::new(sql);
    for (toml, served) in [
        ("", json!(["_inner", "plain"])),
        (
            "catalog.hide_functions = ['_*']\n[function.mighty]\n[function.touch]",
            json!(["mighty", "plain"]),
        ),
        ("function.plain.hidden = true", json!(["_inner"])),
        ("catalog.only_defined = true\n[function.plain]", json!(["plain"])),
    ] {
        assert_eq!(
            Gateway::defined(&database, toml).column("/api/$functions", "name"),
            served,
            "{toml}"
        );
    }
}

#[test]
fn the_functions_of_pagila() {
    let Some(database) = crate::support::samples::load(&["pagila-schema.sql", "pagila-data.sql"])
    else {
        return;
    };
    let gateway = Gateway::defined(&database, "[function.rewards_report]");
    assert_eq!(get(&gateway, "last_day?arg1=2024-02-10T12:00:00Z").ok().json(), "2024-02-29");
    for function in ["film_in_stock", "film_not_in_stock"] {
        let stock = post(&gateway, function, json!({"p_film_id": 2, "p_store_id": 2})).ok();
        assert_eq!(
            stock.column("p_film_count"),
            database.column(&format!("select {function}(2, 2)"))
        );
    }
    for function in ["inventory_in_stock", "inventory_held_by_customer"] {
        assert_eq!(
            post(&gateway, function, json!({"p_inventory_id": 9})).ok().json(),
            database.json(&format!("select {function}(9)"))
        );
    }
    let report = |least: u32| {
        post(
            &gateway,
            "rewards_report?$expand=address",
            json!({"min_monthly_purchases": least, "min_dollar_amount_purchased": 1}),
        )
    };
    assert_eq!(
        report(1).ok().column("customer_id"),
        database.column("select customer_id from rewards_report(1, 1)")
    );
    report(0).assert_problem(400, "rejected", &["must be > 0"]);
}

#[test]
fn an_argument_that_the_database_refuses_is_the_callers_fault() {
    let (_database, gateway) = serve(
        "create domain word as text not null;
         create function find(w word) returns bool stable language sql return to_tsquery(w) is null",
        "",
    );
    for call in ["find?w=$null", "find?w=a b"] {
        get(&gateway, call).expect(400);
    }
}
