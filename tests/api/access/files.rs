//! Only who may read a row downloads its file, and only the uploader links one.

use serde_json::json;

use super::{Caller, serve_with, tenants, with_secret};
use crate::file_store::{migrate, upload_id};

#[test]
fn a_file_is_its_uploaders_and_then_its_rows() {
    let database = tenants(
        "alter table project add paper uuid, add logo bytea default 'logo';
         create view brief with (security_barrier) as select id, paper from project where tenant = 'globex';
         grant all on brief to manager;
         alter default privileges grant all on tables to manager",
    );
    migrate(&database.url(), &[]).unwrap();
    let gateway = serve_with(
        &database,
        &[
            ("gateway.toml", &with_secret("")),
            ("schemas/api.toml", "set.project.property.paper.file = true"),
        ],
    );
    let (acme, globex, clerk) = (
        Caller::new("manager", "acme"),
        Caller::new("manager", "globex"),
        Caller::new("clerk", "acme"),
    );
    let upload = |caller: &Caller, field: &str| {
        gateway.post(&format!("/v1/project/upload/{field}"), &[&caller.header], "secret")
    };
    upload(&acme, "paper").assert_problem(503, "no_file_store", &["--grant-to"]);
    migrate(&database.url(), &["--grant-to", "doorman"]).unwrap();
    assert_eq!(
        database.json(
            "select to_json(has_table_privilege('manager', 'rowgate.store_chunk', 'select'))"
        ),
        false
    );

    let (paper, logo) = (upload_id(upload(&acme, "paper")), upload_id(upload(&acme, "logo")));
    let jpars = format!("/persistence/v2.0/{}/entity/project", database.name);
    let colleague =
        Caller::claiming(json!({"role": "manager", "tenant": "acme", "sub": "another"}));
    let try_to_take = || {
        let before = database.rows("project");
        for (caller, method, target, body) in [
            (&globex, "PATCH", "/v1/project/3", json!({"paper": paper})),
            (&globex, "PATCH", "/v1/project/3", json!({"logo": logo})),
            (&globex, "POST", "/v1/project", json!({"name": "x", "paper": paper})),
            (&globex, "PATCH", "/api/project/3", json!({"paper": paper})),
            (&globex, "PATCH", "/api/project?id=3", json!({"paper": paper})),
            (&globex, "PATCH", "/api/brief/3", json!({"paper": paper})),
            (&globex, "POST", "/api/task", json!({"project": {"name": "x", "paper": paper}})),
            (&globex, "POST", "/cdm/project/3", json!({"paper": paper})),
            (&globex, "POST", &jpars, json!({"id": 3, "name": "x", "paper": paper})),
            (&colleague, "PATCH", "/v1/project/2", json!({"paper": paper})),
            (&acme, "PATCH", "/v1/project/2", json!({"paper": logo})),
        ] {
            let answer = caller.write(&gateway, method, target, &body).expect(400);
            assert!(answer.text().contains("is not a valid upload"), "{target}: {}", answer.text());
        }
        assert_eq!(database.rows("project"), before);
    };
    try_to_take();
    acme.write(&gateway, "PATCH", "/api/project/1", json!({"paper": paper})).expect(204);
    try_to_take();

    let read = colleague.get(&gateway, "/v1/project/1").ok();
    colleague.write(&gateway, "PUT", "/v1/project/1", read.text()).expect(204);
    for (field, content) in [("paper", "secret"), ("logo", "logo")] {
        let target = format!("/v1/project/1/download/{field}");
        assert_eq!(colleague.get(&gateway, &target).ok().text(), content);
        assert_eq!([&globex, &clerk].map(|caller| caller.get(&gateway, &target).status), [404; 2]);
        gateway.get(&target).expect(401);
        upload(&clerk, field).expect(404);
    }
}
