//! Every set and every association of whole databases, against plain SQL.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::SHOP;
use crate::support::samples::load;
use crate::support::{Database, Gateway};

#[test]
fn pagila() {
    let Some(database) = load(&["pagila-schema.sql", "pagila-data.sql"]) else { return };
    database.execute("refresh materialized view rental_by_category");
    compare(&database, &["film_actor", "film_category"]);

    let gateway = Gateway::start(&database);
    let page = gateway
        .get("/api/film?length=>120&$sort=title&$limit=5&$select=title&$expand=language,actor")
        .ok();
    assert_eq!(
        page.column("title"),
        database.column("select title from film where length > 120 order by title limit 5")
    );
    assert_eq!(
        page.count(),
        database.json("select count(*) from film where length > 120").as_i64()
    );
    assert_eq!(
        gateway.json("/api/language/1/film"),
        gateway.json("/api/language/1/film_by_language")
    );
}

#[test]
fn chinook() {
    if let Some(database) = load(&["chinook.sql"]) {
        compare(&database, &["playlist_track"]);
    }
}

#[test]
fn the_demo_shop() {
    compare(&Database::new(include_str!("../../src/cli/demo.sql")), &["product_tag"]);
    assert_eq!(
        Gateway::start(&SHOP).column("/api/best_seller", "title"),
        SHOP.column("select title from best_seller")
    );
}

struct Table {
    /// The row `t` as the contract has it, built by PostgreSQL.
    json: String,
    key: Vec<String>,
    /// Its key and associations are for `views` to test.
    is_view: bool,
}

struct Relation {
    from: String,
    name: String,
    to: String,
    is_single: bool,
    /// Between the source `s` and the target `t`.
    condition: String,
}

fn compare(database: &Database, junctions: &[&str]) {
    let (tables, relations) = (tables(database), relations(database, junctions));
    let gateway = Gateway::start(database);
    assert_eq!(gateway.column("/api", "name"), tables.keys().cloned().collect::<Value>());
    let rows_of = |name: &str, condition: &str| -> String {
        let Table { json, key, .. } = &tables[name];
        let order =
            if key.is_empty() { String::new() } else { format!("order by t.{}", key.join(", t.")) };
        format!("select {json} from {name} t where {condition} {order}")
    };

    for (name, table) in &tables {
        let (found, expected) =
            (gateway.get(&format!("/api/{name}")).ok(), database.column(&rows_of(name, "true")));
        assert_eq!(found.count(), Some(expected.as_array().unwrap().len() as i64), "{name}");
        if table.is_view {
            // An aggregate with no order of its own follows the plan, and so the sort.
            let key = gateway.json(&format!("/api/{name}/metadata"))["key"]
                .to_string()
                .replace(['[', ']'], "");
            let sorted = if key.is_empty() {
                expected.clone()
            } else {
                database.column(&format!("{} order by {key}", rows_of(name, "true")))
            };
            assert!([sorted, expected].contains(&found.json()), "{name} differs");
            continue;
        }
        assert!(found.json() == expected, "{name} differs");
        let metadata = gateway.json(&format!("/api/{name}/metadata"));
        assert_eq!(metadata["key"], table.key.iter().cloned().collect::<Value>());
        let expected_count = relations.iter().filter(|relation| relation.from == *name).count();
        assert_eq!(metadata["associations"].as_array().unwrap().len(), expected_count, "{name}");
    }

    for Relation { from, name, to, is_single, condition } in &relations {
        let (key, related) = (&tables[from].key, rows_of(to, condition));
        let related =
            if *is_single { format!("({related})") } else { format!("to_jsonb(array({related}))") };
        let expected = database
            .column(&format!("select {related} from {from} s order by s.{}", key.join(", s.")));
        let sources =
            gateway.get(&format!("/api/{from}?$select={}&$expand={name}", key.join(","))).ok();
        assert!(sources.column(name) == expected, "{from} with {name} differs");

        let sources = sources.json();
        let last = sources.as_array().unwrap().len() - 1;
        for index in [0, last / 2, last] {
            let parts: Vec<String> =
                key.iter().map(|part| sources[index][part].to_string().replace('"', "")).collect();
            let answer = gateway.get(&format!("/api/{from}/{}/{name}", parts.join(",")));
            let found = if answer.status == 404 { Value::Null } else { answer.ok().json() };
            assert!(found == expected[index], "{from}/{parts:?}/{name} differs");
        }
    }
}

fn tables(database: &Database) -> BTreeMap<String, Table> {
    let sql = r#"
        select c.relname::text,
               (select 'jsonb_build_object(' || string_agg(format('%L, ' || case atttypid
                           when 'timestamptz'::regtype then $$replace(to_jsonb(t.%I) #>> '{}', '+00:00', 'Z')$$
                           when 'bytea'::regtype then $$replace(encode(t.%I, 'base64'), E'\n', '')$$
                           else 't.%I' end, attname, attname), ', ') || ')'
                from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped),
               array(select column_name::text
                     from information_schema.key_column_usage
                     join information_schema.table_constraints k using (constraint_name, table_name)
                     where table_name = c.relname and k.constraint_type = 'PRIMARY KEY' order by ordinal_position),
               relkind in ('v', 'm')
        from pg_class c
        where relnamespace = 'public'::regnamespace and relkind in ('r', 'p', 'v', 'm') and not relispartition"#;
    let rows = database.connect().query(sql, &[]).unwrap();
    rows.iter()
        .map(|row| (row.get(0), Table { json: row.get(1), key: row.get(2), is_view: row.get(3) }))
        .collect()
}

/// Every foreign key of these databases has one column.
fn relations(database: &Database, junctions: &[&str]) -> Vec<Relation> {
    let sql = "
        select distinct coalesce(pg_partition_root(conrelid), conrelid)::regclass::text, c.attname::text,
               confrelid::regclass::text, p.attname::text,
               exists (select from pg_index where indrelid = conrelid and indisunique and indkey::text = c.attnum::text)
        from pg_constraint
        join pg_attribute c on (c.attrelid, c.attnum) = (conrelid, conkey[1])
        join pg_attribute p on (p.attrelid, p.attnum) = (confrelid, confkey[1])
        where contype = 'f'";
    let mut client = database.connect();
    let rows = client.query(sql, &[]).unwrap();
    let keys: Vec<(&str, &str, &str, &str, bool)> = rows
        .iter()
        .map(|row| (row.get(0), row.get(1), row.get(2), row.get(3), row.get(4)))
        .collect();

    let mut relations = Vec::new();
    let mut add = |from: &str, name: String, to: &str, is_single: bool, condition: String| {
        relations.push(Relation { from: from.into(), name, to: to.into(), is_single, condition });
    };
    for &(child, column, parent, referenced, is_unique) in &keys {
        // Without it, both sides would scan the child once for each parent.
        client
            .batch_execute(&format!("create index on {child} ({column}); analyze {child}"))
            .unwrap();
        let to_one = column.strip_suffix("_id").map_or(format!("{column}_ref"), str::to_owned);
        add(
            parent,
            format!("{child}_by_{to_one}"),
            child,
            is_unique,
            format!("t.{column} = s.{referenced}"),
        );
        add(child, to_one, parent, true, format!("t.{referenced} = s.{column}"));
        let others = keys
            .iter()
            .filter(|other| junctions.contains(&child) && other.0 == child && other.1 != column);
        for &(_, far_column, far, far_key, _) in others {
            let condition = format!(
                "t.{far_key} in (select {far_column} from {child} j where j.{column} = s.{referenced})"
            );
            add(parent, far.to_owned(), far, false, condition);
        }
    }
    relations
}
