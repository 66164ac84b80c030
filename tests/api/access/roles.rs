//! Grants and policies, against what PostgreSQL itself gives the same role and claims.

use serde_json::{Value, json};

use super::{
    ANONYMOUS, Caller, TENANTS, assert_unauthorized, serve, serve_with, tenants, with_secret,
};
use crate::support::{Database, Gateway, directory_of, eventually, rowgate, spaced};

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|each| each["name"].as_str().unwrap()).collect()
}

#[test]
fn every_kind_of_read_gives_what_the_policies_do() {
    let database = tenants(
        "create function dear(at_least int) returns setof project stable language sql as 'select * from project where budget >= at_least'",
    );
    let definitions = "[query.titles]\nsql = 'select title from task order by id'\n[set.plan.property.projects]\nsql = 'select count(*) from project where plan_id = plan.id'";
    let gateway = serve_with(
        &database,
        &[("gateway.toml", &with_secret("")), ("schemas/api.toml", definitions)],
    );
    for caller in ["acme", "globex", "nobody"].map(|tenant| Caller::new("manager", tenant)) {
        for (target, sql) in [
            ("project", "select * from project order by id"),
            ("project?$search=Hammock", "select * from project where name = 'Hammock'"),
            ("plan/2/project", "select * from project where plan_id = 2 order by id"),
            (
                "plan?$select=projects",
                "select (select count(*) from project where plan_id = plan.id) projects from plan order by id",
            ),
            (
                "plan?$select=id&$filter=project/any(p:p/budget gt 100)",
                "select id from plan where id in (select plan_id from project where budget > 100)",
            ),
            (
                "task?$select=id&project/name=Rocket",
                "select t.id from task t join project p on p.id = project_id where name = 'Rocket'",
            ),
            (
                "task?$expand=project",
                "select *, (select to_json(p) from project p where id = project_id) project from task order by id",
            ),
            (
                "project?$expand=task",
                "select *, array(select t from task t where project_id = project.id order by id) task from project order by id",
            ),
            ("project?$apply=aggregate($count as n)", "select count(*) n from project"),
            ("$queries/titles", "select title from task order by id"),
            ("$functions/dear?at_least=15", "select * from dear(15)"),
        ] {
            let (response, expected) = (
                caller.get(&gateway, &spaced(&format!("/api/{target}"))).ok(),
                caller.select(&database, sql),
            );
            assert_eq!(
                (response.json(), response.count()),
                (expected.clone(), Some(expected.as_array().unwrap().len() as i64)),
                "{target}"
            );
        }
        let count = &caller.select(&database, "select count(*) from project")[0]["count"];
        assert_eq!(&caller.get(&gateway, "/api/project/count").json()["count"], count);
        assert_eq!(caller.get(&gateway, "/api/project?$limit=1").count(), count.as_i64());
    }
    let acme = Caller::new("manager", "acme");
    for target in
        ["project/{}", "project/{}/task", "project/{}/task/count", "project/{}/name/$value"]
    {
        let [hidden, absent] = ["3", "9"]
            .map(|key| acme.get(&gateway, &format!("/api/{}", target.replace("{}", key))));
        assert_eq!((hidden.status, hidden.body), (404, absent.body), "{target}");
    }
}

#[test]
fn no_count_tells_of_rows_that_a_policy_or_a_view_hides() {
    let database = tenants(
        "insert into task (tenant, project_id, title) select 'globex', 3, 'merger' from generate_series(1, 150000);
         insert into task (tenant, project_id, title) select 'acme', 1, 'merger' from generate_series(1, 5);
         create view mine as select * from task where tenant = current_setting('request.jwt.claims', true)::json ->> 'tenant';
         create function every_task() returns setof task stable language sql as 'select * from task';
         create table public_note as select g as id, 1 + g % 3 as project_id from generate_series(1, 9) g;
         alter table public_note add foreign key (project_id) references project;
         grant select on mine, public_note to manager; analyze",
    );
    let (gateway, acme) = (serve(&database, &with_secret("")), Caller::new("manager", "acme"));
    let count = |caller: &Caller, target: &str, mode: &str| {
        let response = gateway
            .request(
                "GET",
                &format!("/api/{target}&$limit=1"),
                &[&caller.header, &format!("Prefer: count={mode}")],
            )
            .ok();
        (response.count().unwrap(), response.header("x-dservice-list-count-estimated").is_some())
    };
    for mode in ["estimated", "auto", "exact"] {
        for target in [
            "task?title=merger",
            "mine?title=merger",
            "project/1/task?title=merger",
            "$functions/every_task?title=merger",
        ] {
            assert_eq!(count(&acme, target, mode), (5, false), "{target} {mode}");
        }
        assert_eq!(count(&acme, "public_note?project/budget=>0", mode), (6, false));
    }
    let globex = Caller::new("manager", "globex");
    assert_eq!(count(&globex, "task?title=merger", "auto"), (100_001, true));
    assert_eq!(count(&globex, "task?title=merger", "exact"), (150_000, false));
}

