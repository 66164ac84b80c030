//! `$filter` expressions, against plain SQL.

use std::sync::LazyLock;

use serde_json::json;

use crate::SHOP;
use crate::support::{Database, Gateway, can_test, encode};

/// Its time zone has daylight saving, which must not show.
pub static TYPED: LazyLock<Database> = LazyLock::new(|| {
    let database = Database::new(
        r#"create schema ext;
        create extension citext schema ext;
        create extension hstore schema ext;
        create type mood as enum ('sad', 'glad');
        create domain feeling as mood;
        create type place as (town text, floor int);
        create table typed (
            id int primary key, small smallint, big bigint, exact numeric, rough float8, single real,
            cost money, flag boolean, word text, code char(4), mail ext.citext, uid uuid, raw bytea,
            day date, clock time, plain timestamp, zoned timestamptz, wait interval, mood mood,
            feeling feeling, nums int[], moods mood[], doc jsonb, loose json, pairs ext.hstore,
            home place, spot point, "odd name" int, "null" int);
        insert into typed values
            (1, 32767, 9007199254740993, 1.50, 0.1, 0.1, 12.34, true, 'it''s 50%', 'ab', 'Ann@x.org',
             'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00fbff', '2024-03-10', '02:30', '2024-03-10 02:30',
             '2024-03-10 02:30Z', '1 day 2 hours', 'sad', 'sad', '{1,2}', '{sad}',
             '{"a": {"n": 5, "s": "x"}, "list": [1, "1", null], "on": true, "at": "2024-03-10"}', '{"n": 1}',
             'k=>v', ('Oslo', 2), '(1,2)', 7, 1),
            (2, -3, -1, 'NaN', 'Infinity', 2, 5, false, ' Größe_\ ', 'abcd', 'bob@x.org',
             '00000000-0000-0000-0000-000000000002', '', '2023-12-31', '23:59:59.5', '2023-12-31 23:00',
             '2023-12-31 23:30Z', '-1 day -2 hours', 'glad', 'glad', '{}', '{sad,glad}',
             '{"a": {"n": "5", "s": null}, "list": {}}', '[]', '', (null, null), '(3,4)', 8, 2);
        insert into typed (id) values (3)"#,
    );
    database
        .execute(&format!("alter database {} set timezone = 'America/New_York'", database.name));
    database
});

#[track_caller]
fn agree(database: &Database, set: &str, cases: &[(&str, &str)]) {
    let gateway = Gateway::start(database);
    for (filter, condition) in cases {
        let answer = gateway.get(&format!("/api/{set}?$select=id&$filter={}", encode(filter)));
        assert_eq!(answer.status, 200, "{filter}: {}", answer.text());
        let expected =
            database.column(&format!("select id from {set} t where {condition} order by id"));
        assert_eq!(answer.column("id"), expected, "{filter}");
    }
}

#[test]
fn operators_bind_as_odata_ranks_them() {
    agree(
        &SHOP,
        "product",
        &[
            ("id eq 1 or id eq 2 and stock eq 0", "id = 1 or (id = 2 and stock = 0)"),
            ("(id eq 1 or id eq 5) and stock eq 0", "(id = 1 or id = 5) and stock = 0"),
            ("id add 2 mul 3 eq 10", "id + (2 * 3) = 10"),
            ("10 sub id sub 2 eq 5", "(10 - id) - 2 = 5"),
            ("stock div 4 div 2 eq 1", "(stock / 4) / 2 = 1"),
            ("stock divby 2 eq 3.5", "stock / 2.0 = 3.5"),
            ("-id mod 3 eq -1", "(-id) % 3 = -1"),
            ("id gt 4 eq stock gt 9", "(id > 4) = (stock > 9)"),
            ("not id in (1,2) and id lt 5", "id not in (1, 2) and id < 5"),
            ("not contains(title,'e ') AND NOT(id LT 3)", "title not like '%e %' and id >= 3"),
            ("5 lt id", "id > 5"),
            ("\tid\neq\r\n1 ", "id = 1"),
            ("true", "true"),
            ("null eq null and id in ()", "false"),
        ],
    );
}

#[test]
fn nulls_follow_odata() {
    agree(
        &SHOP,
        "customer",
        &[
            ("city ne 'Lisbon'", "city is distinct from 'Lisbon'"),
            ("not (city eq 'Lisbon')", "city is distinct from 'Lisbon'"),
            ("not (city gt 'C')", "city is null or city <= 'C'"),
            ("city eq null", "city is null"),
            ("city ge null", "city is null"),
            ("city gt null", "false"),
            ("city in ('Bergen', null)", "city = 'Bergen' or city is null"),
            ("not (city in ('Bergen', 'Oslo'))", "city is distinct from 'Bergen'"),
            ("city eq city", "true"),
            ("not startswith(city,'L')", "city not like 'L%'"),
            ("startswith(city,'L') ne true", "city is null or city not like 'L%'"),
            ("profile eq null", "id not in (select customer_id from profile)"),
            (
                "profile/newsletter ne true",
                "id not in (select customer_id from profile where newsletter)",
            ),
        ],
    );
}

