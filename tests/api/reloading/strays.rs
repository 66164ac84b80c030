//! What is hidden stays hidden through renames, and through files that cannot be used.

use serde_json::json;

use super::NO_POLLING;
use super::rewrites::during;
use crate::support::{Database, Gateway};

const SCRIPT: &str = "
create table plain (id int primary key, secret text); insert into plain values (1, 'hunter2');
create table pay_audit (like plain including all); insert into pay_audit table plain;
create table log (like plain including all) partition by range (id);
create table log_old partition of log default; insert into log table plain;
create table subtable () inherits (plain); insert into subtable values (2, 'hunter2');
create function pay_peek() returns text stable return 'hunter2';";

fn serve(toml: &str) -> (Database, Gateway) {
    let database = Database::new(SCRIPT);
    let gateway =
        Gateway::with_files(&database, &[("gateway.toml", NO_POLLING), ("schemas/api.toml", toml)]);
    (database, gateway)
}

/// The errors of a reload.
fn reload(gateway: &Gateway) -> String {
    gateway.post_reload().json()["errors"].to_string()
}

#[test]
fn a_table_stays_hidden_until_a_definition_says_otherwise() {
    let take_over = "alter table pay_audit rename to history; create table pay_audit (like history including all)";
    let detach = "alter table log detach partition log_old; alter table log_old rename to history";
    for (toml, migration) in [
        ("catalog.hide = ['*_audit']", "alter table pay_audit rename to history"),
        ("set.pay_audit.hidden = true", take_over),
        ("set.pay_audit.filter = 'false'", take_over),
        ("set.pay_audit.operations = ['create']", take_over),
        ("set.log.hidden = true", detach),
        ("set.log.filter = 'false'", detach),
    ] {
        let (database, gateway) = serve(toml);
        database.execute(migration);
        for entry in ["", "set.history = {}"] {
            gateway.save("schemas/api.toml", &format!("{toml}\n{entry}"));
            let errors = reload(&gateway);
            assert!(errors.contains("`history`") && errors.contains("restart"), "{toml}: {errors}");
            for target in ["/api/history", "/v1/history", "/cdm/history"] {
                gateway.get(target).expect(404);
            }
        }
        gateway.save("schemas/api.toml", &format!("{toml}\nset.history.hidden = false"));
        gateway.post_reload().ok();
        assert_eq!(gateway.column("/api/history", "id"), json!([1]), "{toml}");
        assert!(
            gateway.log().contains("`history` was hidden, and is exposed"),
            "{}",
            gateway.log()
        );
    }
}

#[test]
fn a_table_that_takes_the_name_of_an_exposed_one_is_not_served_under_it() {
    let (database, gateway) = serve("catalog.hide = ['*_audit', 'log*']\nset.log.hidden = false");
    database.execute("drop table log; alter table pay_audit rename to log");
    assert!(reload(&gateway).contains("`log`"));
    gateway.get("/api/log").expect(404);
    database.execute("alter table log rename to pay_audit; create table log ()");
    gateway.post_reload().ok();
}

#[test]
fn nothing_restricted_is_reached_by_an_exposed_name_before_the_catalog_has_followed() {
    let swap = |kind: &str, one: &str, other: &str| {
        let rename = |from: &str, to: &str| match kind {
            "table" => format!("alter table {from} rename to {to};"),
            _ => format!("alter table card rename {from} to {to};"),
        };
        rename(one, "spare") + &rename(other, one) + &rename("spare", other)
    };
    for (toml, migration) in [
        ("catalog.hide = ['vault']", swap("table", "card", "vault")),
        ("set.vault.filter = 'false'", swap("table", "card", "vault")),
        ("set.card.property.pin.hidden = true", swap("column", "pin", "note")),
        (
            "set.card.property.pin.write_only = true",
            "alter table card drop note; alter table card rename pin to note".into(),
        ),
    ] {
        let database = Database::new(
            "create table card (id int primary key, note text, pin text); insert into card values (1, '', 'hunter2');
             create table vault (like card including all); insert into vault values (1, 'hunter2');
             create table owner (id int primary key, card_id int); insert into owner values (1, 1);
             alter table owner add foreign key (card_id) references card",
        );
        let settings = format!("{NO_POLLING}\nwrite.enabled = true");
        let gateway = Gateway::with_files(
            &database,
            &[("gateway.toml", settings.as_str()), ("schemas/api.toml", toml)],
        );
        let reads = [
            "/api/card/1?$select=note",
            "/api/card/count?note=hunter2",
            "/api/owner?$expand=card($select=note)",
            "/cdm/card",
            "/v1/card",
        ];
        reads.iter().for_each(|target| _ = gateway.get(target).ok());
        let waiting = during(&database, &migration, || gateway.get(reads[0]));
        waiting.assert_problem(503, "schema_changed", &[]);
        let before = database.contents();
        reads.iter().for_each(|target| _ = gateway.get(target).expect(503));
        for (method, target) in [("POST", "/api/card?$upsert"), ("PATCH", "/api/card/1")] {
            gateway.write(method, target, &[], json!({"id": 1, "note": "x"})).expect(503);
        }
        gateway.delete("/api/card/1").expect(503);
        assert_eq!(database.contents(), before);
        gateway.get("/api/owner").ok();
    }
}