#[test]
fn a_filter_that_can_fail_never_runs_on_a_hidden_row() {
    let (gateway, acme) = (serve(&TENANTS, &with_secret("")), Caller::new("manager", "acme"));
    let dividing = |budget: i32| {
        acme.get(
            &gateway,
            &spaced(&format!("/api/project?$filter=1 div (budget sub {budget}) eq 7")),
        )
    };
    assert_eq!(dividing(3000).ok().json(), json!([]));
    dividing(10).expect(400);
}

#[test]
fn a_caller_with_grants_on_some_columns_gets_those_and_cannot_reach_the_rest() {
    let database = tenants("");
    let (gateway, clerk) = (serve(&database, &with_secret("")), Caller::new("clerk", "acme"));
    let expected =
        clerk.select(&database, "select id, tenant, name, plan_id from project order by id");
    assert_eq!(clerk.get(&gateway, "/api/project").ok().json(), expected);
    assert_eq!(
        clerk.get(&gateway, "/api/task/1?$expand=project").ok().json()["project"],
        expected[0]
    );
    for target in [
        "project?$select=budget",
        "project?budget=10",
        "project?$sort=budget",
        "task?project/budget=10",
        "project?$select=budgt",
    ] {
        let refusal = clerk.get(&gateway, &format!("/api/{target}")).expect(400);
        assert!(!refusal.text().contains("mean `budget`"), "{target}");
    }

    let tag =
        format!("If-Match: {}", clerk.get(&gateway, "/api/project/1").ok().header("etag").unwrap());
    let rename = || {
        gateway.write(
            "PATCH",
            "/api/project/1",
            &[&clerk.header, &tag, "Prefer: return=representation"],
            json!({"name": "Axe"}),
        )
    };
    assert_eq!(
        rename().ok().json(),
        json!({"id": 1, "tenant": "acme", "name": "Axe", "plan_id": 1})
    );
    rename().expect(412);
    let before = database.contents();
    clerk.write(&gateway, "PATCH", "/api/project/1", json!({"plan_id": 2})).expect(403);
    clerk.write(&gateway, "PATCH", "/api/project/1", json!({"budget": 2})).expect(400);
    clerk.write(&gateway, "POST", "/api/project", json!({"name": "New"})).expect(403);
    clerk.write(&gateway, "DELETE", "/api/task/1", "").expect(403);
    assert_eq!(database.contents(), before);
}

#[test]
fn the_lists_and_the_metadata_show_each_caller_only_what_it_can_use() {
    let database = tenants(
        "create function wages() returns int stable return 1; revoke all on function wages from public; grant all on function wages to manager",
    );
    let definitions = "[query.costs]\nsql = 'select amount from payroll'\n[set.task.property.cost]\nsql = 'select sum(amount) from payroll'";
    let gateway = serve_with(
        &database,
        &[("gateway.toml", &with_secret(ANONYMOUS)), ("schemas/api.toml", definitions)],
    );
    let [clerk, manager] = ["clerk", "manager"].map(|role| Caller::new(role, "acme"));
    let read =
        |caller: &Caller, target: &str| caller.get(&gateway, &format!("/api{target}")).ok().json();

    assert_eq!(names(&gateway.json("/api")), ["plan", "suggestion", "whoami"]);
    assert_eq!(gateway.column("/api", "operations"), json!([["read"], ["create"], ["read"]]));
    assert_eq!(gateway.json("/api/plan/metadata")["associations"], json!([]));
    assert_eq!(names(&read(&clerk, "")), ["plan", "project", "task", "whoami"]);
    assert_eq!(names(&read(&manager, "")), ["payroll", "plan", "project", "task", "whoami"]);
    assert_eq!(
        (names(&read(&manager, "/$queries")), names(&read(&manager, "/$functions"))),
        (vec!["costs"], vec!["wages"])
    );
    assert!(read(&manager, "/task/1").get("cost").is_some());

    let shown = [
        "/project/metadata",
        "/task/metadata",
        "/$queries",
        "/$functions",
        "/project?$expand=$all",
        "/task",
    ]
    .map(|target| read(&clerk, target).to_string());
    let refused = ["/payrol", "/project?$expand=payrol", "/$queries/cos", "/$functions/wage"]
        .map(|target| clerk.get(&gateway, &format!("/api{target}")).text().to_owned());
    for text in shown.iter().chain(&refused) {
        assert!(
            !["payroll", "budget", "cost", "wages"].iter().any(|name| text.contains(name)),
            "{text}"
        );
    }
    for target in ["/api/payroll", "/api/payroll/metadata", "/api/payroll/count"] {
        clerk.get(&gateway, target).assert_problem(403, "forbidden", &[]);
        assert_unauthorized(&gateway.get(target), &[]);
    }

    assert_eq!(
        gateway
            .write("POST", "/api/suggestion", &[], json!({"body": "more"}))
            .expect(204)
            .header("location"),
        None
    );
    assert_eq!(database.column("select body from suggestion"), json!(["more"]));
    gateway.get("/api/suggestion").expect(401);
}