#[test]
fn paths_and_lambdas_follow_associations() {
    agree(
        &SHOP,
        "product",
        &[
            (
                "category/parent/name eq 'Garden'",
                "category_id in (select id from category where parent_id = 2)",
            ),
            ("tag/any()", "id in (select product_id from product_tag)"),
            (
                "tag/any(t: t/name eq 'gift')",
                "id in (select product_id from product_tag where tag_id = 1)",
            ),
            (
                "tag/all(t: t/name eq 'steel')",
                "id not in (select product_id from product_tag where tag_id <> 2)",
            ),
            ("tag/$count eq 2", "(select count(*) from product_tag where product_id = id) = 2"),
            (
                "purchase_line/any(l: l/price lt price)",
                "exists (select from purchase_line l where product_id = id and l.price < t.price)",
            ),
            (
                "purchase_line/any(price: price/price lt $it/price)",
                "exists (select from purchase_line l where product_id = id and l.price < t.price)",
            ),
            (
                "purchase_line/any(l: l/purchase/purchase_line/any(m: m/product/title eq 'Basil seeds' and m/line_no ne l/line_no))",
                "id <> 7 and id in (select product_id from purchase_line where purchase_id = 4)",
            ),
            ("colours/any(c: c eq 'red')", "'red' = any (colours)"),
            ("colours/all(c: c ne 'silver')", "'silver' <> all (colours)"),
            (
                "colours/any(c: startswith(c,'g')) and colours/$count eq 2",
                "'green' = any (colours) and cardinality(colours) = 2",
            ),
            (
                "details/origin/country eq 'JP' or details/weight lt 100",
                "details #>> '{origin,country}' = 'JP' or (details ->> 'weight')::int < 100",
            ),
        ],
    );
}

