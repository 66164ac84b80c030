//! `$set`: values that an update computes from the stored row.

use serde_json::json;

use super::{SHOW, at_once};
use crate::support::{Database, Gateway, spaced};

const PRODUCTS: &str = "
    create table brand (id int primary key, discount numeric, secret int);
    create table product (
        id int primary key, brand_id int references brand, stock int not null check (stock >= 0), price numeric(6, 2),
        code varchar(3), seen timestamp(0), due date, made timestamptz, cost int, pin int, version int, photo bytea, copy bytea, doc jsonb default jsonb_build_object('s', 'x', 'n', 7),
        worth numeric generated always as (stock * price) stored, number int generated always as identity);
    insert into brand values (1, 0.5, 9);
    insert into product (id, brand_id, stock, price, code, seen, due, cost, pin, version)
        select id, 1, 25, 10.05, 'abc', '2030-01-01 12:00', '2030-01-01', 3, 4, 5 from generate_series(1, 3) id;
    create view plain as select id, stock from product;
    create view triggered as select id, stock from product;
    create function write() returns trigger language plpgsql as 'begin update product set stock = new.stock where id = old.id; return new; end';
    create trigger write instead of update on triggered for each row execute function write();";

const DEFINITIONS: &str = "
    set.brand.property.secret.hidden = true
    [set.product]
    filter = 'stock < 100'
    property = { cost.hidden = true, pin.write_only = true, version.read_only = true, photo.file = true }
    [set.plain]
    hidden = false";

fn products() -> (Database, Gateway) {
    let database = Database::new(PRODUCTS);
    let gateway = Gateway::defined(&database, DEFINITIONS);
    (database, gateway)
}

fn patch(gateway: &Gateway, target: &str) -> crate::support::http::Response {
    gateway.request("PATCH", &spaced(&format!("/api/{target}")), &[])
}

#[test]
fn twenty_at_once_take_away_twenty() {
    let (database, gateway) = products();
    for (id, target) in [(1, "product/1?"), (2, "product?id=2&"), (3, "plain/3?")] {
        let statuses =
            at_once(20, |_| patch(&gateway, &format!("{target}$set=stock sub 1 as stock")).status);
        assert!(statuses.iter().all(|&status| status < 300), "{statuses:?}");
        assert_eq!(database.json(&format!("select stock from product where id = {id}")), 5);
    }
    let statuses =
        at_once(20, |_| patch(&gateway, "product/1?stock=>0&$set=stock sub 1 as stock").status);
    let count = |wanted| statuses.iter().filter(|&&status| status == wanted).count();
    assert_eq!((count(204), count(404)), (5, 15));
}

#[test]
fn values_come_from_the_row_as_it_was() {
    let (database, gateway) = products();
    let set = "$set=round(price mul brand/discount, 2) as price,stock mul 2.0 as stock,stock as pin,seen as made,due add duration'P1D' as due,null as seen";
    let answer = gateway.write(
        "PATCH",
        &spaced(&format!("/api/product/1?{set}&$select=stock,code")),
        &[SHOW],
        json!({"code": "new"}),
    );
    assert_eq!(answer.ok().json(), json!({"stock": 50, "code": "new"}));
    let stored = "select (price, pin, made, due, seen)::text from product where id = 1";
    assert_eq!(
        database.column(stored),
        json!([r#"(5.03,25,"2030-01-01 12:00:00+00",2030-01-02,)"#])
    );
    assert_eq!(
        patch(&gateway, "product?id=>1&$set=toupper(code) as code,doc/n as stock").ok().json(),
        json!({"count": 2})
    );
    assert_eq!(
        database.column("select code || stock from product order by id"),
        json!(["new50", "ABC7", "ABC7"])
    );
}

#[test]
fn it_obeys_the_rules_of_a_body() {
    let (database, gateway) = products();
    let before = database.contents();
    for (set, code) in [
        ("price mul 1.1 as price", "invalid_value"),
        ("stock mul 1.5 as stock", "invalid_value"),
        ("concat(code,' ') as code", "invalid_value"),
        ("seen add duration'PT0.5S' as seen", "invalid_value"),
        ("seen as due", "invalid_value"),
        ("1.005 as price", "invalid_value"),
        ("doc/s as price", "invalid_value"),
        ("price mul 10000 as price", "invalid_calculation"),
        ("stock div 0 as stock", "invalid_calculation"),
        ("stock sub 26 as stock", "failed_check"),
        ("stock add 100 as stock", "failed_check"),
        ("null as stock", "missing_value"),
        ("code as stock", "type_mismatch"),
        ("version add 1 as version", "unwritable_property"),
        ("1 as worth", "unwritable_property"),
        ("stock as number", "unwritable_property"),
        ("copy as photo", "unwritable_property"),
        ("1 as cost", "unknown_property"),
        ("cost as stock", "unknown_property"),
        ("pin as stock", "unknown_property"),
        ("brand/secret as stock", "unknown_property"),
        ("1 as stock,stock as stock", "bad_body"),
        ("stock sub 1", "bad_syntax"),
        ("", "bad_syntax"),
    ] {
        for target in ["product/1?", "product?id=1&"] {
            let answer = patch(&gateway, &format!("{target}$set={set}"));
            assert_eq!(
                (answer.status, &answer.json()["code"]),
                (400, &json!(code)),
                "{target}{set}: {}",
                answer.text()
            );
        }
    }
    patch(&gateway, "product/1?$set=id add 10 as id").assert_problem(
        400,
        "unwritable_property",
        &["`id`"],
    );
    patch(&gateway, "product?$set=stock as stock").assert_problem(400, "missing_filter", &[]);
    patch(&gateway, "product/9?$set=stock as stock").expect(404);
    patch(&gateway, "triggered?id=1&$set=stock sub 1 as stock").assert_problem(
        400,
        "invalid_parameter",
        &["`triggered`"],
    );
    for (method, target, body) in [
        ("PATCH", "product/1?$set=stock+as+stock", json!({"stock": 1})),
        ("PATCH", "product/1?$set=stock+as+brand_id", json!({"brand": 1})),
        ("PATCH", "product?$set=stock+as+stock", json!([{"id": 1}])),
        ("POST", "product?$upsert&$set=stock+as+stock", json!({"id": 1})),
    ] {
        gateway.write(method, &format!("/api/{target}"), &[], body).expect(400);
    }
    assert_eq!(database.contents(), before);
}
