//! Whenever `diff` finds no break, every request that worked must still get a compatible answer.

use fastrand::Rng;
use serde_json::{Value, json};

use super::Project;
use crate::support::Gateway;

const SCHEMA: &str = "
    drop schema if exists public cascade; create schema public; grant usage on schema public to replayed;
    create type size as enum ('small', 'big');
    create table maker (id int primary key, name varchar(8) not null unique, size size, born date, rank smallint not null default 1);
    create table item (id int primary key, maker_id int references maker, name text not null, price numeric(5, 2), weight real,
        is_new bool not null default true, note varchar(8));
    create table tag (id int primary key, name text, note text);
    create table item_tag (item_id int references item on delete cascade, tag_id int references tag, primary key (item_id, tag_id));
    create function twice(n int, label text default 'x') returns table (value int) stable language sql as 'select n * 2';
    insert into maker values (1, 'Ash', 'small', '2001-02-03'), (2, 'birch', 'big', null), (10, 'Cedar', 'big', '1999-01-01');
    insert into item values (1, 1, 'Axe', 9.5, 0.1), (2, 2, 'bow', 100.25, 2), (10, 1, 'Cup', null, null);
    insert into tag values (1, '1'), (2, '02');
    insert into item_tag values (1, 1), (2, 1), (2, 2);
    grant all on all tables in schema public to replayed;";

/// For each table, a new row with the widest values that its columns take.
fn widest_rows() -> [(&'static str, Value); 3] {
    [
        (
            "maker",
            json!({"id": 2_000_000, "name": "Eight ch", "size": "big", "born": "2020-01-01", "rank": -30_000}),
        ),
        (
            "item",
            json!({"id": 2_000_000, "maker_id": 1, "name": "Axe", "price": -999.99, "weight": 1.5, "is_new": false, "note": "Eight ch"}),
        ),
        ("tag", json!({"id": 2_000_000, "name": "a name that is rather long", "note": ""})),
    ]
}

fn migration(random: &mut Rng) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let tables = ["maker", "item", "tag"];
    let (table, other) = (pick(&tables), pick(&tables));
    let column = pick(match table {
        "maker" => &["id", "name", "size", "born", "rank"],
        "item" => &["id", "maker_id", "name", "price", "weight", "is_new", "note"],
        _ => &["id", "name", "note"],
    });
    let new = pick(&["extra", "extra_id", "other_id", "maker", "item", "limit", "tag_id"]);
    let kind = pick(&[
        "text",
        "varchar(4)",
        "varchar(30)",
        "smallint",
        "bigint",
        "numeric",
        "numeric(9, 3)",
        "numeric(5, 1)",
        "float8",
        "timestamp",
    ]);
    let privilege = pick(&["select", "insert", "update", "delete"]);
    let step = pick(&[
        "alter table TABLE add \"NEW\" KIND",
        "alter table TABLE add \"NEW\" int not null default 1",
        "alter table TABLE add \"NEW\" int not null default 1; alter table TABLE alter \"NEW\" drop default",
        "alter table TABLE add \"NEW\" int references OTHER",
        "alter table TABLE add \"NEW\" int references OTHER",
        "alter table TABLE add \"NEW\" int unique check (\"NEW\" > 0)",
        "alter table TABLE drop COLUMN cascade",
        "alter table TABLE rename COLUMN to renamed",
        "alter table TABLE rename COLUMN to renamed_id",
        "alter table TABLE rename to moved",
        "alter table TABLE alter COLUMN type KIND using COLUMN::KIND",
        "alter table TABLE alter COLUMN type KIND",
        "alter table TABLE alter COLUMN type KIND",
        "alter table TABLE alter COLUMN type text collate \"POSIX\"",
        "alter table TABLE alter COLUMN set not null",
        "alter table TABLE alter COLUMN drop default",
        "alter table TABLE add unique (COLUMN)",
        "alter table TABLE add check (length(COLUMN::text) < 6) not valid",
        "alter table TABLE drop constraint TABLE_pkey cascade",
        "alter table maker drop constraint maker_name_key",
        "alter table item drop constraint item_maker_id_fkey",
        "create table link (a_id int references TABLE, b_id int references OTHER, primary key (a_id, b_id)); grant select on link to replayed",
        "create table link (a_id int references TABLE, b_id int references OTHER, primary key (a_id, b_id))",
        "create view \"NEW\" as table TABLE; grant select on \"NEW\" to replayed",
        "comment on column TABLE.COLUMN is 'x'; create index on TABLE (COLUMN)",
        "revoke PRIVILEGE on TABLE from replayed",
        "revoke PRIVILEGE on item_tag from replayed",
        "alter table TABLE enable row level security; create policy p on TABLE using (true)",
        "alter table TABLE enable row level security; create policy p on TABLE for PRIVILEGE using (true)",
        "alter table TABLE enable row level security; create policy p on TABLE using (id < 3)",
        "alter table TABLE add \"NEW\" serial",
        "alter table item_tag drop constraint item_tag_item_id_fkey, add foreign key (item_id) references item",
        "alter type size add value 'huge'",
        "alter type size rename value 'big' to 'large'",
        "alter type size rename to bulk",
        "alter function twice rename to double",
        "create function twice(n int, more int default 1) returns int stable language sql return 0",
        "drop function twice; create function twice(n KIND, label text default 'x', more int default 1) returns table (value int, more int) stable language sql as 'select n::int * 2, 1'",
    ]);
    let names = [
        ("TABLE", table),
        ("OTHER", other),
        ("COLUMN", column),
        ("NEW", new),
        ("KIND", kind),
        ("PRIVILEGE", privilege),
    ];
    names.iter().fold(step.to_owned(), |sql, (mark, name)| sql.replace(mark, name))
}

