//! Filters, `select`, order, ranges, counts and schemas.

use serde_json::json;

use super::{assert_error, assert_rows, beside, library, replacing};
use crate::support::spaced;

#[test]
fn each_filter_gives_the_rows_of_its_sql() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    for (filter, sql) in [
        ("price=eq.10", "price = 10"),
        ("price=neq.10", "price <> 10"),
        ("price=not.gt.10", "not price > 10"),
        ("price=gte.12&price=lt.20.5", "price >= 12 and price < 20.5"),
        ("price=lte.12", "price <= 12"),
        ("price=isdistinct.10", "price is distinct from 10"),
        ("title=like.*at*", "title like '%at%'"),
        ("title=ilike(any).{fat*,THIN*}", "title ilike any ('{fat%,THIN%}')"),
        ("title=like(all).{*a*,*c*}", "title like all ('{%a%,%c%}')"),
        ("title=match.^[FT]", "title ~ '^[FT]'"),
        ("title=imatch.^o", "title ~* '^o'"),
        (r#"title=in.(Orphan,"a, \"b\" (c)")"#, "id in (3, 4)"),
        ("id=not.in.()", "true"),
        ("is_new=is.null", "is_new is null"),
        ("is_new=not.is.true", "is_new is not true"),
        ("is_new=is.not_null", "is_new is not null"),
        ("tags=cs.{b}", "tags @> '{b}'"),
        ("tags=cd.{b,c}", "tags <@ '{b,c}'"),
        ("pages=ov.[9,11)", "pages && '[9,11)'"),
        ("pages=sl.[10,11)", "pages << '[10,11)'"),
        ("pages=sr.[1,5)", "pages >> '[1,5)'"),
        ("pages=nxr.[1,15)", "pages &< '[1,15)'"),
        ("pages=nxl.[5,6)", "pages &> '[5,6)'"),
        ("pages=adj.[20,30)", "pages -|- '[20,30)'"),
        (
            "title=fts(english).cat|rat",
            "to_tsvector('english', title) @@ to_tsquery('english', 'cat|rat')",
        ),
        ("title=plfts(english).cats fat", "id = 1"),
        ("title=not.phfts(english).cats fat", "true"),
        ("title=wfts(english).rat -cat", "id = 2"),
        ("facts->year=gt.2000", "facts->'year' > '2000'"),
        ("facts->by->0->>n=eq.x", "facts->'by'->0->>'n' = 'x'"),
        ("shout=eq.ORPHAN", "id = 4"),
        ("or=(id.eq.1,and(price.gt.11,not.or(id.eq.2,id.eq.3)))", "id in (1, 4)"),
        ("not.and=(price.gt.11,is_new.is.true)", "not (price > 11 and is_new is true)"),
        ("title=eq.'; drop table book; --", "false"),
    ] {
        assert_rows(
            &gateway,
            &database,
            &[(
                &format!("/book?select=id&order=id&{filter}"),
                &format!("select id from book where {sql} order by id"),
            )],
        );
    }
}

#[test]
fn select_and_order_give_the_columns_of_their_sql() {
    let database = library("");
    let cases = [
        ("/book", "table book"),
        (
            "/shelf?select=xmin,tableoid::regclass&ctid=eq.(0,2)",
            "select xmin, tableoid::regclass from shelf where id = 2",
        ),
        (
            "/book?select=name:title,price::text,shout&order=id",
            "select title as name, price::text, upper(title) as shout from book order by id",
        ),
        (
            "/book?select=facts->>year,first:tags->0&order=id",
            "select facts->>'year' as year, tags[1] as first from book order by id",
        ),
        (
            "/book?select=id&order=price.desc.nullslast",
            "select id from book order by price desc nulls last",
        ),
        (
            "/book?select=id&order=facts->year.desc,id&limit=2&offset=1",
            "select id from book order by facts->'year' desc, id limit 2 offset 1",
        ),
        (
            "/book?select=author_id,count(),most:price.max(),price.sum()::int&order=author_id",
            "select author_id, count(*), max(price) as most, sum(price)::int from book group by 1 order by 1",
        ),
        ("/book?select=price.avg(),price.count()", "select avg(price), count(price) from book"),
    ];
    assert_rows(&replacing(&database, &[("DB_AGGREGATES_ENABLED", "true")]), &database, &cases);
    assert_error(replacing(&database, &[]).get("/book?select=price.sum()"), 400, "PGRST123");
}