#[test]
fn no_write_reaches_or_tells_of_another_tenants_rows() {
    let database = tenants("");
    let (gateway, acme) = (serve(&database, &with_secret("")), Caller::new("manager", "acme"));
    let before = database.contents();
    for (method, target, body, status) in [
        ("PATCH", "project/3", json!({"name": "Mine"}), 404),
        ("PATCH", "project", json!([{"id": 1, "budget": 0}, {"id": 3, "budget": 0}]), 404),
        ("PATCH", "project?id=3", json!({"budget": 0}), 200),
        ("DELETE", "project/3?$cascade=true", Value::Null, 404),
        ("POST", "project/3/task", json!({"title": "plant"}), 404),
        ("POST", "project/1/task", json!({"id": 3}), 409),
        ("POST", "task", json!({"project": {"id": 3}}), 409),
        ("POST", "project", json!({"name": "Mole", "tenant": "globex"}), 403),
        ("POST", "project", json!([{"name": "Fine"}, {"name": "Mole", "tenant": "globex"}]), 403),
        ("PATCH", "project/1", json!({"tenant": "globex"}), 403),
        ("POST", "project?$upsert", json!({"id": 3, "name": "Mine"}), 409),
        ("DELETE", "project/2?$cascade=true", Value::Null, 409),
        (
            "POST",
            "$batch",
            json!({"requests": [{"id": "a", "method": "PATCH", "url": "project/3", "body": {"budget": 0}, "headers": {"Authorization": &Caller::new("manager", "globex").header[15..]}}]}),
            404,
        ),
    ] {
        let response = acme.write(
            &gateway,
            method,
            &format!("/api/{target}"),
            if body.is_null() { String::new() } else { body.to_string() },
        );
        assert_eq!(response.status, status, "{method} {target} {}", response.text());
        assert!(!["Hammock", "spy", "knot"].iter().any(|secret| response.text().contains(secret)));
        assert_eq!(database.contents(), before, "{method} {target}");
    }
    acme.write(&gateway, "DELETE", "/api/project/1?$cascade=true", "").expect(204);
    acme.write(
        &gateway,
        "POST",
        "/api/project",
        json!({"name": "Hammock", "task": [{"title": "copy"}]}),
    )
    .expect(204);
    assert_eq!(
        database.column("select tenant || ' ' || title from task order by id"),
        json!(["acme fuel", "globex knot", "globex spy", "acme copy"])
    );
}

#[test]
fn a_change_to_grants_or_policies_holds_with_no_restart() {
    let database = tenants("");
    let (gateway, clerk) = (serve(&database, &with_secret("")), Caller::new("clerk", "acme"));
    clerk.get(&gateway, "/api/task").ok();
    database.execute("revoke select on task from clerk; grant select (budget) on project to clerk");
    clerk.get(&gateway, "/api/task").expect(403);
    eventually("the column is served", || {
        clerk.get(&gateway, "/api/project/1").json()["budget"] == 10
    });
    database.execute("alter policy own on project using (id = 3)");
    assert_eq!(clerk.get(&gateway, "/api/project").column("id"), json!([3]));
}

