use serde_json::{Value, json};

use super::{Client, ON, WRITING, start, tool_call};
use crate::support::Database;

const SCHEMA: &str = "
    create table box (id serial primary key, name text not null unique);
    create table slot (box_id int references box, place text, note text, primary key (box_id, place));
    create table log (n int);
    insert into box (name) values ('a'), ('b'); insert into slot values (1, 'x,y', null), (1, 'z', null);
    create function note() returns int language sql as 'insert into log values (1) returning n';
    create function fill() returns setof text language sql as 'insert into log values (2); select repeat(''x'', 1000) from generate_series(1, 500)';
    create function peek() returns bigint language sql stable return (select count(*) from log);
    create function sign_in() returns json language sql stable return '{}'::json;
    create view audited as select id, note() as n from box";

const DEFINITIONS: &str = "
    set.audited.writes = true
    set.box.association.audit = { kind = 'one_to_one', target = 'audited', columns = ['id'], target_columns = ['id'] }
    function.note.dry_run = true
    query.clear.sql = 'delete from log'";

#[test]
fn a_write_is_described_and_reported_as_it_happens() {
    let database = Database::new(&format!(
"{SCHEMA}; create function skip() returns trigger language plpgsql as 'begin return null; end';
    create trigger skip before insert on box for each row when (new.name = 'skipped') execute function skip()"
));
    let gateway = start(&database, &format!("{WRITING}\nwrite.cascade = 'all'"), DEFINITIONS);
    let (client, before) = (Client::of(&gateway), database.contents());
    client.refusal(
        "create",
        json!({"set": "box", "entities": [{"name": "c"}, {"name": "skipped"}]}),
        "trigger",
    );
    client.refusal("read", json!({"set": "audited", "limit": 0}), "cannot be counted");
    assert_eq!(database.contents(), before);

    for described in
        [client.call("describe_set", json!({"set": "box"})), gateway.json("/api/box/metadata")]
    {
        let slots =
            described["associations"].as_array().unwrap().iter().find(|it| it["name"] == "slot");
        assert_eq!(slots.unwrap()["on_delete"], "cascade");
    }
    client.call("delete", json!({"set": "box", "key": 1}));
    assert_eq!(database.json("select count(*) from slot"), 0);
}

fn hints(client: &Client<'_>) -> Value {
    let hints = |tool: &Value| {
        json!([tool["annotations"]["readOnlyHint"], tool["annotations"]["destructiveHint"]])
    };
    client.tools().iter().map(|tool| (tool["name"].as_str().unwrap(), hints(tool))).collect()
}

