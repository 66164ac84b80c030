use serde_json::{Value, json};

use super::{CSV, NDJSON, serve, shop};
use crate::support::{Database, Gateway, eventually, spaced};

const COUNTED: &str = "
    create table t (id serial primary key, a int default -1, b text, c int, up_id int references t);
    create table statements (kind text);
    create function note() returns trigger language plpgsql as $$ begin insert into statements values (tg_op); return null; end $$;
    create trigger note after insert or update on t execute function note()";

#[test]
fn each_format_gives_the_keys_in_order() {
    let (database, gateway) = shop();
    assert_eq!(
        gateway
            .write("POST", "/api/tag", &[], json!([{"id": 9, "name": "a"}, {"name": "b"}]))
            .ok()
            .json(),
        json!([9, 4])
    );
    assert_eq!(
        gateway
            .write("POST", "/api/tag", &[NDJSON], "{\"name\":\"c\"}\r\n\n{\"name\":\"d\"}")
            .ok()
            .json(),
        json!([5, 6])
    );
    assert_eq!(
        gateway.write("POST", "/api/tag", &[CSV], "name\ne\nf\n").ok().json(),
        json!([7, 8])
    );
    assert_eq!(gateway.write("POST", "/api/tag", &[], "[]").ok().json(), json!([]));
    assert_eq!(
        database.json("select to_json(string_agg(name, '' order by id)) from tag where id > 3"),
        "bcdefa"
    );
    let pairs = json!([{"product_id": 3, "tag_id": 9}, {"product_id": 3, "tag_id": 1}]);
    assert_eq!(gateway.write("POST", "/api/product_tag", &[], &pairs).ok().json(), pairs);
}

#[test]
fn many_rows_take_few_statements_whatever_properties_they_name() {
    let (database, gateway) = serve(COUNTED);
    let alike = |n: i32| json!({"a": n, "b": "x", "c": n});
    let mixed = |n: i32| {
        [json!({"a": n, "c": n}), json!({"b": "x", "c": n}), json!({"c": n, "a": null})]
            [n as usize % 3]
            .clone()
    };
    let rows: Vec<Value> = (1..=25_000).map(alike).chain((25_001..=50_000).map(mixed)).collect();
    for half in rows.chunks(25_000) {
        let keys = gateway.write("POST", "/api/t", &[], json!(half)).ok().json();
        assert!(keys.as_array().unwrap().iter().eq(half.iter().map(|row| &row["c"])));
    }
    let wrong = "select count(*) from t where id <> c or a is distinct from case when id <= 25000 or id % 3 = 0 then id when id % 3 = 1 then -1 end";
    assert_eq!(database.json(wrong), 0);

    let changes: Value = (1..=25_000)
        .map(|n| if n % 2 == 0 { json!({"id": n, "a": -n}) } else { json!({"id": n, "b": null}) })
        .collect();
    assert_eq!(
        gateway.write("PATCH", "/api/t", &[], changes).ok().json(),
        json!({"count": 25_000})
    );
    let right = "select count(*) from t where id <= 25000 and case when id % 2 = 0 then a = -id and b = 'x' else a = id and b is null end";
    assert_eq!(
        (database.json(right), database.json("select count(*) from statements")),
        (json!(25_000), json!(9))
    );
}

#[test]
fn a_row_may_refer_to_a_later_one() {
    let (database, gateway) = serve(COUNTED);
    let mut rows: Vec<Value> =
        (1..=12_000).map(|n| json!({"id": n, "up_id": 12_001 - n})).collect();
    rows[20]["up_id"] = json!(0);
    let refused = gateway
        .write("POST", "/api/t", &[], json!([&rows[..30], &rows[11_970..]].concat()))
        .expect(409);
    assert_eq!(refused.faults(), json!([[21, "up_id", "broken_reference"]]));
    rows[20]["up_id"] = json!(1);
    gateway.write("POST", "/api/t", &[], json!(rows)).ok();
    assert_eq!(database.json("select count(*) from t"), 12_000);
}

