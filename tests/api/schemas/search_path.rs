use serde_json::json;

use super::{assert_line, check};
use crate::support::{Database, Gateway, rowgate};

fn schema(name: &str) -> String {
    format!(
        "create schema {name};
         create table {name}.thing (id int primary key);
         create table {name}.log (id int);
         create function {name}.things_of_{name}() returns bigint language plpgsql stable as 'begin return (select count(*) from thing); end';
         create function {name}.note_in_{name}() returns trigger language plpgsql as 'begin insert into log values (new.id); return null; end';
         create trigger note after insert on {name}.thing for each row execute function {name}.note_in_{name}();"
    )
}

fn serve(database: &Database) -> Gateway {
    let schemas = ["app", "other", "public"].map(|name| format!("--db-schema={name}"));
    Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url()]).args(schemas),
        "database.pool_size = 1",
    )
}

#[test]
fn functions_and_triggers_find_the_tables_of_their_own_schema() {
    let path = "create function path() returns text language sql stable return current_setting('search_path');";
    let database = Database::new(&[&schema("app"), &schema("other"), path].concat());
    let gateway = serve(&database);
    let create = |id: &str, set: &str, key: u8| json!({"id": id, "method": "POST", "url": set, "body": {"id": key}});
    let requests =
        [create("a", "thing", 1), create("b", "other.thing", 2), create("c", "thing", 3)];
    gateway.write("POST", "/api/$batch", &[], json!({"requests": requests})).ok();
    assert_eq!(
        [database.rows("app.log"), database.rows("other.log")],
        [json!(["(1)", "(3)"]), json!(["(2)"])]
    );
    assert_eq!(gateway.json("/api/$functions/things_of_app"), 2);
    assert_eq!(gateway.json("/api/$functions/other.things_of_other"), 1);
    assert_eq!(
        gateway.json("/api/$functions/public.path"),
        database.json("select to_json(path())")
    );
}

#[test]
fn a_schema_that_could_capture_a_call_stays_off_the_path() {
    let database = Database::new(&(schema("app") + &schema("other")));
    for (change, reason) in [
        ("create function app.lower(int) returns int language sql return 1", "function `lower`"),
        (
            "drop function app.lower; create operator app.+ (leftarg = int, rightarg = int, function = int4mi)",
            "operator `+`",
        ),
        (
            "drop operator app.+ (int, int); grant create on schema app to public",
            "every role may create",
        ),
    ] {
        database.execute(change);
        assert_line(
            &check(&database.url(), &["--db-schema", "app"], ""),
            &["`app`", "search path", reason],
        );
        serve(&database).get("/api/$functions/things_of_app").expect(500);
    }
}

#[test]
fn the_code_of_one_schema_never_finds_the_tables_of_another() {
    let deferred = |name: &str| {
        format!(
        "drop trigger note on {name}.thing;
         create constraint trigger note after insert on {name}.thing initially deferred for each row execute function {name}.note_in_{name}();"
    )
    };
    let bare = "create function things() returns bigint language plpgsql stable as 'begin return (select count(*) from thing); end';";
    let database = Database::new(
        &[&schema("app"), &schema("other"), &deferred("app"), &deferred("other"), bare].concat(),
    );
    let gateway = serve(&database);
    let batch = |requests: serde_json::Value| {
        gateway.write("POST", "/api/$batch", &[], json!({"requests": requests}))
    };
    let create = |id: &str, set: &str, key: u8| json!({"id": id, "method": "POST", "url": set, "body": {"id": key}});
    batch(json!([create("a", "thing", 1), create("b", "other.thing", 2)])).ok();
    assert_eq!(
        [database.rows("app.log"), database.rows("other.log")],
        [json!(["(1)"]), json!(["(2)"])]
    );
    let call =
        |name: &str| json!({"id": name, "method": "GET", "url": format!("$functions/{name}")});
    batch(json!([call("things_of_app"), call("public.things")])).expect(500);

    database
        .execute("alter table other.thing add owner_id int references app.thing on delete cascade");
    assert_line(
        &check(&database.url(), &["--db-schema", "app"], ""),
        &["`app`", "code in `other`", "`log`"],
    );
}
