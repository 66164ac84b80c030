//! Neither an answer nor an error may depend on a hidden row or column.

use serde_json::json;

use super::target;
use crate::support::{Database, Gateway, assert_refused_in, directory_of, rowgate};

/// The filter is costly, so the planner would rather check a request's conditions first.
#[test]
fn no_calculation_meets_a_row_that_a_filter_or_a_policy_hides() {
    let database = Database::new(
        r"create function shown(id int) returns bool stable cost 100000 language plpgsql as 'begin return id = 1; end';
          create table filtered (id int primary key, code text, pattern text, n int);
          insert into filtered values (1, '1', '1', 1), (2, 'secret', '(', 0), (3, 'secret', 's\', 0);
          insert into filtered select g, 'secret', '', 0 from generate_series(10, 200) g;
          analyze filtered;
          create table guarded as table filtered;
          alter table guarded enable row level security;
          create policy own on guarded using (shown(id));
          create role hidden_reader login password 'p';
          grant select on filtered, guarded to hidden_reader",
    );
    let directory = directory_of(&[("schemas/sets.toml", "set.filtered.filter = 'shown(id)'")]);
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", &database.url_as("hidden_reader", "p")]),
        directory,
    );
    for set in ["filtered", "guarded"] {
        for query in [
            "$filter=cast(code,int) eq 1",
            "$filter=matchespattern(code,pattern)",
            "$filter=like(code,pattern)",
            r"$filter=id eq 1 or like(code,concat('s','\'))",
            "$filter=case(true:1 div n) eq 1",
            "$compute=cast(code,int) as x&$filter=x eq 1&$sort=x",
            "$apply=groupby((id,n))&$filter=1 div n eq 1",
            "$apply=compute(cast(code,int) as x)/groupby((id,x))&x=1",
        ] {
            assert_eq!(gateway.column(&target(set, query), "id"), json!([1]), "{set}: {query}");
        }
        for start in ["sec", "xyz"] {
            assert_eq!(
                gateway.json(&target(set, &format!(r"$filter=ilike(code,tolower('{start}\'))"))),
                json!([]),
                "{set}"
            );
        }
        for id in [2, 9] {
            gateway
                .get(&target(set, &format!("id={id}&$filter=matchespattern(code,'(')")))
                .assert_problem(400, "invalid_calculation", &[]);
        }
    }
}

#[test]
fn a_hidden_column_is_searched_only_if_the_definition_names_it() {
    let database = Database::new(
        "create table note (id int primary key, title text, words tsvector);
         insert into note values (1, 'kettle', 'grinder'), (2, 'grinder', 'kettle');
         create table plain as table note;
         create function notes() returns setof note stable language sql as 'table note'",
    );
    let gateway = Gateway::defined(
        &database,
        "set.note = { search = 'words', property.words.hidden = true }\nset.plain.property.words.hidden = true",
    );
    for (set, id) in [("note", 1), ("$functions/notes", 1), ("plain", 2)] {
        let found = gateway.json(&target(set, "$search=grinder&$sort=search.score()"));
        assert_eq!(
            (found[0]["id"].clone(), found[0].get("words"), found.get(1)),
            (json!(id), None, None),
            "{set}"
        );
    }
    gateway.get(&target("note", "$compute=cast(words,text) as x")).assert_problem(
        400,
        "unknown_property",
        &[],
    );
    assert_eq!(gateway.json(&target("note/1", "$compute=1 as words"))["words"], 1);
    let directory = directory_of(&[("schemas/sets.toml", "set.note.search = 'id'")]);
    assert_refused_in(
        rowgate().args(["serve", &database.url()]),
        directory.path(),
        &["search", "neither `tsvector` nor text"],
    );
}
