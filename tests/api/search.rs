use serde_json::json;

use crate::SHOP;
use crate::support::{Database, Gateway, encode};

#[test]
fn words_are_looked_for_in_all_the_text_of_a_row() {
    let gateway = Gateway::start(&SHOP);
    for words in [
        "steel",
        "grinder steel",
        "steel -knife",
        "tomato or basil",
        "\"carbon steel\"",
        "\"steel carbon\"",
        "'); & | ! <-> \\",
    ] {
        let expected = SHOP.column(&format!(
            "select id from product
             where to_tsvector(title || ' ' || coalesce(description, '')) @@ websearch_to_tsquery($w${words}$w$) order by id"
        ));
        assert_eq!(
            gateway.column(&format!("/api/product?$search={}", encode(words)), "id"),
            expected,
            "{words}"
        );
    }
    assert_eq!(gateway.column("/api/product?$search=STEEL&stock=<10", "id"), json!([4, 8]));
    assert_eq!(
        gateway.column("/api/product?$search=steel+AND+NOT+\"carbon+steel\"", "id"),
        json!([1, 8])
    );
    assert_eq!(
        gateway.json("/api/tag/1?$expand=product($search=(knife);$select=id)")["product"],
        json!([{"id": 4}])
    );
    assert_eq!(gateway.json("/api/product/count?$search="), json!({"count": 8}));
    gateway.get("/api/product_tag?$search=a").assert_problem(
        400,
        "invalid_parameter",
        &["no text"],
    );
}

#[test]
fn a_tsvector_is_searched_instead_and_in_its_own_language() {
    let database = Database::new(
        "create table made (id int primary key, body text, aside text,
                            words tsvector generated always as (to_tsvector('german', body)) stored);
         create table filled (id int primary key, body text, aside text, words tsvector);
         create trigger fill before insert on filled
             for each row execute function tsvector_update_trigger(words, 'pg_catalog.german', body);
         insert into made values (1, 'alte Häuser', null), (2, 'Gärten', 'Häuser');
         insert into filled select id, body, aside from made",
    );
    let gateway = Gateway::start(&database);
    for set in ["made", "filled"] {
        assert_eq!(
            gateway.column(&format!("/api/{set}?$search=Häusern"), "id"),
            json!([1]),
            "{set}"
        );
    }
}

#[test]
fn a_column_that_may_not_be_read_is_not_searched() {
    let database = Database::new(
        "create role searcher login password 'p';
         create table note (id int primary key, title text, secret text);
         insert into note values (1, 'apple', 'banana');
         grant select (id, title) on note to searcher",
    );
    let gateway = Gateway::launch(
        crate::support::rowgate().args(["serve", &database.url_as("searcher", "p")]),
        "",
    );
    assert_eq!(gateway.column("/api/note?$search=apple", "id"), json!([1]));
    assert_eq!(gateway.column("/api/note?$search=banana", "id"), json!([]));
}
