//! Related rows.

use super::{assert_error, assert_rows, library, replacing};

#[test]
fn each_kind_of_relationship_gives_the_rows_of_its_join() {
    let database = library(
        "create table loan (book_id int references book, year int) partition by list (year); create table loan_old partition of loan default; insert into loan values (2, 1990);",
    );
    let titles = |condition: &str| {
        format!(
            "(select coalesce(json_agg(json_build_object('id', b.id) order by b.id), '[]') from book b where {condition})"
        )
    };
    let name = |column: &str| {
        format!("(select json_build_object('name', name) from author a where a.id = {column})")
    };
    assert_rows(
        &replacing(&database, &[]),
        &database,
        &[
            (
                "/book?select=id,author!writer(name),editor:editor_id(name)&order=id",
                &format!(
                    "select id, {} as author, {} as editor from book order by id",
                    name("author_id"),
                    name("editor_id")
                ),
            ),
            (
                "/author?select=id,book!author_id(id)&order=id&book.order=id",
                &format!(
                    "select id, {} as book from author order by id",
                    titles("b.author_id = author.id")
                ),
            ),
            (
                "/shelf?select=id,book(id)&order=id&book.order=id",
                &format!(
                    "select id, {} as book from shelf order by id",
                    titles("(b.id, shelf.id) in (table placement)")
                ),
            ),
            (
                "/book?select=cover(colour)&order=id",
                "select (select json_build_object('colour', colour) from cover where book_id = id) as cover from book order by id",
            ),
            (
                "/author?select=mentor:mentor_id(name)&order=id",
                &format!("select {} as mentor from author order by id", name("author.mentor_id")),
            ),
            (
                "/cheap?select=id,author(name)&order=id",
                &format!("select id, {} as author from cheap order by id", name("by")),
            ),
            ("/loan?select=book(id)", "select json_build_object('id', 2) as book"),
            ("/author?select=dearest(id)&id=eq.1", "select json_build_object('id', 2) as dearest"),
            (
                "/rpc/by_author?who=2&select=id,author!editor(name)",
                &format!("select 3 as id, {} as author", name("1")),
            ),
        ],
    );
}

#[test]
fn embeds_filter_sort_and_spread() {
    let database = library("");
    assert_rows(
        &replacing(&database, &[("DB_AGGREGATES_ENABLED", "true")]),
        &database,
        &[
            (
                "/shelf?select=id,book!inner()&book.price=gt.15&order=id",
                "select shelf_id as id from placement where book_id = 2 order by 1",
            ),
            (
                "/shelf?select=id,book()&book=is.null",
                "select id from shelf where id not in (select shelf_id from placement)",
            ),
            (
                "/book?select=id,cover(),shelf()&shelf.name=eq.low&or=(cover.not.is.null,shelf.not.is.null)&order=id",
                "select id from book where id < 3 order by id",
            ),
            (
                "/book?select=id,...writer(by:name)&order=writer(name).desc.nullslast,id",
                "select b.id, name as by from book b left join author a on a.id = author_id order by name desc nulls last, 1",
            ),
            (
                "/shelf?select=id,...book(title)&book.order=id.desc&order=id",
                "select id, array(select title from book, placement where book_id = book.id and shelf_id = shelf.id order by book.id desc) as title from shelf order by id",
            ),
            (
                "/author?select=book!writer(shelf(name))&id=eq.1&book.order=price.desc&book.limit=1&book.shelf.order=name&book.shelf.offset=1",
                r#"select '[{"shelf": [{"name": "top"}]}]'::json as book"#,
            ),
            (
                "/book?select=price.sum(),...writer(name)&order=writer(name)",
                "select sum(price), name from book left join author a on a.id = author_id group by 2 order by 2",
            ),
            (
                "/shelf?select=book(count())&order=id",
                "select json_build_array(json_build_object('count', (select count(*) from placement where shelf_id = id))) as book from shelf order by id",
            ),
        ],
    );
}

#[test]
fn an_unclear_embed_is_refused_with_the_choices() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    let error = assert_error(gateway.get("/book?select=author(*)"), 300, "PGRST201");
    assert!(
        ["author!writer", "author!editor"]
            .iter()
            .all(|it| error["hint"].as_str().unwrap().contains(it)),
        "{error}"
    );
    assert_error(gateway.get("/shelf?select=author(*)"), 400, "PGRST200");
    assert_error(gateway.get("/shelf?select=book(id)&order=book(id)"), 400, "PGRST118");
}
