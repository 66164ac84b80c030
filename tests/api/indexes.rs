//! EXPLAIN of the very statements that the gateway prepared.

use crate::support::{Database, Gateway, spaced};

const TABLES: &str = "
    create schema ext;
    create extension citext schema ext;
    create type stage as enum ('rare', 'common');
    create table big as
    select g as id, g::bigint as wide, (g % 30000)::smallint as small, g / 100.0 as exact, 'w' || g as word,
           ('v' || g)::varchar(20) as short, ('m' || g)::ext.citext as mail, md5(g::text)::uuid as uid,
           date '2000-01-01' + g as day, timestamptz '2000-01-01Z' + g * interval '1 hour' as zoned,
           (case when g = 1 then 'rare' else 'common' end)::stage as stage, array['t' || g] as tags,
           nullif(g, 1) as maybe, to_tsvector('simple', 'w' || g) as words
    from generate_series(1, 20000) g;
    alter table big add primary key (id);
    select format('create index by_%s on big (%1$s)', name)
    from unnest('{wide,small,exact,short,mail,uid,day,zoned,stage,maybe}'::text[]) name \\gexec
    create index by_word on big (word text_pattern_ops);
    create index by_lower on big (lower(word));
    create index by_tags on big using gin (tags);
    create index by_words on big using gin (words);
    analyze;
    create view prepared as select statement, parameter_types::text[] as types from pg_prepared_statements;";

fn explain(database: &Database, gateway: &Gateway, target: &str, values: &str) -> String {
    gateway.reload();
    gateway.get(&spaced(target)).ok();
    let prepared = gateway.json("/api/prepared?$filter=contains(statement,'\"big\"')");
    let [statement] = prepared.as_array().unwrap().as_slice() else { panic!("{prepared}") };
    let types: Vec<String> = serde_json::from_value(statement["types"].clone()).unwrap();
    let mut client = database.connect();
    let sql = statement["statement"].as_str().unwrap();
    client.batch_execute(&format!("prepare p ({}) as {sql}", types.join(", "))).unwrap();
    let lines = client.query(&format!("explain execute p ({values})"), &[]).unwrap();
    lines.iter().map(|line| line.get::<_, String>(0) + "\n").collect()
}

#[test]
fn simple_comparisons_use_the_index_of_their_column() {
    let database = Database::new(TABLES).direct();
    let gateway = Gateway::with_settings(&database, "database.pool_size = 1\nread.count = 'none'");
    for (query, values, indexes) in [
        ("$filter=id eq 7", "7", "big_pkey"),
        ("$filter=7 gt wide", "7", "by_wide"),
        ("$filter=small le 7", "7", "by_small"),
        ("$filter=exact eq 7", "7", "by_exact"),
        ("$filter=short eq 'v7'", "'v7'", "by_short"),
        ("$filter=mail eq 'M7'", "'M7'", "by_mail"),
        ("$filter=uid eq 8f14e45f-ceea-167a-5a36-dedd4bea2543", "md5('7')::uuid", "by_uid"),
        ("$filter=day ge 2001-01-01 and day lt 2001-01-05", "'2001-01-01', '2001-01-05'", "by_day"),
        ("$filter=day lt 2000-01-05T12:00:00Z", "'2000-01-05 12:00Z'", "by_day"),
        ("$filter=zoned gt now() sub duration'P1D'", "'P1D'", "by_zoned"),
        ("$filter=stage eq 'rare'", "'rare'", "by_stage"),
        ("$filter=maybe eq null", "", "by_maybe"),
        ("$filter=maybe in (7,8,null)", "'{7,8}'", "by_maybe"),
        ("$filter=maybe eq 7 or wide eq 8", "7, 8", "by_maybe by_wide"),
        ("$filter=startswith(word,'w777')", "'w777%'", "by_word"),
        ("$filter=tolower(word) eq 'w7'", "'w7'", "by_lower"),
        ("$filter=tags/any(t: t eq 't7')", "'{t7}'", "by_tags"),
        ("$search=w7", "'w7'", "by_words"),
        ("wide=7&wide=8", "'{7,8}'", "by_wide"),
    ] {
        // The limit gives every statement a parameter, and is too high to sway the plan.
        let values = format!("{values}, 1001");
        let plan = explain(
            &database,
            &gateway,
            &format!("/api/big?$limit=1000&{query}"),
            values.trim_start_matches(','),
        );
        assert!(
            indexes.split(' ').all(|index| plan.contains(&format!(" {index} "))),
            "{query}\n{plan}"
        );
        // PostgreSQL checks a LIKE again on what the index finds.
        let is_filtered = plan.contains("Filter") && !query.contains("startswith");
        assert!(plan.contains("Index Cond") && !is_filtered, "{query}\n{plan}");
    }
}

/// `seen` fails on a row that a read of the first few has no need to reach.
#[test]
fn a_limit_reaches_into_what_has_its_own_order_and_cuts_nothing_else() {
    let query = "select * from word where seen(rank) order by rank";
    let database = Database::new(&format!(
        "create table word as select n as id, n * 7919 % 20000 / 10 as rank from generate_series(1, 20000) n;
         alter table word add primary key (id); create index on word (rank); analyze;
         create function seen(rank int) returns bool stable language plpgsql cost 1 as
             $$begin if rank > 1500 then raise 'read too far'; end if; return true; end$$;
         create function words() returns setof word stable language sql as '{query}';
         create view sorted as {query};
         create function few() returns setof word stable language sql as
             'select * from word where id <= 300 order by rank / 100'"
    ));
    let gateway = Gateway::defined(&database, &format!("[query.words]\nsql = '{query}'"));
    for list in ["$functions/words", "sorted", "$queries/words"] {
        let first = format!("/api/{list}?$count=false&$limit=");
        let whole = gateway.get(&format!("{first}140")).ok();
        assert_eq!(
            whole.column("rank"),
            database.column("select rank from word order by rank limit 140")
        );
        let page = |offset: usize| gateway.column(&format!("{first}7&$offset={offset}"), "id");
        let pages = (0..140).step_by(7).flat_map(|offset| page(offset).as_array().unwrap().clone());
        assert_eq!(serde_json::Value::from_iter(pages), whole.column("id"), "{list}");
    }
    // No index has its order, and its ties must fall the same way on every page.
    let mut ids = gateway.walk("/api/$functions/few?$limit=7", "id").as_array().unwrap().clone();
    ids.sort_by_key(|id| id.as_i64());
    assert_eq!(ids, Vec::from_iter(1..=300));
}