#[test]
fn literals_of_every_type() {
    agree(
        &TYPED,
        "typed",
        &[
            ("small eq 32767", "small = 32767"),
            ("small lt 40000 and small gt -2.5", "small > -2.5"),
            ("small in (-3, 1.5, 99999999999999999999)", "small = -3"),
            ("big eq 9007199254740993", "big = 9007199254740993"),
            ("big eq 9007199254740992", "false"),
            ("exact eq 1.5M and exact eq 15e-1 and exact eq +0.15E+1", "exact = 1.5"),
            ("exact eq NaN and rough eq INF and rough gt -INF", "id = 2"),
            ("single eq 0.1 and rough eq 0.1", "id = 1"),
            ("cost gt 12.33", "cost::numeric > 12.33"),
            ("flag", "flag"),
            ("not flag", "not flag"),
            ("flag eq FALSE", "not flag"),
            ("word eq 'it''s 50%'", "word = 'it''s 50%'"),
            ("code eq 'ab'", "code = 'ab'"),
            ("mail in ('ann@X.org', 'x')", "lower(mail) = 'ann@x.org'"),
            ("uid eq a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "id = 1"),
            (
                "uid in (00000000-0000-0000-0000-000000000002,'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11')",
                "uid is not null",
            ),
            ("raw eq binary'APv_'", r"raw = '\x00fbff'"),
            ("day eq 2024-03-10", "day = '2024-03-10'"),
            ("day lt 2024-03-10T00:00:01Z and day gt -0043-03-15", "day is not null"),
            ("clock gt 23:59:59.4 or clock eq 02:30", "clock is not null"),
            ("plain eq 2024-03-10T02:30:00Z and plain eq 2024-03-10T04:30+02:00", "id = 1"),
            (
                "zoned eq 2024-03-10T04:30:00 02:00 and zoned eq 2024-03-09T21:30:00.000-05:00",
                "id = 1",
            ),
            ("zoned ge 2024-01-01", "zoned >= '2024-01-01Z'"),
            ("wait eq duration'P1DT2H'", "wait = '26 hours'"),
            ("wait eq duration'-P1DT2H'", "wait = '-26 hours'"),
            (
                "mood gt 'sad' and feeling eq Shop.Mood'glad' and feeling in ('glad','sad')",
                "mood = 'glad'",
            ),
            ("nums eq [1,2] and moods eq ['sad'] and moods eq [\"sad\"]", "id = 1"),
            ("word in [\"it's 50%\", \"\\u0078\"]", "id = 1"),
            ("loose eq {\"n\": 1.0}", "id = 1"),
            ("home eq {\"town\": \"Oslo\", \"floor\": 2} and spot eq '(1,2)'", "id = 1"),
            ("\"odd name\" eq 8 and \"null\" ne null", "id = 2"),
        ],
    );
}

#[test]
fn functions_and_arithmetic() {
    agree(
        &TYPED,
        "typed",
        &[
            ("contains(word,'%')", "strpos(word, '%') > 0"),
            ("contains(word,'_\\')", r"strpos(word, '_\') > 0"),
            ("contains('xabx',code) and endswith(code,'b')", "id = 1"),
            ("startswith(mail,'ANN')", "id = 1"),
            ("toupper(code) eq 'ABCD' and tolower(mail) eq mail", "id = 2"),
            ("length(trim(word)) eq 7 and length(nums) eq 0", "id = 2"),
            (
                "indexof(word,'s') eq 3 and substring(word,5) eq '50%' and substring(word,0,2) eq 'it'",
                "id = 1",
            ),
            ("concat(code,'!') eq 'ab!'", "id = 1"),
            (
                "year(zoned) eq 2024 and month(zoned) eq 3 and day(zoned) eq 10 and hour(zoned) eq 2",
                "id = 1",
            ),
            ("year(-0043-03-15) eq -43 and year(0000-02-29) eq 0 and year(day) eq 2023", "id = 2"),
            ("minute(clock) eq 59 and second(clock) eq 59", "id = 2"),
            ("date(zoned) eq day", "(zoned at time zone 'UTC')::date is not distinct from day"),
            ("zoned eq plain", "id = 1 or zoned is null"),
            ("zoned add duration'P1D' eq 2024-03-11T02:30:00Z", "id = 1"),
            ("zoned sub plain eq duration'PT30M'", "id = 2"),
            ("zoned lt now() sub duration'P30D'", "zoned is not null"),
            ("small add small eq 65534", "id = 1"),
            ("round(exact) eq 2 and floor(exact) eq 1 and ceiling(rough) eq 1", "id = 1"),
        ],
    );
}

#[test]
fn paths_lead_into_json_and_composites() {
    agree(
        &TYPED,
        "typed",
        &[
            ("doc/a/n eq 5", "doc #> '{a,n}' = '5'"),
            ("doc/a/n eq '5'", "doc #> '{a,n}' = '\"5\"'"),
            ("doc/a/n ne 5", "doc #> '{a,n}' is distinct from '5'"),
            ("doc/a/n add 1 gt 5", "id = 1"),
            ("doc/a/n in (5, '5')", "doc is not null"),
            ("doc/a/s eq null", "doc #>> '{a,s}' is null"),
            ("doc/on", "id = 1"),
            ("doc/at ge '2024-01-01'", "id = 1"),
            ("length(doc/list) eq 3 and length(doc/at) eq 10", "id = 1"),
            ("doc/a/n gt doc/a/s or doc/a/n lt doc/a/s", "false"),
            ("doc/a/n gt doc/list/0", "id = 1"),
            ("doc/list/0 eq 1 and doc/list/$count eq 3", "id = 1"),
            ("doc/list/any(x: x eq '1') and doc/list/any(x: x eq null)", "id = 1"),
            ("doc/list/all(x: x eq 1)", "id <> 1"),
            ("doc/\"','b\" eq 1", "false"),
            ("loose/n eq 1 and pairs/k eq 'v'", "id = 1"),
            ("home/town eq 'Oslo'", "(home).town = 'Oslo'"),
            ("home eq null", "id = 3"),
            ("moods/any(m: m eq 'glad')", "'glad' = any (moods)"),
        ],
    );
}

#[test]
fn an_expression_goes_with_property_filters_on_every_route() {
    let gateway = Gateway::start(&SHOP);
    assert_eq!(
        gateway.column("/api/product?category_id=3&$filter=stock+gt+7", "id"),
        json!([1, 3])
    );
    assert_eq!(
        gateway.json("/api/category/3/product/count?$filter=stock+gt+7"),
        json!({"count": 2})
    );
    assert_eq!(gateway.get("/api/product/2?$filter=stock+gt+7").status, 404);
}

#[test]
fn a_long_list_does_not_repeat_what_it_is_compared_with() {
    let gateway = Gateway::start(&TYPED);
    let post = |subject: &str, item: &str| {
        gateway.post(
            "/api/typed/$query",
            &[],
            format!("$filter={subject} in ({})", [item; 6_000].join(",")),
        )
    };
    assert_eq!(post("concat(word,'x')", "null").ok().column("id"), json!([3]));
    assert_eq!(post("plain", "2024-03-10T02:30Z").ok().column("id"), json!([1]));
    post("nums", "[1]").assert_problem(400, "too_complex", &["scalars"]);
}

#[test]
fn collations_that_clash_or_cannot_be_searched_give_no_server_error() {
    let has_icu =
        Database::server_has("exists (select from pg_collation where collname = 'und-x-icu')");
    if !can_test("ICU's collations that are not deterministic", has_icu) {
        return;
    }
    let gateway = Gateway::start(&Database::new(
        r#"create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
           create table t (id int, a text collate "C", b text collate loose, tags text[] collate loose);
           insert into t values (1, 'x', 'x', '{abc}')"#,
    ));
    gateway.get("/api/t?$filter=a+eq+b").assert_problem(
        400,
        "invalid_calculation",
        &["collations"],
    );
    assert_eq!(gateway.column("/api/t?$filter=tags/any(t:contains(t,'b'))", "id"), json!([1]));
    assert_eq!(
        gateway.column("/api/t?$apply=aggregate(b+with+max+as+m)&$filter=contains(m,'x')", "m"),
        json!(["x"])
    );
}
