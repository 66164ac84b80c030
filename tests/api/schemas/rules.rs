use serde_json::json;

use super::{SHOW, serve};

const SCHEMA: &str = "
    create table reading (id serial primary key, value int not null);
    create table outlier (value int);
    create rule divert as on insert to reading where new.value > 100 do instead insert into outlier values (new.value);
    create rule discard as on insert to reading where new.value < 0 do instead nothing;
    create rule divert_update as on update to reading where new.value > 100 do instead insert into outlier values (new.value);";

#[test]
fn a_conditional_rule_does_what_it_does_in_plain_sql() {
    let (database, gateway) = serve(SCHEMA, "");
    gateway.write("POST", "/api/reading", &[], json!({"value": 1})).expect(204);
    gateway.write("POST", "/api/reading", &[], json!({"value": 101})).expect(204);
    let created =
        gateway.write("POST", "/api/reading", &[SHOW], json!({"id": 20, "value": 2})).expect(201);
    assert_eq!(created.json(), json!({"id": 20, "value": 2}));
    assert!(created.header("location").unwrap().ends_with("/api/reading/20"));
    let list = gateway
        .write(
            "POST",
            "/api/reading",
            &[],
            json!([{"id": 21, "value": 3}, {"id": 22, "value": 102}]),
        )
        .ok();
    assert_eq!(list.json(), json!([21, null]));

    gateway.write("PUT", "/api/reading/20", &[], json!({"value": 4})).expect(204);
    gateway.write("PUT", "/api/reading/21", &[], json!({"value": 103})).expect(204);
    assert_eq!(database.rows("reading"), json!(["(1,1)", "(20,4)", "(21,3)"]));
    assert_eq!(database.rows("outlier"), json!(["(101)", "(102)", "(103)"]));
    gateway.write("POST", "/api/reading", &[], json!({"value": -1})).assert_problem(
        400,
        "rejected",
        &["rule"],
    );
}

#[test]
fn a_rule_is_no_way_round_a_filter() {
    let (database, gateway) = serve(SCHEMA, "set.reading.filter = 'value < 50'");
    gateway.write("POST", "/api/reading", &[], json!({"id": 9, "value": 1})).expect(204);
    gateway.write("POST", "/api/reading", &[], json!({"id": 2, "value": 60})).assert_problem(
        400,
        "failed_check",
        &["outside"],
    );
    gateway.write("POST", "/api/reading", &[], json!({"value": 60})).assert_problem(
        400,
        "missing_value",
        &["key"],
    );
    gateway.write("PUT", "/api/reading/9", &[], json!({"value": 60})).assert_problem(
        400,
        "failed_check",
        &["outside"],
    );
    assert_eq!(database.rows("reading"), json!(["(9,1)"]));
}