#[test]
fn an_upsert_keeps_what_it_omits() {
    let (database, gateway) = shop();
    let by_key = json!([{"id": 2, "city": "Oslo"}, {"name": "A", "email": "a@example.org"}, {"id": 20, "name": "B", "email": "b@example.org"}]);
    assert_eq!(
        gateway.write("POST", "/api/customer?$upsert", &[], by_key).ok().json(),
        json!([2, 5, 20])
    );
    let by_mail = "email,name\nc@example.org,C\nhotel@example.org,Renamed\n";
    assert_eq!(
        gateway.write("POST", "/api/customer?$upsert=email", &[CSV], by_mail).ok().json(),
        json!([6, 2])
    );
    let one = gateway
        .write(
            "POST",
            "/api/customer?$upsert=email",
            &[],
            json!({"email": "b@example.org", "city": "Graz"}),
        )
        .expect(204);
    assert!(one.header("location").unwrap().ends_with("/customer/20"));
    assert_eq!(
        database.column("select concat_ws(' ', id, name, city) from customer where id in (2, 5, 6, 20) order by id"),
        json!(["2 Renamed Oslo", "5 A", "6 C", "20 B Graz"])
    );

    let upsert =
        |by: &str, body| gateway.write("POST", &format!("/api/customer?$upsert={by}"), &[], body);
    upsert("city", json!({})).assert_problem(400, "invalid_parameter", &["unique", "`city`"]);
    upsert("email", json!({"email": "b@example.org", "id": 21})).assert_problem(
        400,
        "unwritable_property",
        &["`id`"],
    );
    upsert("", json!({"id": 30})).assert_problem(400, "missing_value", &["`name`"]);
    upsert("", json!({"id": 30, "name": "D", "email": "b@example.org"})).assert_problem(
        409,
        "duplicate",
        &["`email`"],
    );
}

#[test]
fn upserts_that_race_all_succeed() {
    let (database, gateway) =
        serve("create table t (id serial primary key, code text unique, n int)");
    for round in 0..10 {
        std::thread::scope(|scope| {
            for n in 0..8 {
                let gateway = &gateway;
                scope.spawn(move || {
                    gateway
                        .write("POST", "/api/t?$upsert=code", &[], json!({"code": round, "n": n}))
                        .expect(204)
                });
            }
        });
    }
    assert_eq!(database.json("select count(*) from t"), 10);

    std::thread::scope(|scope| {
        for step in 1..=8 {
            let (gateway, list) = (
                &gateway,
                (1000..3000).step_by(step).map(|code| json!({"code": code})).collect::<Value>(),
            );
            scope.spawn(move || gateway.write("POST", "/api/t?$upsert=code", &[], list).ok());
        }
    });
    assert_eq!(database.json("select count(*) from t"), 2010);
}

#[test]
fn an_export_can_be_edited_and_upserted() {
    let (database, gateway) = serve(
        "create table tree (id serial primary key, up_id int references tree); insert into tree default values;
         create table doubled (a int, k int generated always as (a * 2) stored primary key, v text); insert into doubled values (1)",
    );
    assert_eq!(
        gateway.write("POST", "/api/tree?$upsert", &[CSV], "id,up_id\n1,9\n9,\n,1\n").ok().json(),
        json!([1, 9, 2])
    );
    assert_eq!(database.rows("tree"), json!(["(1,9)", "(2,1)", "(9,)"]));
    gateway.write("POST", "/api/doubled?$upsert", &[CSV], "a,k,v\n1,2,old\n2,4,new\n").ok();
    gateway.write("PATCH", "/api/doubled/2", &[], json!({"k": 4, "v": "x"})).assert_problem(
        400,
        "unwritable_property",
        &["`k`"],
    );
    assert_eq!(database.rows("doubled"), json!(["(1,2,old)", "(2,4,new)"]));
}

#[test]
fn rows_of_a_long_list_may_swap_unique_values_and_the_count_is_of_those_changed() {
    let (database, gateway) = serve(
        "create table t (id int primary key, place int unique deferrable); insert into t select g, g from generate_series(0, 12000) g;
         create function skip() returns trigger language plpgsql as 'begin return null; end';
         create trigger skip before update on t for each row when (old.id = 0) execute function skip()",
    );
    let reversed: Value = (0..=12_000).map(|id| json!({"id": id, "place": 12_001 - id})).collect();
    assert_eq!(
        gateway.write("PATCH", "/api/t", &[], reversed).ok().json(),
        json!({"count": 12_000})
    );
    assert_eq!(database.json("select count(*) from t where id + place = 12001"), 12_000);
}

