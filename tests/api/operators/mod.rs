//! Computed values and PostgreSQL's operators. Each is compared with plain SQL, for its rows and for its indexes.

mod computed;
mod cost;
mod extensions;
mod hidden;
mod indexed;

use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Database, Gateway, encode};

const ITEMS: &str = r#"
    create schema ext;
    create extension pg_trgm schema ext;
    create table maker (id int primary key, name text);
    insert into maker values (1, 'one'), (2, null);
    create table item as
    select g as id, 1 + g % 2 as maker_id, case when g = 7 then 'Hand grinder' when g % 50 <> 0 then md5(g::text) end as title,
           (g % 37 * 1.25)::numeric(8, 2) as price, nullif(g % 11, 0) as stock, array['t' || g, 'u' || g % 1000] as tags,
           jsonb_build_object('lot', g % 1000, 'k' || g, true, 'code', 'c' || g, 'list', jsonb_build_array(g, 'x')) as doc,
           jsonb_build_object('a', jsonb_build_object('b', g), 'n', g, 'm', g, 's', 's' || g, 'list', jsonb_build_array(g)) as other,
           json_build_object('s', 's' || g) as plain, (g % 9)::information_schema.cardinal_number as small,
           daterange(date '2000-01-01' + g * 3, date '2000-01-01' + g * 3 + 5) as open, int4range(g, g + 2) as span,
           timestamptz '2024-01-31 20:00Z' + g * interval '5 hours' as made, time '10:00' + g * interval '1 min' as opens,
           to_tsvector('english', 'word' || g || case when g % 1000 = 7 then repeat(' grinding', 1 + g / 1000) || ' steel' else '' end) as words
    from generate_series(1, 4000) g;
    update item set doc = '{"lot": 7.0}', other = '{"m": 7.00, "s": 7}' where id = 1;
    update item set doc = '{"lot": "7"}' where id = 2;
    update item set doc = '{"lot": [7]}' where id = 3;
    update item set doc = null, tags = null, open = null where id = 4;
    alter table item add primary key (id), add foreign key (maker_id) references maker;
    create index by_trigrams on item using gin (title ext.gin_trgm_ops);
    create index by_prefix on item (title text_pattern_ops);
    create index by_tags on item using gin (tags);
    create index by_doc on item using gin (doc);
    create index by_b on item ((other -> 'a' -> 'b'));
    create index by_n on item (((other ->> 'n')::int));
    create index by_m on item ((other ->> 'm'));
    create index by_s on item ((other #>> '{s}'));
    create index by_list on item using gin ((other -> 'list'));
    create index by_plain on item ((plain ->> 's'));
    create index by_open on item using gist (open);
    create index by_span on item using gist (span);
    create index by_words on item using gin (words);
    create index by_stock on item (stock desc nulls last, id);
    analyze;
    select format('alter database %I set %s', current_database(), setting)
    from unnest(array['timezone = "America/Lima"', 'datestyle = SQL, DMY', 'random_page_cost = 1']) setting \gexec
"#;

const EXPLAINING: &str = "read.explain = true";

static DATABASE: LazyLock<Database> = LazyLock::new(|| Database::new(ITEMS));

/// `query` is written as it is meant, with no escapes.
fn target(path: &str, query: &str) -> String {
    let pair = |pair: &str| {
        pair.split_once('=')
            .map_or(pair.into(), |(name, value)| format!("{name}={}", encode(value)))
    };
    format!("/api/{path}?{}", Vec::from_iter(query.split('&').map(pair)).join("&"))
}

fn indexes_in(plan: &Value) -> Vec<String> {
    let text = plan.to_string();
    text.split("\"Index Name\":\"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap().to_owned())
        .collect()
}

/// The request must give the ids that the clauses give, and use the index.
fn assert_served(
    database: &Database,
    gateway: &Gateway,
    set: &str,
    (query, clauses, index): (&str, &str, &str),
) {
    let order = if clauses.contains("order by") { "" } else { "order by id" };
    let expected = database.column(&format!("select id from {set} {clauses} {order}"));
    assert_ne!(expected, Value::Array(Vec::new()), "{clauses}");
    let target = target(set, query);
    assert_eq!(gateway.column(&target, "id"), expected, "{query}");
    let explained = gateway.json(&format!("{target}&$explain"));
    assert!(
        index.is_empty() || indexes_in(&explained["plan"]).iter().any(|it| it == index),
        "{query}: {explained}"
    );
}
