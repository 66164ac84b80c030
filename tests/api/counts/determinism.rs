//! Which counts may be remembered at all.

use super::{A, TICKETS, Told, serve, told};
use crate::support::{Database, can_test, eventually, spaced};

const HELPERS: &str = r#"
    create table entry (id int primary key, tenant text default 'a', at timestamptz default '2020-01-01', due text default 'today');
    insert into entry (id) select generate_series(1, 30);
    create table membership as select 'a' as tenant;
    create sequence ticker; grant select on ticker to member;
    create function claim() returns text stable language sql as $$
        select coalesce(nullif(current_setting('request.jwt.claim.tenant', true), ''),
                        nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'tenant') $$;
    create function is_member(of text) returns bool stable security definer language plpgsql as $$
        begin
            if claim() is null then raise exception 'no tenant'; end if;
            return exists (select from membership m where m.tenant = of and m.tenant = claim());
        end $$;
    create function atomic_claim() returns text stable return claim();
    create function clock() returns float8 stable language sql as 'select extract(epoch from "now" /* it */ ())';
    create function false_constant() returns float8 immutable language plpgsql as 'begin return clock(); end';
    create function dynamic() returns bool stable language plpgsql as
        $$declare it bool; begin execute 'select true' into it; return it; end$$;
    create function by_default(at timestamptz default now()) returns bool stable return at is not null;
    create function assigns(due text) returns bool stable language plpgsql as
        'declare day date := due; begin return day is not null; end';
    create function swallows() returns bool stable language plpgsql as
        'begin perform from ticker; return 1 / 0 = 1; exception when others then return true; end';
    create function is_due(entry) returns bool stable language sql as 'select $1.at < now()';
    create function by_attribute(id int) returns bool stable language sql as 'select l.is_due from entry l where l.id = $1';
    create function outlasts(timestamptz, int) returns bool stable language sql as 'select $1 < now()';
    create operator <+> (function = outlasts, leftarg = timestamptz, rightarg = int);
    create operator !== (function = outlasts, leftarg = timestamptz, rightarg = int);
    create function casts(text) returns bool stable language sql as 'select $1::date is not null';
    create function assigns_field(due text) returns bool stable language plpgsql as
        'declare r public.entry; begin r.at := due; return r.at is not null; end';
    create function assigns_record(due text) returns bool stable language plpgsql as
        'declare n int; r record; begin select * into r from entry; r.at := due; return true; end';
    create function any_claim(name text) returns text stable language plpgsql as $$
        declare membership text := current_setting('request.jwt.claim.' || name, true);
        begin return coalesce(membership, current_setting('request.jwt.claims')::json ->> name);
        exception when others then return null; end $$;
    create type elsewhere as (at timestamptz);
    create function elsewhere_now(elsewhere) returns int stable return extract(year from now());
    create cast (elsewhere as int) with function elsewhere_now as implicit;
    create table scores as select 1 as set, 1 as show, 1 as pg_rating;
    create view on_the_clock as select * from entry where at < now();"#;

/// Each is tried in a view and in a policy.
const CONDITIONS: [(&str, bool); 31] = [
    ("tenant = current_setting('request.jwt.claims')::json ->> 'tenant'", true),
    ("tenant = claim()", true),
    ("tenant = (select atomic_claim())", true),
    ("is_member(tenant)", true),
    ("tenant in (select tenant from membership) and current_user <> ''", true),
    ("at > '2019-01-01' and lower(tenant) like 'a%'", true),
    ("tenant = any_claim('tenant')", true),
    ("exists (select from scores s where s.set = s.show and s.pg_rating > 0)", true),
    ("casts(due)", false),
    ("assigns_field(due)", false),
    ("assigns_record(due)", false),
    ("at !== 1", false),
    ("at < now()", false),
    ("at < current_date", false),
    ("at < localtimestamp", false),
    ("at < 'now'::text::timestamptz", false),
    ("at < due::date", false),
    ("age(at) > '1 day'", false),
    ("random() >= 0", false),
    ("clock() > 0", false),
    ("false_constant() > 0", false),
    ("dynamic()", false),
    ("by_default()", false),
    ("assigns(due)", false),
    ("swallows()", false),
    ("by_attribute(id)", false),
    ("at <+> 1", false),
    ("id in (select id from on_the_clock)", false),
    ("id >= (select last_value from ticker)", false),
    ("id > (select min(reltuples) from pg_class)", false),
    ("current_setting('app.' || tenant, true) is null", false),
];

