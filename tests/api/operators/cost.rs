use super::{DATABASE, EXPLAINING, target};
use crate::support::{Database, Gateway, directory_of, rowgate};

#[test]
fn only_those_who_may_get_a_plan() {
    Gateway::start(&DATABASE).get("/api/item?$explain").assert_problem(
        403,
        "forbidden",
        &["read.explain"],
    );
    Gateway::with_settings(&DATABASE, "read.explain = ['other']")
        .get("/api/item/1?$explain")
        .expect(403);
    let login = DATABASE.json("select to_json(current_user)");
    let gateway = Gateway::with_settings(
        &DATABASE,
        &format!("read.explain = [{login}]\nwrite.enabled = true"),
    );
    let (planned, run) = (
        gateway.json("/api/item?id=<5&$explain"),
        gateway.json("/api/item?id=<5&$explain=analyze"),
    );
    assert_eq!(
        (
            planned["plan"][0]["Plan"].get("Actual Rows"),
            run["plan"][0]["Plan"]["Actual Rows"].as_f64()
        ),
        (None, Some(4.0))
    );
    assert_eq!(DATABASE.connect().query(planned["sql"].as_str().unwrap(), &[&5]).unwrap().len(), 4);
    assert_eq!(planned["parameters"][0], "5");
    assert!(gateway.json("/api/item/count?$explain")["sql"].as_str().unwrap().contains("count(*)"));
    gateway.delete("/api/item/1?$explain").assert_problem(400, "invalid_parameter", &["$explain"]);

    let with_tokens =
        format!("{EXPLAINING}\nauth.jwt = {{ secret = '{}', roles = [{login}] }}", "s".repeat(32));
    assert!(Gateway::with_settings(&DATABASE, &with_tokens).log().contains("read.explain is true"));
}

#[test]
fn what_costs_too_much_is_refused_before_it_runs() {
    let database = Database::new(
        "create table open as select g as id, 1 as parent_id, case when g < 9000 then 'common' else 'v' || g end as kind, g as n from generate_series(1, 10000) g;
         alter table open add primary key (id), add foreign key (parent_id) references open;
         create index on open (kind);
         create table guarded (like open including all);
         insert into guarded table open;
         alter table guarded enable row level security;
         create policy own on guarded using (n > 9990);
         create view few as select * from open where n > 9990;
         analyze;
         create role cost_reader login password 'p';
         grant all on open, few, guarded to cost_reader",
    );
    let files = [("gateway.toml", "limits.max_cost = 100\nwrite.enabled = true")];
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", &database.url_as("cost_reader", "p")]),
        directory_of(&files),
    );
    for query in ["kind=common", "$sort=n&$limit=1", "$limit=1&$count=true"] {
        gateway.get(&target("open", query)).assert_problem(
            400,
            "too_costly",
            &["index", "limit of 100"],
        );
    }
    gateway.get("/api/open/count").assert_problem(400, "too_costly", &[]);
    gateway.get("/api/open/1?$expand=*").assert_problem(400, "too_costly", &[]);
    assert_eq!(gateway.get("/api/open?kind=v9500").ok().count(), Some(1));
    let page = gateway.get("/api/open?$limit=5").ok();
    assert_eq!(page.header("x-dservice-list-count-estimated"), Some("true"));

    gateway.delete("/api/open?n=5").assert_problem(400, "too_costly", &["write"]);
    gateway.delete("/api/open?kind=v9500").ok();
    assert_eq!(database.json("select count(*) from open"), 9999);

    let shown = ["Content-Type: application/json", "Prefer: return=representation"];
    gateway.write("PATCH", "/api/open/2?$expand=*", &shown, r#"{"n": 0}"#).assert_problem(
        400,
        "too_costly",
        &["answer"],
    );
    gateway.write("PATCH", "/api/open/2", &shown, r#"{"n": 0}"#).ok();
    gateway.get("/api/guarded?id=9995").ok();
    gateway.get("/api/guarded?id=9995&id=9996").ok();

    // Nearly all the hidden rows are `common`, and the verdict must not tell.
    assert_eq!(
        gateway.get("/api/few?kind=common").status,
        gateway.get("/api/few?kind=v9500").status
    );
    let statuses = ["common", "v9500"].map(|kind| {
        [
            gateway.get(&format!("/api/guarded?kind={kind}")).status,
            gateway.delete(&format!("/api/guarded?kind={kind}")).status,
        ]
    });
    assert_eq!(statuses[0], statuses[1]);
    let refusal = gateway.get("/api/guarded?$filter=n+in+(1,2)").expect(400).json();
    assert_eq!(
        refusal["detail"],
        "The read has a planned cost that is above this gateway's limit of 100."
    );

    gateway.save("gateway.toml", "limits.max_cost = 0.001");
    gateway.await_status("/api/open?id=1", 400);
    gateway.get("/api/open/1").ok();
}