#[test]
fn values_are_written_and_read_as_postgresql_does() {
    let database = library(
        r"create table odd (at timestamptz, day date, span interval, bytes bytea, big numeric, ratio float8, cost money, spot point, grid int[]);",
    );
    let gateway = replacing(&database, &[]);
    let row = r#"{"at":"2020-01-02T03:04:05.6+00:00","day":"infinity","span":"1 day 02:00:00","bytes":"\\x01ff","big":12345678901234567890.10,"ratio":"NaN","cost":"$1.50","spot":"(1,2)","grid":[[1,2],[3,null]]}"#;
    gateway.write("POST", "/odd", &[], row).expect(201);
    assert_eq!(
        database.json(r"select to_json(bytes = '\x01ff' and span = '26 hours') from odd"),
        true
    );
    assert_eq!(gateway.get("/odd").ok().text(), format!("[{row}]"));
    let tokyo = gateway.request("GET", "/odd?select=at", &["Prefer: timezone=Asia/Tokyo"]).ok();
    assert_eq!(tokyo.json(), json!([{"at": "2020-01-02T12:04:05.6+09:00"}]));
    assert_eq!(gateway.json("/odd?select=at")[0]["at"], "2020-01-02T03:04:05.6+00:00");
}

#[test]
fn a_page_has_its_range_and_its_count_whether_or_not_it_is_streamed() {
    let database = library(
        "create table many as select g as id from generate_series(1, 5000) g; analyze many;",
    );
    let gateway = replacing(&database, &[]);
    let exact = "Prefer: count=exact";
    for (target, headers, status, range, rows) in [
        ("/many?id=lt.4", &[][..], 200, "0-2/*", 3),
        ("/many?limit=2&offset=3", &[exact], 206, "3-4/5000", 2),
        ("/many?id=gt.1000", &[exact], 200, "0-3999/4000", 4000),
        ("/many?id=gt.1000&offset=10&limit=2000", &[exact], 206, "10-2009/4000", 2000),
        ("/many?id=lt.0", &[exact], 200, "*/0", 0),
        ("/many", &[], 200, "0-4999/*", 5000),
        ("/many?offset=1000", &[exact], 206, "1000-4999/5000", 4000),
        ("/many?limit=1", &["Prefer: count=planned"], 206, "0-0/5000", 1),
        ("/many?limit=1&id=gt.10", &["Prefer: count=estimated"], 206, "0-0/4990", 1),
    ] {
        let answer = gateway.request("GET", target, headers).expect(status);
        assert_eq!(
            (answer.header("content-range"), answer.json().as_array().unwrap().len()),
            (Some(range), rows),
            "{target}"
        );
        let head = gateway.request("HEAD", target, headers);
        assert_eq!((head.status, head.header("content-range")), (status, Some(range)), "{target}");
    }
    assert_eq!(
        gateway.request("GET", "/many?limit=8", &["Range: 5-20"]).ok().column("id"),
        json!([6, 7, 8])
    );
    assert_eq!(gateway.get("/many").header("transfer-encoding"), Some("chunked"));
    assert_error(gateway.request("GET", "/many?offset=5001", &[exact]), 416, "PGRST103");
}