#[test]
fn a_table_that_is_made_again_is_served_at_once() {
    let (database, gateway) = serve("set.pay_audit.property.secret.hidden = true");
    database.execute("drop table pay_audit; create table pay_audit as table subtable");
    assert_eq!(gateway.json("/api/pay_audit"), json!([{"id": 2}]));
}

#[test]
fn a_column_stays_hidden_wherever_it_goes() {
    for (table, migration, set, column) in [
        (
            "pay_audit",
            "alter table pay_audit rename secret to old; alter table pay_audit add secret text",
            "pay_audit",
            "old",
        ),
        ("plain", "alter table subtable no inherit plain", "subtable", "secret"),
        ("log", "alter table log detach partition log_old", "log_old", "secret"),
    ] {
        let toml = format!("[set.{table}.property]\nsecret.hidden = true\n");
        let (database, gateway) = serve(&toml);
        database.execute(&format!("{migration}; create view copy as table {set}"));
        let errors = reload(&gateway);
        assert!(errors.contains(&format!("`{set}.{column}`")), "{errors}");
        for target in [set, "copy"] {
            assert!(
                !gateway.get(&format!("/api/{target}")).text().contains("hunter2"),
                "{migration}"
            );
        }
        let release = if set == table {
            String::new()
        } else {
            format!("[set.{set}]\nhidden = false\n[set.{set}.property]\n")
        };
        gateway.save("schemas/api.toml", &format!("{toml}{release}{column}.hidden = false"));
        gateway.post_reload().ok();
        assert_eq!(gateway.column(&format!("/api/{set}"), column), json!(["hunter2"]));
    }
}

#[test]
fn so_does_a_function_and_a_view_is_no_way_to_write_a_stray() {
    let (database, gateway) =
        serve("catalog.hide_functions = ['pay_*']\nset.pay_audit.operations = ['read']");
    database.execute(
        "alter function pay_peek rename to peek; create view copy as table pay_audit;
         alter table pay_audit rename to history; create table pay_audit ()",
    );
    assert!(reload(&gateway).contains("`peek`"));
    gateway.get("/api/$functions/peek").expect(404);
    gateway.delete("/api/copy/1").expect(405);
}

#[test]
fn a_rename_that_the_definitions_follow_is_no_error() {
    let (database, gateway) = serve("set.pay_audit.property.secret.hidden = true");
    gateway.save("schemas/api.toml", "set.history.property.word.hidden = true");
    database.execute(
        "alter table pay_audit rename secret to word; alter table pay_audit rename to history",
    );
    gateway.post_reload().ok();
    assert_eq!(gateway.json("/api/history"), json!([{"id": 1}]));
}

#[test]
fn nothing_new_is_served_while_the_files_cannot_be_used() {
    let hiding = "set.fresh.property.secret.hidden = true\nset.plain.property.pin.hidden = true\nfunction.peek.hidden = true";
    for typo in ["set.log.hiden = true", "set.lgo.hidden = false", "[oops"] {
        let (database, gateway) = serve("set.log.hidden = true");
        gateway.save("schemas/api.toml", &format!("{hiding}\n{typo}"));
        database.execute(
            "create table fresh as table pay_audit; alter table plain add pin int default 1234;
             create function peek() returns int stable return 1",
        );
        gateway.post_reload().expect(500);
        assert_eq!(
            ["fresh", "$functions/peek"].map(|it| gateway.get(&format!("/api/{it}")).status),
            [404, 404]
        );
        assert_eq!(gateway.json("/api/plain/1"), json!({"id": 1, "secret": "hunter2"}));
        gateway.save("schemas/api.toml", hiding);
        gateway.post_reload().ok();
        assert_eq!(gateway.json("/api/fresh"), json!([{"id": 1}]));
    }
}

