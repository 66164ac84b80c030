//! Grants and policies hold in HAL and CDM.

use serde_json::{Value, json};

use super::{Caller, TENANTS, assert_unauthorized, serve, serve_with, tenants, with_secret};
use crate::cdm::{XML, assert_error, texts};
use crate::hal::embedded;

#[test]
fn every_read_gives_what_the_policies_do() {
    let definitions = "set.task.hal.path = '/project/{projectId}/tasks'";
    let gateway = serve_with(
        &TENANTS,
        &[("gateway.toml", &with_secret("")), ("schemas/api.toml", definitions)],
    );
    for caller in ["acme", "globex", "nobody"].map(|tenant| Caller::new("manager", tenant)) {
        let expected = caller.select(&TENANTS, "select id::text, name from project order by id");
        let column = |name: &str| -> Value {
            expected.as_array().unwrap().iter().map(|row| row[name].clone()).collect()
        };
        let page = caller.get(&gateway, "/v1/project").ok().json();
        assert_eq!(
            embedded(&page).iter().map(|it| it["name"].clone()).collect::<Value>(),
            column("name")
        );
        assert_eq!(page["page"]["totalElements"], expected.as_array().unwrap().len());
        assert_eq!(
            json!(texts(&caller.get(&gateway, "/cdm/project").ok(), "name")),
            column("name")
        );
        let of_plans = [1, 2].map(|plan| {
            texts(&caller.get(&gateway, &format!("/cdm/plan/{plan}")).ok(), "project").split_off(1)
        });
        assert_eq!(json!(of_plans.concat()), column("id"));
    }
    let globex = Caller::new("manager", "globex");
    for target in [
        "/v1/project/2",
        "/v1/project/2/tasks",
        "/v1/project/2/tasks/4",
        "/cdm/project/2",
        "/cdm/task/2",
    ] {
        globex.get(&gateway, target).expect(404);
    }
    assert_unauthorized(&gateway.get("/v1/plan"), &[]);
    for (method, target) in [
        ("GET", "/cdm/plan"),
        ("POST", "/cdm/plan"),
        ("POST", "/cdm/plan/1"),
        ("DELETE", "/cdm/plan/1"),
    ] {
        let refusal = gateway.write(method, target, &[XML], "<plan/>");
        assert_error(&refusal, 401, &[]);
        assert!(refusal.header("www-authenticate").is_some());
    }

    let clerk = Caller::new("clerk", "acme");
    for target in ["/v1", "/cdm", "/v1/project", "/v1/project/1", "/cdm/project", "/cdm/project/1"]
    {
        let answer = clerk.get(&gateway, target).ok();
        assert!(
            !["pay", "budget"].iter().any(|word| answer.text().contains(word)),
            "{}",
            answer.text()
        );
    }
    let refused =
        ["/v1/payroll", "/cdm/payroll", "/v1/project?budget=10", "/cdm/project?sort=budget_asc"];
    assert_eq!(refused.map(|target| clerk.get(&gateway, target).status), [403, 403, 400, 400]);
}

#[test]
fn no_write_reaches_another_tenant_or_an_unreadable_column() {
    let database = tenants("alter table task add created_by text");
    let (gateway, before) = (serve(&database, &with_secret("")), database.contents());
    let (globex, acme, clerk) = (
        Caller::new("manager", "globex"),
        Caller::new("manager", "acme"),
        Caller::new("clerk", "acme"),
    );
    for (caller, method, target, body, status) in [
        (&globex, "PATCH", "/v1/project/1", json!({"name": "x"}), 404),
        (&globex, "POST", "/cdm/project/1", json!({"name": "x"}), 404),
        (&globex, "DELETE", "/v1/task/1", json!({}), 404),
        (&globex, "DELETE", "/cdm/task/1", json!({}), 404),
        (&globex, "PATCH", "/v1/task/3", json!({"project": 1}), 409),
        (&globex, "POST", "/cdm/task/3", json!({"project": 1}), 400),
        (&globex, "POST", "/cdm/project/3", json!({"task": [3, 1]}), 400),
        (&globex, "POST", "/v1/project", json!({"name": "x", "tenant": "acme"}), 403),
        (&clerk, "PATCH", "/v1/project/1", json!({"plan": 2}), 403),
        (&clerk, "POST", "/cdm/project/1", json!({"task": []}), 403),
        (&clerk, "PUT", "/v1/project/1", json!({"name": "Anvil"}), 204),
    ] {
        assert_eq!(caller.write(&gateway, method, target, &body).status, status, "{target} {body}");
    }
    // The first refers to a project that its caller cannot see, and the second has a task of another tenant.
    for (caller, entity) in [(&globex, "task/4"), (&acme, "project/2"), (&clerk, "project/1")] {
        let [hal, cdm] = ["v1", "cdm"].map(|base| format!("/{base}/{entity}"));
        caller.write(&gateway, "PUT", &hal, caller.get(&gateway, &hal).ok().text()).expect(204);
        gateway.post(&cdm, &[XML, &caller.header], caller.get(&gateway, &cdm).ok().body).ok();
    }
    assert_eq!(database.contents(), before);

    acme.write(
        &gateway,
        "POST",
        "/cdm/project/1",
        json!({"task": [1, {"title": "new", "created_by": "forged"}]}),
    )
    .ok();
    assert_eq!(
        database.column("select created_by from task where title = 'new'"),
        json!(["manager of acme"])
    );
}
