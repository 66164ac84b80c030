//! `rowgate check --advise`.

use serde_json::{Value, json};

use crate::support::{Database, directory_of, parse, rowgate};

#[test]
fn each_missing_index_is_named_until_its_statement_has_been_run() {
    let database = Database::new(
        r#"create table shop (id int primary key, name text);
           create table "Sale" (id int primary key, "shop id" int references shop, backup int references shop, day date);
           create index on "Sale" (backup, day) where backup is not null;
           create table word (id int primary key, name text);
           create index on word (name text_pattern_ops);
           create index on "Sale" ("shop id") where day is null;
           create table tag (id int primary key);
           create table shop_tag (shop_id int references shop, tag_id int references tag, primary key (shop_id, tag_id));
           create table post (id int primary key, body text);
           create table page (id int primary key, words tsvector);
           create function me() returns int stable language sql return 1;
           create table doc (id int primary key, owner int, tags text[], mail text);
           create index by_owner on doc (owner);
           create index by_tags on doc using gin (tags);
           create index by_mail on doc (lower(mail));
           alter table doc enable row level security;
           create policy slow on doc for select using (owner = me());
           create policy fast on doc for delete using (owner = (select me()));
           update pg_class set reltuples = 200000 where relname in ('post', 'page')"#,
    );
    let directory = directory_of(&[(
        "schemas/sets.toml",
        "set.Sale.sort = ['day:desc']\nset.word.sort = ['name']\nset.shop.sort = ['id:desc']",
    )]);
    let check = |format: &str| {
        let output = rowgate()
            .args(["check", "--advise", "--format", format, &database.url()])
            .current_dir(&directory)
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let advice = || parse(&check("json"))["advice"].as_array().unwrap().clone();
    let names =
        |all: &[Value]| Value::from_iter(all.iter().map(|it| json!([it["code"], it["object"]])));
    let of_policies = [
        json!(["index_behind_row_security", "public.doc.by_mail"]),
        json!(["index_behind_row_security", "public.doc.by_tags"]),
        json!(["policy_calls_for_each_row", "public.doc.slow"]),
    ];
    let of_indexes = [
        json!(["unindexed_foreign_key", "public.Sale(shop id)"]),
        json!(["unindexed_foreign_key", "public.shop_tag(tag_id)"]),
        json!(["unindexed_search", "public.page"]),
        json!(["unindexed_search", "public.post"]),
        json!(["unindexed_sort", "public.Sale"]),
        json!(["unindexed_sort", "public.word"]),
    ];
    let first = advice();
    assert_eq!(names(&first), Value::from([&of_policies[..], &of_indexes].concat()));
    assert!(
        check("text").contains("\n  CREATE INDEX ON public.\"Sale\" (\"day\" DESC, id);\n"),
        "{}",
        check("text")
    );
    for sql in first.iter().flat_map(|it| it["sql"].as_array().unwrap()) {
        database.execute(sql.as_str().unwrap());
    }
    database.execute("update pg_class set reltuples = 200000 where relname in ('post', 'page')");
    assert_eq!(names(&advice()), Value::from(of_policies));
}