#[test]
fn a_function_that_is_wrongly_immutable_gives_no_caller_the_rows_of_another() {
    let tenant = "current_setting('request.jwt.claims', true)::json ->> 'tenant'";
    for body in [
        format!("as $$ select {tenant} $$"),
        format!("return {tenant}"),
        "as $$ select public.\"Claimé\" () $$".into(),
        "return \"Claimé\"()".into(),
    ] {
        let database = tenants(&format!(
            "create function \"Claimé\"() returns text stable language sql as $$ select {tenant} $$;
             create function twice(n int) returns int immutable language sql as $$ select abs(n) * 2 $$;
             create function folded() returns text immutable language sql {body};
             create table memo (id int primary key, tenant text);
             insert into memo values (1, 'acme'), (2, 'other');
             alter table memo enable row level security;
             create policy own on memo using (tenant = folded());
             grant select on memo to clerk"
        ));
        let gateway = serve(&database, &with_secret("database.pool_size = 1"));
        for (tenant, id) in [("acme", 1), ("other", 2)] {
            let caller = Caller::new("clerk", tenant);
            for _ in 0..8 {
                assert_eq!(caller.get(&gateway, "/api/memo?$limit=5").column("id"), json!([id]));
                caller.get(&gateway, &format!("/api/memo/{}", 3 - id)).expect(404);
            }
        }
        let log = gateway.log();
        assert!(log.contains("`public.folded()` is IMMUTABLE"), "{body}: {log}");
        assert_eq!(log.matches("IMMUTABLE").count(), 1, "{log}");
    }
}

#[test]
fn an_anonymous_role_needs_no_credentials_to_be_configured() {
    let gateway = serve(&TENANTS, "auth.anonymous_role = 'visitor'");
    assert_eq!(gateway.column("/api/whoami", "role"), json!(["visitor"]));
    gateway.get("/api/project").expect(403);
}

#[test]
fn a_reload_cannot_make_anonymous_callers_the_login() {
    let gateway = serve(&TENANTS, &with_secret(ANONYMOUS));
    gateway.save("gateway.toml", &with_secret(&ANONYMOUS.replace("visitor", "doorman")));
    assert!(gateway.post_reload().expect(500).text().contains("own login"));
    assert_unauthorized(&gateway.get("/api/whoami"), &[]);
}

#[test]
fn the_start_and_the_check_warn_of_anonymous_callers_that_bypass_policies() {
    let database = tenants("");
    Database::outside("create role bypasser bypassrls; create role proprietor");
    database.execute("alter table task owner to proprietor");
    for (role, warning) in [
        (None, Some("anonymous callers run as `postgres`, which is a superuser")),
        (Some("bypasser"), Some("anonymous callers run as `bypasser`, which has BYPASSRLS")),
        (Some("proprietor"), Some("anonymous callers run as `proprietor`, which owns public.task")),
        (Some("visitor"), None),
    ] {
        let settings = role.map_or(String::new(), |role| format!("auth.anonymous_role = '{role}'"));
        let directory = directory_of(&[("gateway.toml", &settings)]);
        let check =
            rowgate().args(["check", &database.url()]).current_dir(&directory).output().unwrap();
        assert!(check.status.success());
        for said in [
            String::from_utf8(check.stderr).unwrap(),
            Gateway::with_settings(&database, &settings).log(),
        ] {
            assert_eq!(
                said.contains(warning.unwrap_or("row-level security")),
                warning.is_some(),
                "{said}"
            );
        }
    }
}

#[test]
fn the_openapi_document_has_only_what_the_caller_can_do() {
    let database = super::tenants(
        "create table memo (id int primary key, body text, verdict text); create table vault (id int);
         grant select (id, body) on memo to clerk; grant all on memo, vault to manager",
    );
    let gateway = super::serve(&database, &super::with_secret(""));
    for (role, is_all) in [("manager", true), ("clerk", false), ("manager", true)] {
        let header = super::Caller::new(role, "acme").header;
        for base in ["", "/v1"] {
            let answer = gateway.request("GET", &format!("{base}/openapi.json"), &[&header]).ok();
            let document = answer.json();
            let deletes = crate::openapi::operations(&document)
                .iter()
                .any(|it| it.0 == "delete" && it.1.contains("/memo/"));
            assert!(answer.text().contains("/memo"));
            assert_eq!(
                [answer.text().contains("vault"), answer.text().contains("verdict"), deletes],
                [is_all; 3],
                "{role}{base}"
            );
        }
        let allowed = gateway.request("OPTIONS", "/api/memo", &[&header]).expect(204);
        assert_eq!(allowed.header("allow").unwrap().contains("POST"), is_all);
    }
}
