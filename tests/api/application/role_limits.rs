//! `database.role_settings`, `[role.NAME]` and `log.claims`.

use serde_json::json;

use super::{claiming, member, notes, serve, settings};
use crate::support::{assert_refused, eventually, rowgate};

const FUNCTIONS: &str = "
    create function setting(name text) returns text stable return nullif(current_setting(name, true), '');
    create function setting_in_write(name text) returns text volatile return current_setting(name);
    create function nap(seconds float8) returns int stable language sql as 'select 1 from pg_sleep(seconds)';
    create function long_nap(seconds float8) returns int stable set statement_timeout = '20s' language sql as 'select 1 from pg_sleep(seconds)';
    create function short_nap() returns int set statement_timeout = '50ms' language sql as 'select 1 from pg_sleep(20)';
    create function careful() returns text set default_transaction_isolation = serializable return current_setting('transaction_isolation');";

#[test]
fn the_settings_of_a_role_and_of_a_function_apply_to_their_own_requests() {
    let database = notes(FUNCTIONS);
    let alter = |role: &str, setting: &str| {
        database.execute(&format!("alter role {role} in database {} set {setting}", database.name))
    };
    for setting in [
        "statement_timeout = '400ms'",
        r"app.plan = 'it''s \ =free'",
        "row_security = off",
        "search_path = app",
        "log_min_messages = panic",
    ] {
        alter("member", setting);
    }
    alter("chief", "default_transaction_isolation = 'repeatable read'");
    let gateway = serve(&database, "database.role_settings = true\ndatabase.pool_size = 1");
    let (ann, chief) = (member("ann", 1), claiming(json!({"role": "chief", "org": 1})));
    let call = |caller: &str, target: &str| {
        gateway.write("POST", &format!("/api/$functions/{target}"), &[caller], "{}")
    };

    assert_eq!(call(&ann, "setting?name=app.plan").ok().json(), r"it's \ =free");
    assert_eq!(call(&chief, "setting?name=app.plan").ok().json(), json!(null));
    assert_eq!(gateway.request("GET", "/api/note", &[&ann]).ok().column("n"), json!([100, 200]));
    assert!(gateway.log().contains("`log_min_messages` of the role `member` is not applied"));
    call(&ann, "nap?seconds=20").assert_problem(504, "statement_timeout", &["cancelled"]);
    call(&ann, "long_nap?seconds=0.6").ok();
    call(&chief, "short_nap").assert_problem(504, "statement_timeout", &["cancelled"]);

    assert_eq!(
        call(&chief, "setting_in_write?name=transaction_isolation").json(),
        "repeatable read"
    );
    assert_eq!(call(&ann, "careful").json(), "serializable");
    let urls = [
        "setting_in_write?name=statement_timeout",
        "long_nap?seconds=0",
        "setting?name=statement_timeout",
        "careful",
    ];
    let requests = urls.map(|url| json!({"method": "POST", "url": format!("$functions/{url}")}));
    let answers =
        gateway.write("POST", "/api/$batch", &[&ann], json!({"requests": requests})).ok().json();
    assert_eq!(
        [0, 2, 3].map(|index| answers["responses"][index]["body"].clone()),
        ["400ms", "400ms", "serializable"]
    );

    alter("chief", "default_transaction_read_only = on");
    eventually("the role only reads", || {
        gateway.write("PATCH", "/api/note/1", &[&chief], json!({"n": 1})).status == 403
    });
    let off = serve(&database, "");
    assert_eq!(
        off.request("GET", "/api/$functions/setting?name=statement_timeout", &[&ann]).json(),
        "0"
    );
}

#[test]
fn a_role_has_its_own_limits() {
    let database = notes(&format!(
        "{FUNCTIONS} create view costly as select a.g from generate_series(1, 200) a (g), generate_series(1, 200) b order by 1"
    ));
    let roles = "read.max_rows = 1\n[role.member]\nmax_rows = 2\nmax_cost = 500\nstatement_timeout = '1s'\n[role.guest]\nrequests_per_minute = 1\nrequest_burst = 2\n[role.chef]";
    let gateway = serve(&database, roles);
    let (ann, chief) = (member("ann", 1), claiming(json!({"role": "chief", "org": 1})));
    let get = |caller: &str, target: &str| gateway.request("GET", target, &[caller]);
    assert_eq!(
        (get(&ann, "/api/topic").column("id"), get(&chief, "/api/topic").column("id")),
        (json!([1, 2]), json!([1]))
    );
    assert_eq!(get(&ann, "/v1/topic").json()["page"]["size"], 2);
    get(&ann, "/api/costly").assert_problem(400, "too_costly", &["500"]);
    get(&chief, "/api/costly").ok();
    get(&ann, "/api/$functions/nap?seconds=20").assert_problem(504, "statement_timeout", &["1s"]);
    assert_eq!([(); 3].map(|()| gateway.get("/api/topic").status), [200, 200, 429]);
    gateway.post_reload().ok();
    assert_eq!((gateway.get("/api/topic").status, get(&chief, "/api/topic").status), (429, 200));
    assert!(
        gateway.log().contains("[role.chef] has no effect") && gateway.log().contains("`chief`")
    );

    for (toml, word) in [
        ("role.guest.max_row = 1", "role.guest.max_row"),
        ("role.guest.max_rows = 0", "whole number"),
        ("role.max_rows = 1", "[role."),
        ("role.guest.request_burst = 1", "requests_per_minute"),
    ] {
        assert_refused(rowgate().args(["serve", &database.url()]), settings(toml), &[word]);
    }
}

#[test]
fn the_log_has_the_claims_that_are_asked_for() {
    let gateway = serve(&notes(""), "log.claims = ['sub', 'org', 'absent']");
    gateway
        .request(
            "GET",
            "/api/topic",
            &[&claiming(
                json!({"role": "member", "sub": "a\"\nb", "org": {"id": 1}, "mail": "private"}),
            )],
        )
        .ok();
    gateway.get("/api/topic").ok();
    eventually("both are logged", || gateway.events("request").len() == 2);
    let claims = Vec::from_iter(gateway.events("request").iter().map(|it| it["claims"].clone()));
    assert!(
        claims.contains(&json!({"sub": "a\"\nb", "org": {"id": 1}}))
            && claims.contains(&json!(null)),
        "{claims:?}"
    );
    assert!(!gateway.log().contains("private"));
}
