//! No setting of the database changes an answer, or what a write stores.

use serde_json::json;

use crate::awkward::{HAS_XML, script};
use crate::support::{Database, Gateway, can_test, eventually, rowgate, spaced};

/// What the awkward database lacks: keys and values that print by a setting, and a GIN index.
const MORE: &str = r#"
drop view slow, wide, breaks;
create table visit (at timestamptz primary key, day date, n int);
create table visit_note (id int primary key, at timestamptz references visit, tags text[]);
insert into visit values ('2024-03-01 02:00Z', '2024-03-01', 1), ('2024-03-01 16:00Z', '2024-01-03', 2), ('2024-01-03 02:00Z', null, 3);
insert into visit_note select n, at, '{a}' from visit;
create table stay (during tstzrange, day date, wait interval, weight float8, raw bytea, primary key (during, day, wait, weight, raw));
create table stay_note (id int primary key, during tstzrange, day date, wait interval, weight float8, raw bytea,
    foreign key (during, day, wait, weight, raw) references stay);
insert into stay values ('[2024-03-01 02:00Z,)', '2024-03-01', '-1 day +2 hours', 0.1::float8 + 0.2, '\x5c00'),
                        ('[2024-03-01 16:00Z,)', '2024-01-03', '-1 day -2 hours', 0.3, '\x5c00');
insert into stay_note select row_number() over (order by during), * from stay;
create type mark as (tags text[], at timestamptz, spot point);
create table crate (id int primary key, m mark, f float8 default 0.30000000000000004);
create table pointer (id int primary key, of regclass); insert into pointer values (1, 'visit');
create table word (id int primary key, tags text[]);
insert into word select g, array['all', 'n' || g] from generate_series(1, 3000) g;
create index on word using gin (tags);
create function echo(tags text[], at timestamptz, wait interval) returns table (t text[], a timestamptz, w interval)
    language sql as 'select $1, $2, $3';
analyze;"#;