#[test]
fn a_list_update_loses_no_row_without_a_word() {
    let (database, gateway) = serve(
        "create extension citext; create table t (id citext primary key, n int); insert into t values ('a', 0), ('b', 0)",
    );
    let patch = |body: Value| gateway.write("PATCH", "/api/t", &[], body);
    assert_eq!(
        patch(json!([{"id": "a", "n": 1}, {"id": "x", "n": 1}])).expect(404).faults(),
        json!([[2, null, "not_found"]])
    );
    assert_eq!(
        patch(json!([{"id": "a", "n": 1}, {"n": 1}])).expect(400).faults(),
        json!([[2, "id", "missing_value"]])
    );
    assert_eq!(
        patch(json!([{"id": "a", "n": 1}, {"id": "b"}, {"id": "A", "n": 2}])).expect(400).faults(),
        json!([[3, "n", "bad_body"]])
    );
    assert_eq!(database.json("select sum(n) from t"), 0);
}

#[test]
fn filters_pick_the_rows_to_update_or_delete() {
    let (database, gateway) = shop();
    for (stock, (query, condition)) in (1000..).zip([
        ("price=>20&stock=>0", "price > 20 and stock > 0"),
        ("category/parent/name=Garden&id=>6", "id > 6 and category_id = 5"),
        ("$filter=tag/any(t: t/name eq 'gift') or category/parent eq null", "id in (1, 4, 8)"),
        ("$search=seeds", "title like '%seeds'"),
        ("$filter=title&title=Pa", "title like 'Pa%'"),
        ("$filter=true", "true"),
        ("id=0", "false"),
    ]) {
        let expected =
            database.column(&format!("select id from product where {condition} order by id"));
        let answer = gateway
            .write("PATCH", &spaced(&format!("/api/product?{query}")), &[], json!({"stock": stock}))
            .ok();
        assert_eq!(answer.json(), json!({"count": expected.as_array().unwrap().len()}));
        assert_eq!(
            database.column(&format!("select id from product where stock = {stock} order by id")),
            expected,
            "{query}"
        );
    }
    assert_eq!(
        gateway.delete("/api/purchase?customer/city=Lisbon&status=!=sent").ok().json(),
        json!({"count": 3})
    );
    assert_eq!(database.column("select id from purchase order by id"), json!([1, 2]));
}

