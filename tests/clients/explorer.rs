use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::{Value, json};

use crate::support::signer::Signer;
use crate::support::{Database, Gateway, directory_of, eventually, rowgate};
use crate::{HERE, SHOP, browse, origin, run};

const SECRET: &str = "a secret of more than thirty-two bytes";
const DEFINITIONS: &str = include_str!("explorer/definitions.toml");

/// Roles are shared by all the databases of a server.
static NEXT_ROLE: AtomicU32 = AtomicU32::new(0);

/// Runs a script of the folder `explorer`. It is given the database, and three gateways: one that is
/// open to all, one that only reads and has pages of 20 rows, and one that needs credentials.
fn explore(script: &str, mut given: Value) {
    let clerk = format!("clerk_{}", NEXT_ROLE.fetch_add(1, Ordering::Relaxed));
    Database::outside(&format!("create role {clerk}"));
    let schema = include_str!("explorer/schema.sql").replace("clerk", &clerk);
    let database = Database::new(&format!("{SHOP}{schema}"));
    run(rowgate().args(["migrate", &database.direct_url()]));
    let start = |settings: &str| {
        let files =
            [("gateway.toml", settings), ("schemas/api.toml", DEFINITIONS), ("keys.toml", "")];
        Gateway::launch_in(rowgate().args(["serve", &database.url()]), directory_of(&files))
    };
    let open = start("write.enabled = true\nread.explain = true");
    let read_only = start("read.max_rows = 20");
    let guarded = start(&format!(
        "write = {{ enabled = true, idempotency = true }}
         auth = {{ keys_file = 'keys.toml', jwt = {{ secret = '{SECRET}', roles = ['{clerk}'] }} }}"
    ));
    let add_caller = |arguments: &str| {
        let command = format!("echo 'sésame ouvre' | \"$0\" key {arguments} --role {clerk}");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &command])
            .arg(rowgate().get_program())
            .current_dir(guarded.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    };
    add_caller("bob --password-stdin");
    let key = add_caller("ann");
    guarded.post_reload().ok();
    let token = Signer::secret("HS256", SECRET).token(&json!({"role": clerk, "sub": "cyd"}));
    let own = json!({
        "database": database.direct_url(), "role": clerk, "key": key, "token": token,
        "gateway": origin(&open), "readOnly": origin(&read_only), "guarded": origin(&guarded),
    });
    given.as_object_mut().unwrap().extend(own.as_object().unwrap().clone());
    browse(&format!("explorer/{script}.js"), given);
}

macro_rules! scripts {
    ($($name:ident),*) => { $(#[test] fn $name() { explore(stringify!($name), json!({})) })* };
}

scripts!(browsing, editing, associations, files, importing, charts, calls, caller);

#[test]
fn the_main_flows_in_chromium() {
    for scheme in ["light", "dark"] {
        explore(
            "tour",
            json!({"browser": "chromium", "colorScheme": scheme, "sizes": ["desktop", "phone"]}),
        );
    }
}

/// Firefox is far slower here, so it has each size and each scheme once.
#[test]
fn the_main_flows_in_firefox() {
    for (scheme, size) in [("light", "desktop"), ("dark", "phone")] {
        explore("tour", json!({"browser": "firefox", "colorScheme": scheme, "sizes": [size]}));
    }
}

#[test]
fn trouble_gets_a_plain_message() {
    Database::outside("create role browser");
    let [empty, guarded, lost] = ["", "create table note (id int primary key); insert into note values (7); grant select on note to browser", SHOP].map(Database::new);
    let settings =
        format!("write.enabled = true\nauth.jwt = {{ secret = '{SECRET}', roles = ['browser'] }}");
    let gateways = [
        Gateway::start(&empty),
        Gateway::with_settings(&guarded, &settings),
        Gateway::start(&lost),
    ];
    let name = lost.json("select to_json(current_database())");
    Database::outside(&format!("drop database {name} with (force)"));
    eventually("the database is missed", || gateways[2].get("/api/tag").status == 503);
    let [empty, guarded, lost] = gateways.each_ref().map(origin);
    let [expired, good] = [1_000_000, 4_000_000_000_u32]
        .map(|exp| Signer::secret("HS256", SECRET).token(&json!({"role": "browser", "exp": exp})));
    browse(
        "explorer/trouble.js",
        json!({"empty": empty, "guarded": guarded, "lost": lost, "expired": expired, "good": good}),
    );
}

#[test]
fn a_delete_takes_the_rows_that_the_gateway_cascades_to_by_default() {
    let database = Database::new(
        "create table box (id int primary key); insert into box values (1), (2);
         create table item (id int primary key, box_id int references box); insert into item values (1, 1), (2, 2)",
    );
    let gateway = Gateway::with_settings(&database, "write = { enabled = true, cascade = 'all' }");
    browse("explorer/cascade.js", json!({"gateway": origin(&gateway)}));
    assert_eq!(database.contents(), json!([["(2)"], ["(2,2)"]]));
}

#[test]
fn the_libraries_are_those_of_npm() {
    for (own, theirs) in [
        ("preact.js", "preact/dist/preact.module.js"),
        ("hooks.js", "preact/hooks/dist/hooks.module.js"),
        ("htm.js", "htm/dist/htm.module.js"),
        ("chart.js", "chart.js/dist/chart.umd.min.js"),
    ] {
        let paths = [
            format!("{HERE}/../../src/explorer/site/vendor/{own}"),
            format!("{HERE}/node_modules/{theirs}"),
        ];
        let [ours, published] = paths.map(|path| std::fs::read(path).unwrap());
        assert!(ours == published, "{own}");
    }
}