#[test]
fn nothing_writes_without_both_switches() {
    let database = Database::new(SCHEMA);
    let before = database.contents();
    for settings in [
        ON,
        &format!("{ON}\nwrite.enabled = true"),
        "dialect.mcp = { enabled = true, writes = true }",
    ] {
        let gateway = start(&database, settings, DEFINITIONS);
        let client = Client::of(&gateway);
        let reads = json!([true, false]);
        assert_eq!(
            hints(&client),
            json!({"list_sets": reads, "describe_set": reads, "read": reads, "call": reads})
        );
        assert_eq!(client.names(), json!(["box", "log", "slot", "peek", "sign_in"]));
        assert!(!client.call("describe_set", json!({"set": "box"})).to_string().contains("audit"));
        for tool in ["create", "update", "delete"] {
            let answer = client.send(&tool_call(tool, json!({"set": "box", "key": 2}))).json();
            assert_eq!(answer["error"]["code"], -32602, "{answer}");
        }
        for name in ["note", "clear"] {
            client.refusal("call", json!({"name": name}), "There is no");
        }
        client.refusal("read", json!({"set": "audited"}), "There is no");
        client.refusal("read", json!({"set": "box", "expand": "audit"}), "only read");
        client.refusal("read", json!({"set": "box", "filter": "audit/n eq 1"}), "only read");
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn each_write_is_one_transaction_by_key() {
    let database = Database::new(SCHEMA);
    let gateway = start(&database, WRITING, DEFINITIONS);
    let client = Client::of(&gateway);
    let (reads, destroys) = (json!([true, false]), json!([false, true]));
    assert_eq!(
        hints(&client),
        json!({"list_sets": reads, "describe_set": reads, "read": destroys, "call": destroys, "create": [false, false], "update": destroys, "delete": destroys})
    );
    let before = database.contents();
    let slot = json!({"box_id": 1, "place": "x,y"});
    for (tool, arguments, words) in [
        ("create", json!({"set": "box", "entities": [{"name": "c"}, {"name": "a"}]}), "Row 2"),
        (
            "create",
            json!({"set": "box", "entities": [{"nme": "c"}, {"name": "d", "id": "x"}]}),
            "\nRow 2",
        ),
        (
            "create",
            json!({"set": "box", "entities": [{"name": "c"}], "dryrun": true}),
            "Did you mean `dry_run`?",
        ),
        (
            "create",
            json!({"set": "box", "entities": [{"name": "c"}], "dry_run": "true"}),
            "true or false",
        ),
        ("update", json!({"set": "slot", "key": 1, "values": {"note": "n"}}), "`box_id`, `place`"),
        (
            "update",
            json!({"set": "slot", "key": {"box_id": 1}, "values": {"note": "n"}}),
            "`box_id`, `place`",
        ),
        ("update", json!({"set": "box", "key": 9, "values": {"name": "n"}}), "no "),
        (
            "update",
            json!({"set": "box", "key": 1, "values": [{"id": 2, "name": "n"}]}),
            "an object",
        ),
        ("delete", json!({"set": "box", "key": {"name": "b"}}), "bare value of `id`"),
        ("delete", json!({"set": "box", "key": [1, 2]}), "bare value of `id`"),
        ("delete", json!({"set": "box", "filter": "true"}), "no argument `filter`"),
        ("delete", json!({"set": "box", "key": null}), "needs the argument `key`"),
        ("delete", json!({"set": "box", "key": 1}), "First delete"),
        ("delete", json!({"set": "log", "key": 1}), "no key"),
        ("call", json!({"name": "clear", "dry_run": true}), "cannot be rolled back"),
        ("call", json!({"name": "fill", "limit": 1}), "write again"),
    ] {
        client.refusal(tool, arguments, words);
    }
    let writes = [
        (
            "create",
            json!({"set": "slot", "entities": [{"box_id": 2, "place": "p"}]}),
            json!({"keys": [{"box_id": 2, "place": "p"}], "count": 1}),
        ),
        (
            "update",
            json!({"set": "slot", "key": slot, "values": {"note": "n"}}),
            json!({"count": 1}),
        ),
        (
            "update",
            json!({"set": "box", "key": "2", "values": {"name": "'; drop table log"}}),
            json!({"count": 1}),
        ),
        ("delete", json!({"set": "slot", "key": {"place": "z", "box_id": 1}}), json!({"count": 1})),
        ("call", json!({"name": "note"}), json!({"result": 1})),
    ];
    for (tool, mut arguments, mut result) in writes.clone() {
        (arguments["dry_run"], result["dry_run"]) = (json!(true), json!(true));
        assert_eq!(client.call(tool, arguments), result);
    }
    assert_eq!(database.contents(), before);
    for (tool, arguments, result) in writes {
        assert_eq!(client.call(tool, arguments), result);
    }
    assert_eq!(database.rows("slot"), json!(["(1,\"x,y\",n)", "(2,p,)"]));
    assert_eq!(
        database.column("select name from box order by id"),
        json!(["a", "'; drop table log"])
    );

    let filled = client.call("call", json!({"name": "fill"}));
    assert!(
        filled["after"].is_null()
            && filled["count"] == 500
            && filled["cut"].as_str().unwrap().contains("Do not call it again")
    );
    assert_eq!(client.call("read", json!({"set": "audited"}))["count"], 2);
    assert_eq!(client.call("call", json!({"name": "clear"})), json!({"count": 4}));
}

#[test]
fn a_function_that_signs_in_and_what_definitions_forbid_are_out_of_reach() {
    let database = Database::new(&format!(
        "{SCHEMA}; create role mcp_visitor; grant all on box, slot to mcp_visitor"
    ));
    let settings = format!(
        "{WRITING}\nauth = {{ anonymous = true, anonymous_role = 'mcp_visitor', jwt = {{ secret = '{}', roles = ['mcp_visitor'] }} }}",
        "s".repeat(32)
    );
    let gateway = start(
        &database,
        &settings,
        "function.sign_in.token = true\nset.slot = { operations = ['read'], property.note.hidden = true }",
    );
    let client = Client::of(&gateway);
    assert!(!client.names().to_string().contains("sign_in"));
    client.refusal("call", json!({"name": "sign_in"}), "There is no");
    client.refusal("read", json!({"set": "slot", "filter": "note eq null"}), "no property");
    let key = json!({"box_id": 1, "place": "z"});
    // Signing in might help an anonymous caller.
    client.send(&tool_call("delete", json!({"set": "slot", "key": key}))).expect(401);
    client.send(&tool_call("read", json!({"set": "log"}))).expect(401);
}
