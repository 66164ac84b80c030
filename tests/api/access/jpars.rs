//! Grants and policies hold in JPA-RS.

use serde_json::{Value, json};

use super::{Caller, TENANTS, serve, serve_with, tenants, with_secret};
use crate::jpars::{Unit, assert_error, reference};
use crate::support::{Database, Gateway};

fn units<'a>(gateway: &'a Gateway, database: &Database, caller: &'a Caller) -> [Unit<'a>; 2] {
    let mut units = Unit::both(gateway, database);
    units.iter_mut().for_each(|unit| unit.headers.push(&caller.header));
    units
}

#[test]
fn every_kind_of_read_gives_what_the_policies_do() {
    let definitions = "query.tasks.sql = 'select * from task order by id'\nquery.ids.sql = 'select id from project order by id'";
    let gateway = serve_with(
        &TENANTS,
        &[("gateway.toml", &with_secret("")), ("schemas/api.toml", definitions)],
    );
    for caller in ["acme", "globex", "nobody"].map(|tenant| Caller::new("manager", tenant)) {
        let ids = |sql: &str| -> Vec<Value> {
            caller
                .select(&TENANTS, sql)
                .as_array()
                .unwrap()
                .iter()
                .map(|row| row["id"].clone())
                .collect()
        };
        let [one, two] = units(&gateway, &TENANTS, &caller);
        for (target, sql) in [
            ("query/project.findAll", "select id from project order by id"),
            ("query/ids", "select id from project order by id"),
            ("query/tasks", "select id from task order by id"),
            ("entity/plan/2/project", "select id from project where plan_id = 2 order by id"),
        ] {
            assert_eq!(
                [one.column(target, "id"), two.column(target, "id")],
                [json!(ids(sql)), json!(ids(sql))],
                "{target}"
            );
        }
        let linked: Value = ids("select id from project where plan_id = 1")
            .iter()
            .map(|id| reference(&format!("project/{id}")))
            .collect();
        assert_eq!(two.json("entity/plan/1").get("project").is_some(), linked != json!([]));
        assert_eq!(one.json("entity/plan/1")["project"], linked);
    }
    let globex = Caller::new("manager", "globex");
    for unit in units(&gateway, &TENANTS, &globex) {
        for target in [
            "entity/project/{}",
            "entity/project/{}/task",
            "entity/project/{}/plan",
            "entity/project/{}/name",
        ] {
            let [hidden, absent] =
                ["2", "9"].map(|key| unit.get(&target.replace("{}", key)).expect(404).json());
            assert_eq!(
                (&hidden["title"], &hidden["errorCode"]),
                (&absent["title"], &absent["errorCode"]),
                "{target}"
            );
        }
        assert!(!unit.get("entity/task/4").ok().text().contains("/project"));
    }
}

#[test]
fn callers_are_asked_for_credentials_and_see_only_what_they_can_use() {
    let gateway = serve_with(
        &TENANTS,
        &[
            ("gateway.toml", &with_secret("")),
            ("schemas/api.toml", "query.pay.sql = 'table payroll'"),
        ],
    );
    for target in ["/persistence", "/persistence/v9.9/none/entity/none"] {
        let refusal = gateway.get(target);
        assert_error(&refusal, 401, 61999, &[]);
        assert!(refusal.header("www-authenticate").is_some());
    }
    let clerk = Caller::new("clerk", "acme");
    for unit in units(&gateway, &TENANTS, &clerk) {
        for target in [
            "metadata",
            "metadata/query",
            "metadata-catalog",
            "metadata/entity/project",
            "entity/project",
            "entity/project/1",
            "query/project.findAll",
        ] {
            let answer = unit.get(target).ok();
            assert!(
                !["pay", "budget"].iter().any(|word| answer.text().contains(word)),
                "{}",
                answer.text()
            );
        }
        assert_eq!(
            ["entity/payroll/1", "query/payroll.findAll", "query/pay", "entity/project/1/budget"]
                .map(|target| unit.get(target).status),
            [403, 403, 400, 404]
        );
    }
}

#[test]
fn no_write_reaches_another_tenant_or_an_unreadable_column() {
    let database =
        tenants("create policy firm on task as restrictive for delete using (title <> 'cast')");
    let gateway = serve(&database, &with_secret(""));
    let callers = [
        Caller::new("manager", "globex"),
        Caller::new("clerk", "acme"),
        Caller::new("manager", "acme"),
    ];
    let ([globex, clerk, acme], before) =
        (callers.each_ref().map(|caller| units(&gateway, &database, caller)), database.contents());
    for version in 0..2 {
        let (globex, clerk, acme) = (&globex[version], &clerk[version], &acme[version]);
        globex.send("POST", "entity/project", json!({"id": 1, "name": "taken"})).expect(409);
        globex
            .send("POST", "entity/project", json!({"id": 9, "name": "planted", "tenant": "acme"}))
            .expect(403);
        globex.send("POST", "entity/project/3/task", reference("task/1")).expect(404);
        globex.send("POST", "entity/task/3/project", reference("project/1")).expect(404);
        globex.delete("entity/task/2").ok();
        globex.send("POST", "entity/task", globex.json("entity/task/4")).ok();
        acme.send("POST", "entity/project", acme.json("entity/project/2")).ok();
        assert_error(&acme.delete("entity/task/1"), 403, 61999, &["does not allow"]);
        clerk.send("POST", "entity/project", clerk.json("entity/project/1")).ok();
        clerk
            .send("POST", "entity/project", json!({"id": 1, "name": "Anvil", "plan": {"id": 2}}))
            .expect(403);
        clerk.delete("entity/project/1/task").expect(403);
    }
    assert_eq!(database.contents(), before);
    clerk[1].send("POST", "entity/project", json!({"id": 1, "name": "Renamed"})).ok();
    assert_eq!(database.rows("project")[0], "(1,acme,Renamed,1,10)");
}

#[test]
fn what_a_policy_lets_be_read_and_not_changed_can_be_posted_back() {
    let database = tenants(
        "create table shelf (id int primary key);
         create table book (id int primary key, title text, shelf_id int references shelf);
         insert into shelf values (1); insert into book values (1, 'fixed', 1), (2, 'open', 1);
         alter table book enable row level security; grant all on shelf, book to manager;
         create policy reading on book for select using (true);
         create policy changing on book for update using (id = 2)",
    );
    let (gateway, caller) = (serve(&database, &with_secret("")), Caller::new("manager", "acme"));
    let before = database.contents();
    for unit in units(&gateway, &database, &caller) {
        for (entity_type, key) in [("book", 1), ("shelf", 1)] {
            let read = unit.json(&format!("entity/{entity_type}/{key}"));
            unit.send("POST", &format!("entity/{entity_type}"), read).ok();
        }
        unit.send("POST", "entity/book", json!({"id": 1, "title": "changed"})).expect(403);
        for link in ["book/1/shelf", "shelf/1/book", "shelf/1/book?relationshipListItemId=1"] {
            assert!(unit.delete(&format!("entity/{link}")).expect(400).text().contains("A policy"));
        }
    }
    assert_eq!(database.contents(), before);
}