/// Each line is a method, a target and perhaps a body.
const REQUESTS: &str = r#"
GET /api/tally?zoned=2024-03-10T02:30:00.123456Z&d=2024-03-10&f=0.1
GET /api/tally?$filter=hour(zoned) eq 2 and date(zoned) eq 2024-03-10 and zoned add duration'P1D' gt plain
GET /api/tally?$filter=id div 0 eq 1
GET /api/bag?tags=["a,b","NULL",null,""]&wait=P1M-2DT3.5S&span=[2024-01-01,)&raw=APv/&cost=1234.5
GET /api/task?$filter=due in (1,null) or trim(' a ') eq 'b'&$sort=due&$limit=2&$after=
GET /api/handle?$filter=contains(name,'\') or startswith(name,'mi')
GET /api/word/count?$filter=tags/any(t: t eq 'all')
GET /api/visit?$apply=groupby((day),aggregate(at with max as last))
GET /api/visit?$sort=at&$limit=1&$after=
GET /v1/visit
GET /cdm/stay
GET /persistence/v2.0/unit/query/visit.findAll
POST /api/memo [{"body":"a\\b'"},{"body":null}]
POST /api/memo [{"body":"NULL"},{"prio":null},{}]
PATCH /api/memo [{"id":1,"body":null},{"id":2,"body":"null"}]
POST /api/bag {"id":2,"tags":["NULL",null],"grid":[[1,null]],"raw":"XAA=","span":"[2024-03-01,2024-03-02)","cost":0.5,"wait":"P-1DT2H"}
POST /api/bag {"id":3,"tags":"{a,null}"}
POST /api/tally {"id":3,"f":0.30000000000000004,"d":"2024-01-03","plain":"2024-01-03T02:00:00","zoned":"2024-01-03T02:00:00"}
POST /api/crate {"id":1,"m":{"tags":[null,"x"],"at":"2024-03-01T02:00:00Z","spot":"(0.30000000000000004,1)"}}
POST /api/$functions/echo {"tags":[null,"NULL"],"at":"2024-03-01T02:00:00Z","wait":"P-1DT2H"}
POST /api/kit {"kit_info":{"kit_tag":{"v":"x"}}}
POST /api/handle {"name":"mixed"}
POST /api/visit?$upsert [{"at":"2024-01-03T02:00:00Z","n":7,"visit_note":[{"id":9,"tags":[null]}]}]
PATCH /api/visit?n=>0 {"day":"2024-02-01"}
PATCH /api/tick?msg=same {"msg":"both"}
PATCH /api/stay?day=2024-03-01 {"stay_note":null,"weight":0.30000000000000004}
DELETE /api/visit/2024-03-01T02:00:00Z?$cascade=true
DELETE /api/stay?day=2024-03-01&$cascade=true
DELETE /api/lot/1,2026
POST /cdm/visit {"at":"2024-05-01T02:00:00Z","day":"2024-05-01"}
POST /api/$batch {"requests":[{"method":"GET","url":"visit?$expand"},{"method":"GET","url":"stay?$expand"}]}"#;

/// Those of one line are set together.
const ODD: &[&[(&str, &str)]] = &[
    &[("DateStyle", "'SQL, DMY'"), ("TimeZone", "'Asia/Shanghai'")],
    &[
        ("DateStyle", "'Postgres, YMD'"),
        ("TimeZone", "'Asia/Kolkata'"),
        ("timezone_abbreviations", "'Australia'"),
    ],
    &[
        ("DateStyle", "'German, MDY'"),
        ("TimeZone", "'Pacific/Chatham'"),
        ("IntervalStyle", "postgres_verbose"),
    ],
    &[("IntervalStyle", "sql_standard"), ("extra_float_digits", "-15"), ("bytea_output", "escape")],
    &[
        ("array_nulls", "off"),
        ("transform_null_equals", "on"),
        ("xmlbinary", "hex"),
        ("xmloption", "document"),
    ],
    &[
        ("standard_conforming_strings", "off"),
        ("backslash_quote", "off"),
        ("escape_string_warning", "off"),
    ],
    &[
        ("quote_all_identifiers", "on"),
        ("search_path", "public, ext, pg_catalog"),
        ("client_encoding", "LATIN1"),
    ],
    &[("gin_fuzzy_search_limit", "1"), ("enable_seqscan", "off"), ("synchronize_seqscans", "off")],
    &[
        ("default_transaction_isolation", "'repeatable read'"),
        ("row_security", "off"),
        ("client_min_messages", "debug1"),
    ],
    &[
        ("default_transaction_isolation", "serializable"),
        ("default_transaction_deferrable", "on"),
        ("track_counts", "off"),
    ],
    &[
        ("log_parameter_max_length_on_error", "-1"),
        ("plan_cache_mode", "force_generic_plan"),
        ("constraint_exclusion", "on"),
    ],
];

/// The other settings for statements, and why the sweep leaves them alone.
const EXEMPT: &[(&str, &str)] = &[
    ("%timeout", "a limit that the operator means"),
    ("default_transaction_read_only", "the same, with a test of its own"),
    ("restrict_nonsystem_relation_kind", "the same"),
    ("session_replication_role", "it is there to switch triggers off"),
    ("event_triggers", "the same"),
    ("default_text_search_config", "it is the language of $search"),
    ("lc\\_monetary", "it says what a stored amount means"),
    ("lc\\_%", "only messages and to_char go by it"),
    ("transaction\\_%", "it follows its default"),
    ("%tablespace%", "only for DDL"),
    ("default\\_t%\\_access_method", "the same"),
    ("default_toast_compression", "only for storage"),
    ("gin_pending_list_limit", "the same"),
    ("vacuum\\_%", "the same"),
    ("check_function_bodies", "only for DDL"),
    ("createrole_self_grant", "the same"),
    ("icu_validation_level", "the same"),
    ("%\\_path", "it finds files, or is swept"),
    ("%\\_libraries", "it loads code"),
    ("lo_compat_privileges", "large objects are not served"),
];

/// What the gateway answers to everything, and then what the database holds.
fn story(template: &Database, settings: &[(&str, &str)]) -> Vec<String> {
    let database = Database::with_options(&format!("template {}", template.name), "");
    let alter = |what: &str| Database::outside(&format!("alter database {} {what}", database.name));
    settings.iter().for_each(|(name, value)| alter(&format!("set {name} = {value}")));
    let toml = "write.enabled = true\ndatabase.schemas = ['public']\ndialect.jpars.unit = 'unit'\nserver.public_url = 'http://localhost'";
    let (gateway, mut story) = (Gateway::with_settings(&database, toml), Vec::new());
    let sets = gateway.column("/api", "name");
    let sets = sets
        .as_array()
        .unwrap()
        .iter()
        .map(|name| name.as_str().unwrap())
        .filter(|&name| name != "word");
    let reads: Vec<String> = sets
        .flat_map(|set| {
            ["?$expand", "?$format=csv", "/metadata"].map(|rest| format!("GET /api/{set}{rest}"))
        })
        .collect();
    let lists = reads.iter().step_by(3).map(String::as_str);
    for line in reads.iter().map(String::as_str).chain(REQUESTS.lines().skip(1)).chain(lists) {
        let (method, rest) = line.split_once(' ').unwrap();
        let (target, body) = rest.split_once(' ').filter(|_| method != "GET").unwrap_or((rest, ""));
        let headers =
            ["Prefer: return=representation", "Accept: application/json", "X-Request-Id: same"];
        let answer = gateway.write(method, &spaced(target), &headers, body);
        let text = answer.text().replace(answer.header("x-request-id").unwrap(), "");
        story.push(format!("{line}: {} {:?} {text}", answer.status, answer.count()));
    }
    drop(gateway);
    alter("reset all");
    story.push(database.contents().to_string());
    story
}

fn sweep(half: usize) {
    let template = Database::new(&format!("{}{MORE}", script()));
    let usual = story(&template, &[]);
    let failed = usual.iter().filter(|line| line.contains(": 4") || line.contains(": 5"));
    let failed: Vec<_> = failed
        .filter(|line| !line.contains("/ring"))
        .map(|line| line.split(' ').nth(1).unwrap().trim_end_matches(':'))
        .collect();
    assert_eq!(failed, ["/api/tally?$filter=id", "/api/handle", "/api/lot/1,2026"], "{usual:#?}");
    for settings in ODD.iter().skip(half).step_by(2) {
        for (odd, usual) in story(&template, settings).iter().zip(&usual) {
            assert_eq!(odd, usual, "with {settings:?}");
        }
    }
}

#[test]
fn the_first_half_of_the_odd_settings_changes_no_answer() {
    sweep(0);
}

#[test]
fn nor_does_the_second() {
    sweep(1);
}

#[test]
fn every_setting_for_statements_is_swept_or_has_a_reason() {
    let swept = ODD.iter().flat_map(|line| line.iter());
    let known: Vec<&str> = swept.chain(EXEMPT).map(|(name, _)| *name).collect();
    let others = Database::new("").column(&format!(
        "select name from pg_settings where context in ('user', 'superuser')
         and category ~ '^(Client Connection Defaults|Version and Platform)' and name not like all ('{{{}}}')",
        known.join(",").replace('\\', "\\\\")
    ));
    assert_eq!(others, json!([]));
}

fn with_settings(settings: &[&str], script: &str) -> Database {
    let database = Database::new(script);
    for setting in settings {
        Database::outside(&format!("alter database {} set {setting}", database.name));
    }
    database
}

#[test]
fn a_cascade_deletes_the_row_that_it_was_asked_to() {
    let database = with_settings(
        &["datestyle = 'SQL, DMY'", "timezone = 'Asia/Shanghai'"],
        &format!("{}{MORE}", script()),
    );
    Gateway::writable(&database)
        .delete("/api/visit/2024-03-01T02:00:00Z?$cascade=true")
        .expect(204);
    assert_eq!(database.column("select n from visit order by n"), json!([2, 3]));
    assert_eq!(database.column("select id from visit_note order by id"), json!([2, 3]));
}

#[test]
fn a_null_stays_null_without_array_nulls() {
    let database = with_settings(
        &["array_nulls = off"],
        "create table t (id int primary key, s text, a text[])",
    );
    let rows =
        json!([{"id": 1, "s": null, "a": [null, "NULL"]}, {"id": 2, "s": "NULL", "a": null}]);
    Gateway::writable(&database).write("POST", "/api/t", &[], &rows).ok();
    assert_eq!(database.column("select t from t order by id"), rows);
}

#[test]
fn a_fragment_of_xml_is_taken_although_the_default_is_a_document() {
    if can_test("XML", *HAS_XML) {
        let database = with_settings(&["xmloption = document"], "create table t (x xml)");
        Gateway::writable(&database)
            .write("POST", "/api/t", &[], json!({"x": "a<b/>"}))
            .expect(204);
    }
}

#[test]
fn policies_filter_although_row_security_is_off() {
    let database = with_settings(
        &["row_security = off"],
        "create role unsecured login password 'unsecured'; create table t as select generate_series(1, 2) as id;
         alter table t enable row level security; create policy own on t using (id = 1); grant select on t to unsecured",
    );
    let url = database.url_as("unsecured", "unsecured");
    let gateway = Gateway::launch(rowgate().args(["serve", &url]), "");
    assert_eq!(gateway.json("/api/t"), json!([{"id": 1}]));
}

#[test]
fn a_database_that_is_made_read_only_takes_no_write_until_it_is_opened_again() {
    let database = Database::new(
        "create table t (id serial primary key, n int); insert into t default values",
    )
    .direct();
    let (gateway, body) = (Gateway::writable(&database), json!({"n": 1}));
    let status = || gateway.write("POST", "/api/t", &[], &body).status;
    let alter = |what: &str| Database::outside(&format!("alter database {} {what}", database.name));
    assert_eq!(status(), 204);
    alter("set default_transaction_read_only = on");
    eventually("the pool follows", || status() == 503);
    let before = database.contents();
    for (method, target) in [("POST", "/api/t"), ("PATCH", "/api/t/1"), ("POST", "/v1/t")] {
        gateway.write(method, target, &[], &body).assert_problem(
            503,
            "database_unavailable",
            &["read-only"],
        );
    }
    gateway.delete("/cdm/t/1").expect(503);
    gateway
        .write("POST", "/api/$batch", &[], json!({"requests": [{"method": "GET", "url": "t"}]}))
        .ok();
    assert_eq!(database.contents(), before);
    alter("reset all");
    eventually("it follows back", || status() == 204);
}
