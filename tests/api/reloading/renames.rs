//! Definitions that hold before, during and after a migration.

use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use serde_json::json;

use crate::definitions::run;
use crate::support::{Database, Gateway, directory_of, eventually};

const TICKETS: &str = "
    create table ticket (org_id int default 1, id int unique, title text, primary key (org_id, id));
    create table comment (id serial primary key, org_id int default 1, ticket_id int, body text, token text default 'swordfish',
        foreign key (org_id, ticket_id) references ticket);
    create view tokens as select id, token from comment;
    insert into ticket (id, title) values (1, 'Leak');
    insert into comment (ticket_id, body) values (1, 'Drips'), (1, 'spam');";

const ACROSS: &str = r#"
    [set.issue]
    was = "ticket"
    name = "ticket"
    association.comment_by_org_id_ticket_id = { name = "comment", description = "What was said" }
    [set.comment]
    filter = "body <> 'spam'"
    sort = ["text:desc"]
    property.text = { was = "body", name = "body" }
    property.size.sql = "length(comment.text::text)"
    property.secret = { was = "token", hidden = true }
    property.score = { optional = true, hidden = true }
    association.org_id_ticket_id_to_issue.name = "ticket"
"#;

#[test]
fn a_migration_under_load_fails_no_request_although_a_gateway_restarts() {
    let database = Database::new(TICKETS);
    let start = || Gateway::defined(&database, ACROSS);
    let gateways = [RwLock::new(start()), RwLock::new(start())];
    let (is_done, served) = (AtomicBool::new(false), AtomicUsize::new(0));
    let comment = json!({"id": 1, "org_id": 1, "ticket_id": 1, "body": "Drips", "size": 5});
    let round = |gateway: &Gateway| {
        assert_eq!(
            gateway.json("/api/ticket/1,1?$select=title&$expand=comment($select=body)")["comment"]
                [0]["body"],
            "Drips"
        );
        assert_eq!(gateway.json("/api/comment/1/ticket")["title"], "Leak");
        assert_eq!(
            gateway.json("/api/comment?body=Drips&$select=id,org_id,ticket_id,body,size"),
            json!([comment])
        );
        assert!(!gateway.get("/api/comment").ok().text().contains("swordfish"));
        gateway.write("PATCH", "/api/comment/1", &[], json!({"body": "Drips"})).expect(204);
        served.fetch_add(1, Ordering::Relaxed);
    };
    std::thread::scope(|scope| {
        // Bounded, so that the threads end even if this one fails.
        let load = |gateway: &RwLock<Gateway>| {
            (0..5_000)
                .take_while(|_| !is_done.load(Ordering::Relaxed))
                .for_each(|_| round(&gateway.read().unwrap()));
        };
        let clients = gateways.each_ref().map(|gateway| scope.spawn(move || load(gateway)));
        let await_requests = || {
            let before = served.load(Ordering::Relaxed);
            eventually("requests are served", || {
                served.load(Ordering::Relaxed) > before + 10
                    || clients.iter().any(|it| it.is_finished())
            });
        };
        let mut session = database.connect();
        for step in [
            "alter table comment rename body to text",
            "alter table ticket rename to issue",
            "alter table comment add duplicate_id int, add foreign key (org_id, duplicate_id) references issue",
            "alter table comment rename token to secret; alter table comment add score text default 'swordfish'",
        ] {
            await_requests();
            // A migration that loses a deadlock is run again, as its tool would.
            while session
                .batch_execute(step)
                .inspect_err(|error| assert_eq!(error.code().unwrap().code(), "40P01"))
                .is_err()
            {}
            let restarted = start();
            *gateways[1].write().unwrap() = restarted;
        }
        await_requests();
        is_done.store(true, Ordering::Relaxed);
    });
    let gateway = gateways[0].read().unwrap();
    gateway.post_reload().ok();
    assert_eq!(
        gateway.json("/api/ticket/metadata")["associations"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["name"] == "comment")
            .unwrap()["description"],
        "What was said"
    );
    assert!(!gateway.get("/api/tokens").text().contains("swordfish"));
}