#[test]
fn a_file_with_nothing_but_comments_counts_as_empty() {
    let (_database, gateway) = serve("# What is hidden.\nset.log.hidden = true");
    gateway.save("schemas/api.toml", "# What is hidden.\r\n  # set.log.hidden = true\n");
    assert!(reload(&gateway).contains("has become empty"));
    gateway.get("/api/log").expect(404);
    gateway.save("schemas/api.toml", "[catalog]");
    gateway.post_reload().ok();
    gateway.get("/api/log").ok();

    gateway.save("gateway.toml", "database.schemas = ['public']");
    gateway.post_reload().ok();
    gateway.save("gateway.toml", "# The schemas.");
    assert!(reload(&gateway).contains("has become empty"));
}

#[test]
fn a_reload_names_all_that_it_exposes() {
    let (_database, gateway) = serve(
        "catalog.hide = ['*_audit']\ncatalog.hide_functions = ['pay_*']\nset.plain.property.secret.write_only = true\nset.log.filter = 'false'",
    );
    gateway.save("schemas/api.toml", "[catalog]");
    gateway.post_reload().ok();
    let log = gateway.log();
    let warnings = log.lines().filter(|line| line.contains("WARN") && line.contains("was hidden"));
    let subjects =
        ["`pay_audit`", "`pay_peek()`", "`plain.secret`", "`subtable.secret`", "`filter` of `log`"];
    assert_eq!(warnings.clone().count(), subjects.len(), "{log}");
    assert!(subjects.iter().all(|it| warnings.clone().any(|line| line.contains(it))), "{log}");
}

/// The reload after the migration has an error with `word`, and no target gives the secret.
fn assert_kept(
    toml: &str,
    prelude: &str,
    migration: &str,
    word: &str,
    targets: &[&str],
) -> (Database, Gateway) {
    let database = Database::new(&format!("{SCRIPT}{prelude}"));
    let settings = format!("{NO_POLLING}\nwrite.enabled = true");
    let gateway = Gateway::with_files(
        &database,
        &[("gateway.toml", settings.as_str()), ("schemas/api.toml", toml)],
    );
    let check = |when: &str| {
        for target in targets {
            let answer = gateway.get(&format!("/api/{target}")).text().to_lowercase();
            assert!(!answer.contains("hunter2"), "{target} {when} {migration}");
        }
    };
    check("before");
    database.execute(migration);
    check("at once after");
    for _ in 0..2 {
        let errors = reload(&gateway);
        assert!(errors.contains(word), "{migration}: {errors}");
        check("after");
    }
    (database, gateway)
}

#[test]
fn a_restricted_table_that_becomes_a_partition_stays_out_of_its_new_parent() {
    let prelude = "create table archive (like log) partition by range (id)";
    let attach = "alter table archive attach partition old default";
    let moved = format!(
        "alter table log detach partition log_old; alter table log_old rename to old; {attach}"
    );
    let replaced =
        format!("alter table pay_audit rename to old; create table pay_audit (like old); {attach}");
    for (toml, migration) in [
        ("set.log.hidden = true", &moved),
        ("set.log.property.secret.hidden = true", &moved),
        ("set.pay_audit.property.secret.hidden = true", &replaced),
    ] {
        let (_database, gateway) = assert_kept(
            toml,
            prelude,
            &format!(
                "alter table archive rename to shelf; {}",
                migration.replace("archive", "shelf")
            ),
            "`shelf` has a partition",
            &["shelf"],
        );
        gateway.save("schemas/api.toml", &format!("{toml}\nset.shelf.hidden = false"));
        gateway.post_reload().ok();
        assert_eq!(gateway.column("/api/shelf", "id"), json!([1]));
    }
    let (database, gateway) = serve("catalog.hide = ['*_audit']");
    database.execute(&format!("{prelude}; alter table archive attach partition pay_audit default"));
    gateway.post_reload().ok();
    assert!(gateway.log().contains("a new partition of `archive` was hidden"), "{}", gateway.log());
}