#[test]
fn a_profile_chooses_among_the_exposed_schemas() {
    let database = library("create schema annex; create table annex.shelf (id int); create schema closed; create table closed.shelf (id int);
        create function annex.path() returns text stable return current_setting('search_path');");
    let gateway =
        replacing(&database, &[("DB_SCHEMAS", "public, annex"), ("DB_EXTRA_SEARCH_PATH", "")]);
    gateway.write("POST", "/shelf", &["Content-Profile: annex"], json!({"id": 9})).expect(201);
    let annex = gateway.request("GET", "/shelf", &["Accept-Profile: annex"]).ok();
    assert_eq!(
        (annex.json(), annex.header("content-profile")),
        (json!([{"id": 9}]), Some("annex"))
    );
    assert_eq!(gateway.column("/shelf", "id"), json!([1, 2, 3]));
    assert_eq!(gateway.request("GET", "/rpc/path", &["Accept-Profile: annex"]).json(), "\"annex\"");
    assert_error(gateway.request("GET", "/shelf", &["Accept-Profile: closed"]), 406, "PGRST106");
    assert_error(gateway.get("/annex.shelf"), 404, "PGRST205");
}

#[test]
fn a_bad_request_has_its_code() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    for (target, status, code) in [
        ("/bok", 404, "PGRST205"),
        ("/book/1", 404, "PGRST125"),
        ("/book?id=1", 400, "PGRST100"),
        ("/book?or=(id.eq.1),id.eq.2", 400, "PGRST100"),
        ("/book?select=titel", 400, "42703"),
        ("/book?id=eq.one", 400, "22P02"),
        ("/book?id=like.1", 404, "42883"),
        ("/book?shelf.id=eq.1", 400, "PGRST108"),
        ("/book?limit=-1", 416, "PGRST103"),
    ] {
        assert_error(gateway.get(&spaced(target)), status, code);
    }
    assert_eq!(
        gateway.get("/book?id=eq.one").json()["message"],
        "invalid input syntax for type integer: \"one\""
    );
    assert_error(
        gateway.request("GET", "/book", &["Prefer: handling=strict, cout=exact"]),
        400,
        "PGRST122",
    );
}

#[test]
fn a_long_list_of_a_view_is_read_once_and_has_the_headers_that_sql_sets() {
    let database = library(
        r#"create view lucky as select g, set_config('response.headers', format('[{"X-Last": "%s"}]', g), true) as padding
        from generate_series(1, 9000) g where random() < 0.5;"#,
    );
    let gateway = replacing(&database, &[]);
    let answer = gateway.request("GET", "/lucky", &["Prefer: count=exact"]).ok();
    let rows = answer.column("g").as_array().unwrap().clone();
    assert_eq!(answer.header("transfer-encoding"), Some("chunked"));
    assert_eq!(
        answer.header("content-range"),
        Some(&*format!("0-{}/{}", rows.len() - 1, rows.len()))
    );
    assert_eq!(answer.header("x-last"), Some(&*rows.last().unwrap().to_string()));
}

#[test]
fn a_long_list_has_the_timestamps_of_to_json_in_any_time_zone() {
    let database = library("create table moment as select at::timestamptz from unnest(array['2020-01-02 03:04:00Z', '2020-01-02 03:04:10.5Z', '1999-12-31 23:59:59.00001Z',
        '0001-01-01Z', '0044-03-15 BC', '12345-01-01Z', 'infinity', null]) at;");
    let gateway = replacing(&database, &[]);
    for zone in ["UTC", "Asia/Kolkata"] {
        let expected = database.json(&format!("select (select json_agg(moment) from moment where zone is not null) from set_config('timezone', '{zone}', false) zone"));
        assert_eq!(
            gateway.request("GET", "/moment", &[&format!("Prefer: timezone={zone}")]).ok().json(),
            expected
        );
    }
}

#[test]
fn a_list_is_compressed_and_keeps_its_range() {
    let database = library("create view number as select generate_series(1, 2000) n");
    let gateway = beside(&database, "", "");
    for (query, range) in [("limit=100", "0-99/*"), ("", "0-1999/*")] {
        let target = format!("/number?{query}");
        let packed = gateway.request("GET", &target, &["Accept-Encoding: zstd"]).ok();
        assert_eq!(
            [packed.header("content-encoding"), packed.header("content-range")],
            [Some("zstd"), Some(range)]
        );
        assert_eq!(zstd::decode_all(&packed.body[..]).unwrap(), gateway.get(&target).ok().body);
    }
}