struct Request {
    method: &'static str,
    target: String,
    body: Value,
}

impl Request {
    /// The answer to a write is its status alone, and the write is undone.
    fn send(&self, gateway: &Gateway) -> (u16, Value) {
        let Self { method, target, body } = self;
        let response = match body {
            Value::Null if *method == "GET" => gateway.get(target),
            Value::Null => gateway.request(method, target, &["Prefer: tx=rollback"]),
            _ => gateway.write(method, target, &["Prefer: tx=rollback"], body),
        };
        (
            response.status,
            if *method == "GET" && response.status == 200 { response.json() } else { Value::Null },
        )
    }
}

fn requests(gateway: &Gateway) -> Vec<Request> {
    let mut all = Vec::new();
    let mut add = |method, target: String, body| {
        all.push(Request { method, target: format!("/api/{target}"), body })
    };
    for (set, row) in widest_rows() {
        add("GET", format!("{set}?$sort=id&limit=2"), Value::Null);
        add("GET", format!("{set}/2?$expand=$all"), Value::Null);
        add("DELETE", format!("{set}/10"), Value::Null);
        add("POST", set.into(), row.clone());
        add("POST", set.into(), json!({"id": 7, "name": "x"}));
        add("POST", format!("{set}?$upsert=name"), json!({"id": 1, "name": "Ash"}));
        for (property, value) in row.as_object().unwrap() {
            add("GET", format!("{set}?$select={property}&$sort={property},id"), Value::Null);
            add("PATCH", format!("{set}/2"), json!({property: value}));
            add("PATCH", format!("{set}/2"), json!({property: null}));
        }
        for association in
            gateway.json(&format!("/api/{set}/metadata"))["associations"].as_array().unwrap()
        {
            for name in
                association["aliases"].as_array().unwrap().iter().chain([&association["name"]])
            {
                add("GET", format!("{set}/1/{}", name.as_str().unwrap()), Value::Null);
            }
        }
    }
    add("GET", "$functions/twice?n=40000".into(), Value::Null);
    all
}

/// An answer may have more members than it had.
fn is_compatible(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(name, it)| new.get(name).is_some_and(|now| is_compatible(it, now)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_compatible(old, new))
        }
        (Value::Number(old), Value::Number(new)) => old.as_f64() == new.as_f64(),
        _ => old == new,
    }
}

/// `MIGRATION_SEEDS=1000` tries more.
#[test]
fn no_request_breaks_unless_diff_says_so() {
    let project = Project::new("replayed", SCHEMA);
    let gateway = project.serve();
    project.snapshot();
    let recorded = requests(&gateway).into_iter().map(|request| (request.send(&gateway), request));
    let recorded = Vec::from_iter(recorded.filter(|((status, _), _)| *status < 400));
    let seeds = std::env::var("MIGRATION_SEEDS").map_or(40, |it| it.parse().unwrap());
    let (mut session, mut outcomes) = (project.database.connect(), [0; 3]);
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        session.batch_execute(SCHEMA).unwrap();
        let count = random.usize(1..=2);
        let steps = std::iter::repeat_with(|| migration(&mut random))
            .filter(|sql| session.batch_execute(sql).is_ok());
        let steps = Vec::from_iter(steps.take(count));
        project.save("schemas/api.toml", "[catalog]");
        let mut diff = project.diff();
        let definitions = diff.definitions();
        if !definitions.is_empty() {
            project.save("schemas/api.toml", &definitions);
            diff = project.diff();
        }
        if diff.status != 0 {
            assert!(diff.output.starts_with("Breaking"), "{steps:?}\n{definitions}{}", diff.errors);
            outcomes[0] += 1;
            continue;
        }
        outcomes[1 + usize::from(!definitions.is_empty())] += 1;
        gateway.save("schemas/api.toml", &project.read("schemas/api.toml"));
        gateway.post_reload().ok();
        for ((status, answer), request) in &recorded {
            let now = request.send(&gateway);
            let Request { method, target, body } = request;
            assert!(
                now.0 == *status && is_compatible(answer, &now.1),
                "seed {seed}: {steps:?}\n{}\n{method} {target} {body}\nwas {status} {answer}\nis {now:?}",
                diff.output
            );
        }
    }
    assert!(recorded.len() > 50 && outcomes.iter().all(|&count| count > 2), "{outcomes:?}");
}
