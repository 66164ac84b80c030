use serde_json::json;

use crate::SHOP;
use crate::support::{Database, Gateway};

#[track_caller]
fn assert_same_rows(database: &Database, set: &str, cases: &[(&str, &str)]) {
    let gateway = Gateway::start(database);
    for (query, sql) in cases {
        let tie_break = if sql.contains("order by") { ", id" } else { " order by id" };
        let expected = database.column(&format!("select id from {set} t {sql}{tie_break}"));
        assert_ne!(expected, json!([]), "`{sql}` would prove little");
        assert_eq!(gateway.column(&format!("/api/{set}?{query}"), "id"), expected, "{query}");
    }
}

#[test]
fn comparisons_work_as_people_type_them() {
    assert_same_rows(
        &SHOP,
        "product",
        &[
            ("stock=9", "where stock = 9"),
            ("stock=>9", "where stock > 9"),
            ("stock=%3E%209", "where stock > 9"),
            ("stock=>+9", "where stock > 9"),
            ("stock>9", "where stock > 9"),
            ("stock%3E9", "where stock > 9"),
            ("stock=>=9", "where stock >= 9"),
            ("stock>=9", "where stock >= 9"),
            ("stock%3E=9", "where stock >= 9"),
            ("stock+>=+9", "where stock >= 9"),
            ("stock=<9", "where stock < 9"),
            ("stock<9", "where stock < 9"),
            ("stock=<=9", "where stock <= 9"),
            ("stock<=9", "where stock <= 9"),
            ("stock=!=9", "where stock <> 9"),
            ("stock!=9", "where stock <> 9"),
            ("stock<>9", "where stock <> 9"),
            ("stock=>3&stock=<60&price=>=27", "where stock > 3 and stock < 60 and price >= 27"),
            ("stock=3&stock=9&stock=12&stock=!=12", "where stock in (3, 9)"),
            ("title=Chef's+knife&_=123", "where title = 'Chef''s knife'"),
        ],
    );
}

#[test]
fn nulls_are_asked_for_by_name_and_differ_from_every_value() {
    assert_same_rows(
        &SHOP,
        "customer",
        &[
            ("city=$null", "where city is null"),
            ("city=!=$null", "where city is not null"),
            ("city!=%24null", "where city is not null"),
            ("city=Bergen&city=$null", "where city = 'Bergen' or city is null"),
            ("city=!=Lisbon", "where city is distinct from 'Lisbon'"),
        ],
    );
}

#[test]
fn paths_follow_to_ones() {
    let category = "(select name from category where id = t.category_id)";
    let parent = "(select p.name from category c join category p on p.id = c.parent_id where c.id = t.category_id)";
    assert_same_rows(
        &SHOP,
        "product",
        &[
            (
                "category/name=Seeds&category/name=Knives",
                &format!("where {category} in ('Seeds', 'Knives')"),
            ),
            ("category/parent/name=Garden", &format!("where {parent} = 'Garden'")),
            ("category/parent/name=$null", &format!("where {parent} is null")),
            (
                "category/parent/name=!=Kitchen",
                &format!("where {parent} is distinct from 'Kitchen'"),
            ),
            ("$filter=category/name&category/name=K", &format!("where {category} like 'K%'")),
            (
                "$sort=category/parent/name:desc,category/name",
                &format!("order by {parent} desc, {category}"),
            ),
        ],
    );
    assert_same_rows(
        &SHOP,
        "customer",
        &[(
            "profile/newsletter=TRUE",
            "where id in (select customer_id from profile where newsletter)",
        )],
    );
}

#[test]
fn sorting_has_several_spellings() {
    assert_same_rows(
        &SHOP,
        "product",
        &[
            ("$sort=title", "order by title"),
            ("$sort=title&$order=DESC", "order by title desc"),
            ("sort=title&order=desc", "order by title desc"),
            ("$sort=category_id:desc,price", "order by category_id desc, price"),
            ("$sort=category_id:asc,price&$order=desc", "order by category_id, price desc"),
            ("$orderby=category_id+desc,+\"price\"+desc", "order by category_id desc, price desc"),
            ("$sort=description:desc", "order by description desc"),
        ],
    );
}

#[test]
fn a_prefix_is_literal_text() {
    let database = Database::new(
        r"create table word (id serial primary key, w text, v varchar(9));
          insert into word (w) values ('50%'), ('50x'), ('a_b'), ('axb'), ('c\d'), ('cd'), ('>x'), ('$null'), (''), (' a'), (null);
          update word set v = w",
    );
    assert_same_rows(
        &database,
        "word",
        &[
            ("$filter=w&w=50", "where left(w, 2) = '50'"),
            ("$filter=w&w=50%25", "where w = '50%'"),
            ("$filter=w&w=a_", "where w = 'a_b'"),
            ("$filter=v&v=c\\", r"where w = 'c\d'"),
            ("$filter=w,v&w=a&v=ax", "where w = 'axb'"),
            ("$filter=w&w=a&w=c", "where left(w, 1) in ('a', 'c')"),
            ("$filter=w&w==>", "where w = '>x'"),
            ("$filter=w&w=", "where w is not null"),
            ("w==$null", "where w = '$null'"),
            ("w=", "where w = ''"),
            ("w=+a", "where w = ' a'"),
        ],
    );
}
