use serde_json::json;

use super::{DATABASE, target};
use crate::support::{Database, Gateway};

#[test]
fn computed_values_are_those_of_plain_sql() {
    let gateway = Gateway::start(&DATABASE);
    let in_utc = |sql: &str| format!("replace(to_json({sql})::text, '+00:00', 'Z')::json");
    for (expression, sql) in [
        ("price mul stock", "price * stock"),
        (
            "case(stock gt 10:20,stock gt 5:1.5,stock eq null:null,true:stock)",
            "case when stock > 10 then 20 when stock > 5 then 1.5 else stock end",
        ),
        (
            "case(opens lt 10:05:'early',opens lt 10:08:30:title,10:10 gt opens and id gt 1:'late')",
            "case when opens < '10:05' then 'early' when opens < '10:08:30' then title when opens < '10:10' then 'late' end",
        ),
        (
            "case(made lt 2024-02-02T00:00:00+01:00:10,made lt 2024-02-03:11)",
            "case when made < '2024-02-02 00:00+01' then 10 when made < '2024-02-03' then 11 end",
        ),
        ("coalesce(stock,doc/lot,0)", "coalesce(stock, (case when id = 11 then 11 end))"),
        (
            "coalesce(maker/name,'none')",
            "coalesce((select name from maker where id = maker_id), 'none')",
        ),
        ("cast(price,Edm.Int32)", "price::int"),
        ("cast(stock,text)", "stock::text"),
        ("cast(other/m,double precision)", "(other ->> 'm')::float8"),
        ("cast(stock gt 5,int)", "((stock > 5) is true)::int"),
        ("cast(made,date)", "made::date"),
        ("cast(made,text)", &in_utc("made")),
        ("cast(cast(cast(made,timestamp),text),timestamptz)", &in_utc("made")),
        ("cast(cast(lower(open),text),date)", "lower(open)"),
        ("datetrunc('month',made)", &in_utc("date_trunc('month', made)")),
        ("datetrunc('day',made,'Asia/Tokyo')", &in_utc("date_trunc('day', made, 'Asia/Tokyo')")),
        ("datetrunc('day',made,'+09:00')", &in_utc("date_trunc('day', made, 'Asia/Tokyo')")),
        ("datetrunc('week',lower(open))", "date_trunc('week', lower(open))::date"),
        ("stock gt 5", "(stock > 5) is true"),
        ("doc/list", "doc -> 'list'"),
        ("maker/item/$count", "2000"),
    ] {
        let values = gateway.column(
            &target("item", &format!("$compute={expression} as x&$select=x&$limit=12")),
            "x",
        );
        assert_eq!(
            values,
            DATABASE.column(&format!("select {sql} from item order by id limit 12")),
            "{expression}"
        );
    }
}

#[test]
fn a_computed_name_works_wherever_a_property_does() {
    let gateway = Gateway::start(&DATABASE);
    let rows = |sql: &str| DATABASE.json(&format!("select json_agg(rows) from ({sql}) rows"));
    let worth = "$compute=price mul stock as worth";
    assert_eq!(
        gateway.json(&target("item", &format!("{worth}&$select=id,worth&$filter=worth lt @most&@most=400&worth=>10&$sort=worth:desc&$limit=3&$offset=2"))),
        rows("select id, price * stock as worth from item where price * stock < 400 order by 2 desc, id limit 3 offset 2")
    );
    assert_eq!(
        gateway.json(&target("item/7", worth))["worth"],
        DATABASE.json("select price * stock from item where id = 7")
    );
    assert_eq!(
        gateway.json(&target("maker/1", &format!("$expand=item({worth};$select=worth;$filter=worth in @w;$orderby=-worth;$top=2;$skip=1)&@w=(5,10)")))["item"],
        rows("select price * stock as worth from item where maker_id = 1 and price * stock in (5, 10) order by 1 desc limit 2 offset 1")
    );
    assert_eq!(
        gateway.json(&target("item", "$apply=compute(date(datetrunc('month',made)) as m)/groupby((m),aggregate($count as n))&$compute=n mul 2 as twice")),
        rows("select date_trunc('month', made)::date as m, count(*) as n, count(*) * 2 as twice from item group by 1 order by 1")
    );
    assert_eq!(
        gateway.column(&target("item", "$filter=title eq @absent"), "id"),
        DATABASE.column("select id from item where title is null order by id")
    );
    let csv = gateway.get(&target("item/7", &format!("{worth}&$select=worth&$format=csv"))).ok();
    assert_eq!(csv.text(), "worth\r\n61.25\r\n");
}

#[test]
fn any_order_can_be_paged_by_position() {
    let gateway = Gateway::start(&DATABASE);
    for (sort, order) in [
        ("stock desc nulls last", "stock desc nulls last"),
        ("stock:asc nulls first,title desc", "stock nulls first, title desc"),
        ("price mul stock nulls first", "price * stock nulls first"),
        (
            "stock gt 5 desc,length(title) mul 2:desc",
            "(stock > 5) is true desc, length(title) desc",
        ),
        ("similarity(title,'abc') desc nulls last", "ext.similarity(title, 'abc') desc nulls last"),
        ("half desc nulls last", "stock / 2 desc nulls last"),
    ] {
        let first = target(
            "item",
            &format!(
                "$compute=stock div 2 as half&$filter=id le 60&$orderby={sort}&$limit=7&$after="
            ),
        );
        assert_eq!(
            gateway.walk(&first, "id"),
            DATABASE.column(&format!("select id from item where id <= 60 order by {order}, id")),
            "{sort}"
        );
    }
    let next = gateway
        .get(&target("item", "$compute=stock div 2 as half&$sort=half&$limit=7&$after="))
        .link("next")
        .unwrap();
    let other = format!("/api{}", next.split_once("/api").unwrap().1.replace("div", "mul"));
    gateway.get(&other).assert_problem(400, "invalid_token", &[]);
}

#[test]
fn a_property_wins_over_every_new_word() {
    let database = Database::new(
        r#"create table t (id int primary key, "case" int, "like" int, "@c" int, "$compute" int, "$explain" int,
                           "length(x)" int, "id add 1" int, "id nulls last" int, "unit price" int, parent int references t);
           insert into t values (1, 2, 2, 2, 2, 2, 2, 2, 2, null, 1), (2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1)"#,
    );
    let gateway = Gateway::start(&database);
    for query in ["$filter=case eq 1 and like eq 1", "@c=1", "$compute=1", "$explain=1"] {
        assert_eq!(gateway.column(&target("t", query), "id"), json!([2]), "{query}");
    }
    for sort in
        ["case", "length(x)", "id add 1", "id nulls last", "@c", "unit price desc nulls last"]
    {
        assert_eq!(
            gateway.column(&target("t", &format!("$sort={sort}")), "id"),
            json!([2, 1]),
            "{sort}"
        );
    }
}

#[test]
fn values_that_double_at_each_step_are_refused_at_once() {
    let gateway = Gateway::start(&DATABASE);
    let doubled = String::from_iter((0..60).map(|n| format!(",x{n} add x{n} as x{}", n + 1)));
    let nested =
        (0..25).fold("stock".to_owned(), |inner, _| format!("case({inner} ge stock:stock)"));
    let repeated =
        format!("$filter={}true&@a='{}'", "title eq @a or ".repeat(400), "x".repeat(4_000));
    for query in
        [format!("$compute=id as x0{doubled}"), format!("$compute={nested} as x"), repeated]
    {
        gateway.post("/api/item/$query", &["Content-Type: text/plain"], query).assert_problem(
            400,
            "too_complex",
            &[],
        );
    }
}
