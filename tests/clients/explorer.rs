use serde_json::json;

use crate::support::signer::Signer;
use crate::support::{Database, Gateway, eventually};
use crate::{HERE, SHOP, browse, origin};

const SECRET: &str = "a secret of more than thirty-two bytes";
const ODDITIES: &str = r#"
    create table ledger (id bigint primary key, amount numeric, note text, doc jsonb, scan bytea);
    insert into ledger select 9007199254740992 + n, n * 1.10, 'entry ' || n from generate_series(1, 120) n;
    update ledger set note = e'<img src=x onerror=alert(1)>\r\nit''s', doc = '{"n": 12345678901234567890}', scan = 'x'
        where id = 9007199254740993;
    create table "a/b ""c"" #?%" ("k,ey" text primary key, "$limit" int, links text, "__proto__" text);
    insert into "a/b ""c"" #?%" values ('count', 1, 'l', 'p'), ('x/y?#', 2, 'l', 'q');
    create table memo (id int primary key, title text default 'untitled', body text, doc json);
    insert into memo (id, body) values (1, e'a\r\nb');
    create table hub (id int primary key);
    do $$ begin for n in 1..200 loop execute format('create table spoke_%s (hub_id int references hub)', n); end loop; end $$"#;

#[test]
fn the_flows_pass() {
    let database = Database::new(&format!("{SHOP}{ODDITIES}"));
    let [writable, read_only] = [Gateway::writable(&database), Gateway::start(&database)];
    let given = json!({
        "gateway": origin(&writable),
        "readOnly": origin(&read_only),
        "byPrice": database.column("select title from product order by price desc, id"),
        "knives": database.column("select title from product where title ilike '%knife%' order by price desc, id"),
        "tags": database.column("select name from tag join product_tag on id = tag_id where product_id = 1 order by id"),
        "category": database.json("select to_json(name) from category c join product p on c.id = category_id where p.id = 1"),
    });
    browse("explorer.js", given);
    assert_eq!(
        database.column("select concat_ws('|', id, amount, note, doc, scan) from ledger where doc is not null order by id"),
        json!([
            "9007199254740993|0.10000000000000000001|<img src=x onerror=alert(1)>\r\nit's|{\"n\": 12345678901234567890}|\\x78",
            "9223372036854775807|{\"n\": 98765432109876543210}",
        ])
    );
    assert_eq!(database.column(r#"select "k,ey" from "a/b ""c"" #?%""#), json!(["count"]));
    assert_eq!(
        database.column("select concat_ws('|', title, body, doc) from memo order by id"),
        json!(["untitled|a\r\nb!", "|one\ntwo|{\"b\":1,\"2\":1}"])
    );
    assert_eq!(database.column("select name from tag where id = 3"), json!(["theirs"]));
}

#[test]
fn trouble_gets_a_plain_message() {
    Database::outside("create role browser");
    let [empty, guarded, lost] = ["", "create table note (id int primary key); insert into note values (7); grant select on note to browser", SHOP].map(Database::new);
    let settings =
        format!("write.enabled = true\nauth.jwt = {{ secret = '{SECRET}', roles = ['browser'] }}");
    let gateways = [
        Gateway::start(&empty),
        Gateway::with_settings(&guarded, &settings),
        Gateway::start(&lost),
    ];
    let name = lost.json("select to_json(current_database())");
    Database::outside(&format!("drop database {name} with (force)"));
    eventually("the database is missed", || gateways[2].get("/api/tag").status == 503);
    let [empty, guarded, lost] = gateways.each_ref().map(origin);
    let [expired, good] = [1_000_000, 4_000_000_000_u32]
        .map(|exp| Signer::secret("HS256", SECRET).token(&json!({"role": "browser", "exp": exp})));
    browse(
        "trouble.js",
        json!({"empty": empty, "guarded": guarded, "lost": lost, "expired": expired, "good": good}),
    );
}

#[test]
fn the_libraries_are_those_of_npm() {
    for (own, theirs) in [
        ("preact.js", "preact/dist/preact.module.js"),
        ("hooks.js", "preact/hooks/dist/hooks.module.js"),
        ("htm.js", "htm/dist/htm.module.js"),
    ] {
        let paths = [
            format!("{HERE}/../../src/explorer/site/vendor/{own}"),
            format!("{HERE}/node_modules/{theirs}"),
        ];
        let [ours, published] = paths.map(|path| std::fs::read(path).unwrap());
        assert!(ours == published, "{own}");
    }
}