#[test]
fn what_could_change_more_than_was_meant_is_refused() {
    let (database, gateway) = shop();
    let before = database.contents();
    for method in ["PATCH", "DELETE"] {
        let send = |query: &str, headers: &[&str]| {
            gateway.write(
                method,
                &format!("/api/purchase{query}"),
                headers,
                if method == "PATCH" { r#"{"note": "x"}"# } else { "" },
            )
        };
        for query in [
            "",
            "/",
            "?",
            "?_=1",
            "?$select=id",
            "?$filter=",
            "?id=>0&$filter=+",
            "?id=>0&$search=",
            "?$filter=note&note=",
            "?$filter=id+eq+0+or+contains(note,'')",
            "?$filter=contains(tolower(note),tolower(''))",
            "?$filter=startswith(note,trim('+'))",
            "?$filter=contains(note,'')+eq+true",
            "?$filter=false+ne+endswith(note,toupper(''))",
            "?$filter=not+(contains(note,'')+eq+false)",
            "?$filter=indexof(note,'')+ge+0",
            "?$filter=coalesce(contains(note,''),false)",
            "?$filter=contains(note,coalesce(null,''))",
            "?$filter=matchespattern(note,'%5E')",
            "?$filter=matchespattern(note,'(?i).*.*')",
            "?$filter=matchespattern(note,'%5E.*(?:).*$')",
            "?$filter=-1+lt+indexof(tolower(note),tolower(''))",
            "?$filter=ilike(note,concat('%25',concat('','%25')))",
        ] {
            send(query, &[]).assert_problem(400, "missing_filter", &[]);
        }
        for filter in [
            "not+contains(note,'')",
            "contains(note,tolower(''))+eq+false",
            "indexof(note,'~')+ge+0",
            "indexof(note,'')+eq+-1",
            "0+gt+indexof(note,'')",
            "note+ne+''+and+matchespattern(note,'%5E$')",
        ] {
            let query = format!("?$filter=note+ne+null+and+{filter}");
            assert_eq!(send(&query, &[]).ok().json(), json!({"count": 0}), "{filter}");
        }
        for extra in [
            "$limit=1",
            "$top=1",
            "limit=1",
            "$offset=0",
            "$sort=id",
            "$after=",
            "$count=true",
            "$apply=filter(true)",
            "$upsert",
        ] {
            send(&format!("?id=>0&{extra}"), &[]).assert_problem(
                400,
                "invalid_parameter",
                &["cannot be used with"],
            );
        }
        send("?idd=1", &[]).assert_problem(400, "unknown_parameter", &["`id`"]);
        send("?id=>0", &["Prefer: handling=strict, max-affected=4"]).assert_problem(
            400,
            "too_many_rows",
            &["5", "4"],
        );
        send("?id=>0", &["Prefer: max-affected=few"]).assert_problem(
            400,
            "invalid_parameter",
            &["max-affected"],
        );
        send("?id=>0", &["Prefer: max-affected"]).assert_problem(
            400,
            "invalid_parameter",
            &["max-affected"],
        );
        send("?id=>0", &["If-Match: \"x\""]).assert_problem(
            400,
            "invalid_parameter",
            &["If-Match"],
        );
    }
    gateway.write("DELETE", "/api/purchase?id=>0", &[], "[1]").assert_problem(
        400,
        "bad_body",
        &["no body"],
    );
    gateway
        .write("PATCH", "/api/purchase?id=1", &[], json!([{"id": 2, "note": "x"}]))
        .assert_problem(400, "invalid_parameter", &["filter"]);
    gateway.write("PATCH", "/api/purchase?id=1", &[], "{}").assert_problem(
        400,
        "bad_body",
        &["no property"],
    );
    assert_eq!(database.contents(), before);
    assert_eq!(
        gateway.request("DELETE", "/api/purchase?id=>0", &["Prefer: max-affected=5"]).ok().json(),
        json!({"count": 5})
    );
}

#[test]
fn a_key_spelt_in_two_ways_is_no_race_however_far_apart() {
    let (database, gateway) = serve(
        "create extension citext; create table t (id serial primary key, mail citext unique, n int)",
    );
    let file = format!(
        "mail,n\nAnn,1\n{}ann,2\n",
        (0..10_500).map(|n| format!("{n},0\n")).collect::<String>()
    );
    gateway.write("POST", "/api/t?$upsert=mail", &[CSV], file).assert_problem(
        400,
        "bad_body",
        &["Line 10503", "twice"],
    );
    assert_eq!(database.rows("t"), json!([]));
}

#[test]
fn an_upsert_that_loses_a_race_succeeds_at_any_isolation_level() {
    for level in ["read committed", "repeatable read", "serializable"] {
        let database = Database::new(
            "create table t (id int primary key, n int, code int unique); insert into t values (0, 0, 0)",
        );
        let mut rival = database.connect();
        database.execute(&format!(
            "alter database {} set default_transaction_isolation = '{level}'",
            database.name
        ));
        let gateway = Gateway::writable(&database);
        rival.batch_execute("begin; insert into t values (1, 1, 1)").unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                gateway.write("POST", "/api/t?$upsert", &[], json!({"id": 1, "n": 2})).expect(204)
            });
            eventually("the upsert waits", || database.backends("wait_event_type = 'Lock'") == 1);
            rival.batch_execute("commit").unwrap();
        });
        gateway.write("POST", "/api/t?$upsert", &[], json!({"id": 2, "code": 0})).assert_problem(
            409,
            "duplicate",
            &["`code`"],
        );
        assert_eq!(database.rows("t"), json!(["(0,0,0)", "(1,2,1)"]), "{level}");
    }
}
