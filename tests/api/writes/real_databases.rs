//! Every table of whole databases, sent back and loaded into an empty copy.

use super::CSV;
use crate::support::samples::load;
use crate::support::{Database, Gateway};

const JSON: &str = "Content-Type: application/json";

#[test]
fn pagila() {
    let Some(database) = load(&["pagila-schema.sql", "pagila-data.sql"]) else { return };
    round_trip(
        &database,
        &["payment?$filter=payment_id+mod+7+eq+0", "film?$filter=film_id+mod+5+eq+0&$cascade=true"],
    );
}

#[test]
fn chinook() {
    let Some(database) = load(&["chinook.sql"]) else { return };
    round_trip(
        &database,
        &["artist?$filter=artist_id+mod+3+eq+0&$cascade=true", "employee/3?$cascade=true"],
    );
}

#[test]
fn the_demo() {
    round_trip(
        &Database::new(include_str!("../../../src/cli/demo.sql")),
        &["category/3?$cascade=true"],
    );
}

fn round_trip(database: &Database, gaps: &[&str]) {
    database.execute(
        "do $$ declare name regclass; begin
             for name in select distinct tgrelid from pg_trigger where not tgisinternal loop
                 execute format('alter table %s disable trigger user', name);
             end loop;
         end $$",
    );
    let gateway = Gateway::writable(database);
    for target in gaps {
        assert!([200, 204].contains(&gateway.delete(&format!("/api/{target}")).status), "{target}");
    }
    let (before, tables) = (database.contents(), parents_first(database));
    for table in &tables {
        let export = gateway.get(&format!("/api/{table}?$links")).ok();
        gateway.write("PATCH", &format!("/api/{table}"), &[], export.text()).ok();
        gateway
            .post(
                &format!("/api/{table}?$upsert"),
                &[CSV],
                gateway.get(&format!("/api/{table}?$format=csv")).body,
            )
            .ok();
        for entity in export.json().as_array().unwrap().iter().take(3) {
            gateway
                .write("PUT", entity["links"][0]["href"].as_str().unwrap(), &[], entity)
                .expect(204);
        }
    }
    assert!(database.contents() == before, "rows that were sent back have changed");

    for (format, content_type) in [("json", JSON), ("csv", CSV)] {
        let exports: Vec<_> = tables
            .iter()
            .map(|table| gateway.get(&format!("/api/{table}?$format={format}")).ok())
            .collect();
        database.execute(&format!("truncate {} restart identity", tables.join(", ")));
        for (table, export) in tables.iter().zip(exports) {
            gateway
                .post(&format!("/api/{table}?$keep_identity"), &[content_type], export.body)
                .ok();
        }
        assert!(database.contents() == before, "the copy from {format} differs");
    }
}

fn parents_first(database: &Database) -> Vec<String> {
    let tables = database.column(
        "with recursive depth (oid, level) as (
             select oid, 0 from pg_class where relkind in ('r', 'p') and not relispartition and relnamespace = 'public'::regnamespace
             union
             select coalesce(pg_partition_root(conrelid), conrelid), level + 1
             from depth join pg_constraint on confrelid = depth.oid and conrelid <> confrelid)
         select oid::regclass::text from depth group by oid order by max(level)",
    );
    serde_json::from_value(tables).unwrap()
}