#[test]
fn while_both_names_exist_the_set_is_out_of_service_and_a_gateway_still_starts() {
    let definitions = "[set.remark]\nwas = 'comment'\nname = 'comment'\nproperty.secret = { was = 'token', hidden = true }";
    for (migration, names) in [
        ("create table remark (like comment)", "`comment` and `remark`"),
        ("alter table comment add secret text", "`token` and `secret`"),
    ] {
        let database = Database::new(&format!("{TICKETS} {migration}"));
        let gateway = Gateway::defined(&database, definitions);
        gateway.get("/api/comment").assert_problem(503, "out_of_service", &[]);
        assert_eq!(gateway.json("/api/tokens/1"), json!({"id": 1}));
        let (succeeded, _, said) = run("check", &database, &gateway.path(""));
        assert!(!succeeded && said.contains(&format!("both {names} exist")), "{said}");
    }
}

#[test]
fn what_an_optional_entry_hides_is_followed_through_a_rename() {
    let database = Database::new(TICKETS);
    let gateway = Gateway::defined(
        &database,
        "set.later = { optional = true, hidden = true }\nset.comment = { optional = true, property.token = { optional = true, hidden = true } }",
    );
    for migration in [
        "create table later (); alter table comment rename token to exposed",
        "create schema away; alter table comment set schema away",
    ] {
        database.execute(migration);
        gateway.post_reload();
        gateway.get("/api/later").expect(404);
        assert!(!gateway.get("/api/comment").text().contains("swordfish"));
        assert_eq!(gateway.json("/api/tokens/1"), json!({"id": 1}));
    }
}

#[test]
fn a_new_foreign_key_breaks_no_dump_and_only_the_association_that_it_makes_ambiguous() {
    let database = Database::new(TICKETS);
    let dumped = directory_of(&[("gateway.toml", "")]);
    assert!(run("dump", &database, dumped.path()).0);
    database.execute("alter table comment add duplicate_id int, add foreign key (org_id, duplicate_id) references ticket");
    let (succeeded, _, said) = run("check", &database, dumped.path());
    assert!(succeeded, "{said}");

    let gateway = Gateway::defined(&database, "set.comment.association.ticket.name = 'about'");
    gateway.get("/api/comment/1?$expand=$all").ok();
    gateway.get("/api/comment/1/about").assert_problem(503, "out_of_service", &[]);
    gateway.save(
        "schemas/api.toml",
        "set.comment.association.duplicate = { was = 'nothing', name = 'twin' }",
    );
    gateway.post_reload().ok();
    gateway.get("/api/comment/1?$expand=twin").ok();
}

#[test]
fn an_entry_cannot_share_its_old_name() {
    let database = Database::new(TICKETS);
    for (definitions, words) in [
        ("set.issue.was = 'ticket'\nset.ticket = {}", "has another entry"),
        ("set.comment.property.body.was = 'body'", "the entry's own key"),
        ("set.comment.property.x = { sql = '1', optional = true }", "is computed"),
        ("set.comment.property.text.was = 'boddy'", "does not have"),
    ] {
        let (succeeded, _, said) =
            run("check", &database, directory_of(&[("schemas/api.toml", definitions)]).path());
        assert!(!succeeded && said.contains(words), "{said}");
    }
}

#[test]
fn was_reaches_patterns_and_other_sets_and_check_names_the_sql_that_it_cannot_reach() {
    let database = Database::new(&format!(
        "{TICKETS} create table draft (); create schema away; create view away.all as table comment"
    ));
    let definitions = "catalog.hide = ['dra*']\nset.sketch.was = 'draft'\nquery.all.sql = 'select * from away.all'
        set.comment.property = { text = { was = 'body', name = 'body' }, token.hidden = true }
        set.ticket.filter = 'exists (select from comment c where c.body <> title)'";
    let unreachable = format!("{definitions}\nquery.bodies.sql = 'select body from comment'");
    let (_, _, said) =
        run("check", &database, directory_of(&[("schemas/api.toml", unreachable)]).path());
    assert!(
        said.contains("`query.bodies` may use `body`") && !said.contains("`set.ticket` may"),
        "{said}"
    );
    database.execute("alter table comment rename body to text; alter table draft rename to sketch");
    let gateway = Gateway::defined(&database, definitions);
    assert_eq!(gateway.column("/api/ticket", "title"), json!(["Leak"]));
    gateway.get("/api/sketch").expect(404);
    assert!(!gateway.get("/api/$queries/all").ok().text().contains("swordfish"));
}