#[test]
fn the_sql_of_a_definition_reads_no_stray() {
    let prelude = "create table card (id int primary key, name text, pin text); insert into card values (1, 'a', 'hunter2');
        create table open (like plain); create function cards() returns setof card stable language sql as 'table card'";
    let swap = "alter table card rename name to old; alter table card rename pin to name; alter table card add pin text";
    let hidden = "set.card.property.pin.hidden = true\nquery.cards.sql = 'select * from card'";
    assert_kept(hidden, prelude, swap, "`card.name`", &["$queries/cards", "$functions/cards"]);
    let formula = format!("{hidden}\nset.card.property.loud.sql = 'upper(name)'");
    assert_kept(&formula, prelude, swap, "reads `name`", &["card"]);
    assert_kept(
        "catalog.hide = ['*_audit']\nquery.open.sql = 'select * from open'",
        prelude,
        "drop table open; alter table pay_audit rename to open",
        "reads `open`",
        &["$queries/open", "open"],
    );
}

#[test]
fn rows_that_a_column_keeps_out_do_not_come_back_when_another_takes_its_name() {
    for toml in ["set.pay_audit.soft_delete = 'gone'", "set.pay_audit.filter = 'not gone'"] {
        let (database, gateway) = assert_kept(
            toml,
            "alter table pay_audit add gone bool default true",
            "alter table pay_audit rename gone to was_gone; alter table pay_audit add gone bool default false",
            "renamed to `was_gone`",
            &["pay_audit"],
        );
        database.execute("alter table pay_audit drop was_gone");
        gateway.post_reload().ok();
        assert_eq!(gateway.column("/api/pay_audit", "id"), json!([1]));
    }
}

#[test]
fn what_was_left_unlisted_takes_no_listed_name_but_what_a_migration_has_made_does() {
    let prelude = "create table open (id int, secret text, note text)";
    let swap = |new: &str| format!("drop table open; alter table {new} rename to open");
    for toml in ["catalog.only_defined = true\nset.open = {}", "catalog.expose = ['op*']"] {
        let (database, gateway) =
            assert_kept(toml, prelude, &swap("pay_audit"), "`open`", &["open"]);
        database.execute("create table next as select 7 as id");
        reload(&gateway);
        database.execute(&swap("next"));
        gateway.post_reload().ok();
        assert_eq!(gateway.column("/api/open", "id"), json!([7]));
    }
    let swap = |new: &str| {
        format!("alter table pay_audit drop note; alter table pay_audit rename {new} to note")
    };
    let (database, gateway) = assert_kept(
        "[set.pay_audit]\nonly_defined = true\nproperty = { id = {}, note = {} }",
        "alter table pay_audit add note text",
        &swap("secret"),
        "`pay_audit.note`",
        &["pay_audit"],
    );
    database.execute("alter table pay_audit add next int default 7");
    reload(&gateway);
    database.execute(&swap("next"));
    gateway.post_reload().ok();
    assert_eq!(gateway.column("/api/pay_audit", "note"), json!([7]));
}

#[test]
fn a_hidden_association_and_the_operations_of_a_subtable_follow_a_rename() {
    assert_kept(
        "set.owner.association.pay_audit.hidden = true",
        "create table owner (id int primary key); insert into owner values (1);
         alter table pay_audit add owner_id int default 1 references owner",
        "alter table pay_audit rename to history; create table pay_audit (like history including all);
         alter table pay_audit add foreign key (owner_id) references owner",
        "was hidden as the association",
        &["owner?$expand=$all"],
    );
    let (_database, gateway) = assert_kept(
        "set.subtable.operations = ['read']",
        "",
        "alter table subtable rename to ward",
        "`ward`",
        &[],
    );
    gateway.delete("/api/plain/2").expect(403);
}

#[test]
fn what_is_made_again_is_new_to_files_that_cannot_be_used() {
    let (database, gateway) = serve("set.log.hidden = true");
    gateway.save("schemas/api.toml", "[oops");
    database.execute(
        "drop table pay_audit; create table pay_audit as table plain;
         alter table plain drop secret; alter table plain add secret text",
    );
    gateway.post_reload().expect(500);
    gateway.get("/api/pay_audit").expect(404);
    assert_eq!(gateway.json("/api/plain/1"), json!({"id": 1}));
}

#[test]
fn a_filter_that_changes_is_named_in_a_warning() {
    let (_database, gateway) = serve("set.log.filter = 'id > 5'");
    gateway.save("schemas/api.toml", "set.log.filter = 'id > 0'");
    gateway.post_reload().ok();
    assert!(gateway.log().contains("the `filter` of `log` has changed"), "{}", gateway.log());
}