#[test]
fn only_what_is_proved_harmless_is_remembered() {
    let objects = CONDITIONS.iter().enumerate().map(|(n, (condition, _))| {
        format!(
            "create view view{n} as select * from entry where {condition};
             create table table{n} as table entry; alter table table{n} add primary key (id), enable row level security;
             create policy own on table{n} using ({condition});"
        )
    });
    let database = Database::alone(&format!("{TICKETS} {HELPERS} {}", String::from_iter(objects)));
    let gateway = serve(&database, &[]);
    for (n, (condition, is_harmless)) in CONDITIONS.into_iter().enumerate() {
        for set in [format!("view{n}"), format!("table{n}")] {
            let page = format!("/api/{set}?$limit=2");
            assert_eq!(A.is_spared_counting(&gateway, &page), is_harmless, "{set}: {condition}");
            assert_eq!(told(&A.get(&gateway, &page, &[])), Told::Exact(30), "{condition}");
        }
    }
}

#[test]
fn the_request_and_the_definitions_are_examined_too() {
    let database = Database::alone(&format!(
        "{TICKETS} {HELPERS}
         create table parted (id int primary key) partition by hash (id);
         create table part partition of parted for values with (modulus 1, remainder 0);
         insert into parted select id from entry;
         create table defined as table entry;
         create view sampled as select * from entry tablesample bernoulli (100);
         create function all_lines() returns setof entry stable language sql as 'table entry';
         create function past_lines() returns setof entry stable language sql as 'table on_the_clock';"
    ));
    let definitions = "[set.defined]\nfilter = 'at < now()'\n\
        [query.past]\nsql = 'select id from entry where at < current_date'\n\
        [query.every]\nsql = 'select id from entry'";
    let gateway = serve(&database, &[("schemas/api.toml", definitions)]);
    for (list, is_harmless) in [
        ("entry?$filter=contains(tenant,'a')&", true),
        ("parted?", true),
        ("$functions/all_lines?", true),
        ("$queries/every?", true),
        ("entry?$filter=at lt now()&", false),
        ("defined?", false),
        ("sampled?", false),
        ("$functions/past_lines?", false),
        ("$queries/past?", false),
    ] {
        let page = spaced(&format!("/api/{list}$limit=2"));
        assert_eq!(A.is_spared_counting(&gateway, &page), is_harmless, "{list}");
    }

    if can_test("a foreign table", Database::has_extension("file_fdw")) {
        database.execute(
            "create extension file_fdw; create server files foreign data wrapper file_fdw;
             create foreign table outside (id int) server files options (program 'seq 9');
             create view of_outside as table outside",
        );
        gateway.reload();
        assert!(!A.is_spared_counting(&gateway, "/api/outside?$limit=2"));
        assert!(!A.is_spared_counting(&gateway, "/api/of_outside?$limit=2"));
    }
}

#[test]
fn a_view_that_is_put_on_the_clock_follows_it_before_any_reload() {
    let database =
        Database::alone(&format!("{TICKETS} {HELPERS} create view shown as table entry"));
    let gateway = serve(&database, &[("gateway.toml", "catalog.poll_interval = '0s'")]);
    let count = |prefer: &str| told(&A.get(&gateway, "/api/shown?$limit=2", &[prefer]));
    assert!(A.is_spared_counting(&gateway, "/api/shown?$limit=2"));
    database.execute(
        "update entry set at = now() + id * interval '50 ms' where id > 10;
         create or replace view shown as select * from entry where at < now()",
    );
    eventually("all rows have come due", || {
        let before = A.count(&database, "shown");
        let counts = [count("Prefer: count=auto"), count("Prefer: count=recent")];
        let between = before..=A.count(&database, "shown");
        assert!(
            counts.iter().all(|it| matches!(it, Told::Exact(it) if between.contains(it))),
            "{counts:?} {between:?}"
        );
        before == 30
    });
}

#[test]
fn a_server_that_withholds_what_the_proof_needs_is_counted_each_time() {
    for withheld in ["select on pg_policy", "execute on function pg_postmaster_start_time"] {
        let database = Database::alone(TICKETS);
        let (gateway, page) = (serve(&database, &[]), "/api/ticket?$limit=2");
        database.execute(&format!("revoke {withheld} from public"));
        eventually("pages are served", || {
            gateway.request("GET", page, &[&A.header()]).status == 200
        });
        assert!(!A.is_spared_counting(&gateway, page), "{withheld}");
        assert_eq!(told(&A.get(&gateway, page, &[])), Told::Exact(100));
    }
}
