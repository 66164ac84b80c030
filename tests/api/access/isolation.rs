//! One connection, shared by callers that must never meet.

use serde_json::json;

use super::{ANONYMOUS, Caller, serve, tenants, with_secret};
use crate::support::parse;

const TRAPS: &str = "
    create view failing as select 1 / (random() * 0)::int as n;
    create view slow as select 1 as n from pg_sleep(600);
    create view endless as select generate_series(1, 2000000000) as n, repeat('x', 1000) as text;
    create view residue as select current_setting('app.left', true) as setting, to_regclass('pg_temp.left')::text as relation;
    grant select on failing, slow, endless, residue to public;
    create function litter() returns void language sql as $$
        select set_config('app.left', current_user, false), set_config('request.jwt.claims', '{\"tenant\": \"globex\"}', false);
        create temp table if not exists \"left\" ();
        set role unlisted
    $$;
    create function smear() returns text stable return set_config('app.left', current_user, false) || set_config('role', 'unlisted', false)";

#[test]
fn thousands_of_interleaved_requests_never_show_one_caller_anothers_rows_role_or_claims() {
    let database = tenants(TRAPS);
    let settings = format!(
        "{ANONYMOUS}database.pool_size = 1\ndatabase.statement_timeout = '500ms'\nlimits.pool_wait = '2m'\nread.count = 'exact'"
    );
    let gateway = serve(&database, &with_secret(&settings));
    let anonymous = Caller { claims: json!({"role": "visitor"}), header: "X-Nothing: 1".into() };
    let callers = [
        Caller::new("manager", "acme"),
        Caller::new("manager", "globex"),
        Caller::new("clerk", "acme"),
        Caller::new("clerk", "globex"),
        Caller::new("clerk", "nobody"),
        anonymous,
    ];

    let act = |seed: usize, caller: &Caller| {
        let (mut random, role) = (fastrand::Rng::with_seed(seed as u64), &caller.claims["role"]);
        let own = (role != "visitor")
            .then(|| caller.select(&database, "select id from task order by id"));
        let mut checked = 0;
        for turn in 0..800 {
            let call = |method: &str, target: &str, body: &str| {
                caller.write(&gateway, method, target, body)
            };
            let response = match random.u8(..40) {
                _ if turn == 100 * seed => call("GET", "/api/slow", "").expect(504),
                0 if turn % 3 == 0 => {
                    let mut connection = gateway.connect();
                    connection.send_head(
                        "GET",
                        ["/api/slow", "/api/endless", "/api/task"][random.usize(..3)],
                        &[&caller.header],
                    );
                    std::thread::sleep(std::time::Duration::from_millis(random.u64(..20)));
                    continue;
                }
                0..=2 => call("GET", "/api/failing", ""),
                3..=4 => call("POST", "/api/$functions/litter", "{}"),
                5..=6 => call("GET", "/api/$functions/smear", ""),
                7..=8 => call("POST", "/api/task", r#"[{"project_id": 1}, {"project_id": 99}]"#),
                9..=10 => call("PATCH", "/api/project?$filter=true", r#"{"budget": 5}"#),
                11..=14 => call("GET", "/api/residue", ""),
                15..=27 => call("GET", "/api/whoami", ""),
                _ => call("GET", "/api/task?$select=id", ""),
            };
            // A busy machine may time any of them out.
            assert!(
                [200, 204, 400, 401, 403, 409, 500, 502, 504].contains(&response.status),
                "{}",
                response.text()
            );
            let Some(rows) =
                (response.status == 200).then(|| response.json()).filter(|body| body.is_array())
            else {
                continue;
            };
            match (rows[0].get("claims"), rows[0].get("setting")) {
                (Some(claims), _) => assert_eq!(
                    (&rows[0]["role"], &parse(claims.as_str().unwrap())),
                    (role, &caller.claims)
                ),
                (_, Some(setting)) => assert!(
                    setting.as_str().is_none_or(str::is_empty) && rows[0]["relation"].is_null(),
                    "{rows}"
                ),
                _ => assert_eq!(Some(rows), own),
            }
            checked += 1;
        }
        checked
    };
    let checked: usize = std::thread::scope(|scope| {
        let threads: Vec<_> = callers
            .iter()
            .enumerate()
            .map(|(seed, caller)| scope.spawn(move || act(seed, caller)))
            .collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert!(checked > 3_000, "{checked}");
    for status in [499, 500, 504, 409, 204] {
        assert!(
            gateway.events("request").iter().any(|event| event["status"] == status),
            "{status}"
        );
    }
}

#[test]
fn a_plan_made_for_one_role_is_not_run_for_another() {
    let database = tenants(
        "create table memo (id int, reader text); insert into memo values (1, 'clerk'), (2, 'manager');
         alter table memo enable row level security; grant select on memo to public;
         create policy clerks on memo to clerk using (reader = 'clerk'); create policy managers on memo to manager using (reader = 'manager');
         create function memos() returns setof memo stable language sql as 'select * from memo'",
    );
    let gateway = serve(&database, &with_secret("database.pool_size = 1"));
    for role in ["clerk"; 8].into_iter().chain(["manager", "clerk", "manager"]) {
        for target in ["/api/memo", "/api/$functions/memos"] {
            assert_eq!(
                Caller::new(role, "acme").get(&gateway, target).column("reader"),
                json!([role])
            );
        }
    }
}

#[test]
fn a_caller_keeps_the_cached_numbers_of_a_sequence_and_never_learns_anothers() {
    let script = "create table ticket (id int generated always as identity (cache 1000) primary key, n int check (n > 0));
        create function last_key() returns bigint stable security definer language plpgsql as
            $$ begin return lastval(); exception when object_not_in_prerequisite_state then return null; end $$;
        create view last_key as select last_key() as key;
        grant all on ticket, last_key to clerk";
    let (ann, bob) = (Caller::new("clerk", "acme"), Caller::new("clerk", "globex"));
    let settings = with_secret("database.pool_size = 1");
    let gateway = serve(&tenants(script), &settings);
    for (n, status) in [(1, 200), (0, 400)] {
        ann.write(&gateway, "POST", "/api/ticket", json!([{"n": n}])).expect(status);
        for _ in 0..3 {
            assert_eq!(bob.get(&gateway, "/api/last_key").ok().json(), json!([{"key": null}]));
        }
    }

    let gateway = serve(&tenants(script).direct(), &settings);
    for key in 1..=4 {
        let renewed = Caller::claiming(json!({"role": "clerk", "sub": "ann", "iat": key}));
        assert_eq!(
            renewed.write(&gateway, "POST", "/api/ticket", json!([{"n": 1}])).ok().json(),
            json!([key])
        );
    }
}
