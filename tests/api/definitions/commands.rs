//! `rowgate check` and `rowgate dump`.

use serde_json::json;

use super::{LIBRARY, run};
use crate::support::{Database, Gateway, directory_of, encode, rowgate};

#[test]
fn check_lists_what_would_be_served_and_passes_with_warnings() {
    let toml = "catalog.hide = ['audit_*', 'tmp_*']\nset.author.property.full_name.hidden = true\nquery.q.sql = 'select :n::int'";
    let (succeeded, listing, said) =
        run("check", &Database::new(LIBRARY), directory_of(&[("schemas/api.toml", toml)]).path());
    assert!(succeeded, "{said}");
    for line in [
        "set author: table public.author",
        "  properties: id, pass_word, born",
        "  hidden: full_name",
        "hidden public.audit_log",
        "query q(n integer): GET",
    ] {
        assert!(listing.lines().any(|own| own == line), "no `{line}` in {listing}");
    }
    assert!(
        said.contains("line 1: `catalog.hide.tmp_*` matches nothing")
            && said.contains("a create will fail"),
        "{said}"
    );
}

/// All that the API says of itself.
fn description(gateway: &Gateway) -> Vec<String> {
    let sets = gateway.column("/api", "name");
    let of_sets = sets
        .as_array()
        .unwrap()
        .iter()
        .map(|set| format!("/api/{}/metadata", encode(set.as_str().unwrap())));
    let targets = of_sets.chain(["/api".into(), "/api/$functions".into()]);
    targets.map(|target| gateway.get(&target).ok().text().replace(&gateway.address, "")).collect()
}

#[test]
fn serving_a_dump_gives_the_same_api_as_serving_none() {
    let odd = r#"create table "../Up" ("line
        break" int primary key); create table "../up" (); create table functions ();
        comment on table functions is E'two\nlines';
        create function twin(int) returns int language sql return 1;
        create function twin(text[]) returns int language sql security definer return 2;"#;
    let awkward = Some(Database::new(&(crate::awkward::script() + odd)));
    for database in
        [awkward, crate::support::samples::load(&["pagila-schema.sql"])].iter().flatten()
    {
        let directory = directory_of(&[("gateway.toml", "")]);
        let (succeeded, _, said) = run("dump", database, directory.path());
        assert!(succeeded, "{said}");
        assert_eq!(directory.path().read_dir().unwrap().count(), 2);
        let dumped = Gateway::launch_in(rowgate().args(["serve", &database.url()]), directory);
        let plain = description(&Gateway::start(database));
        assert_eq!(description(&dumped), plain);

        dumped.save("schemas/catalog.toml", "catalog.only_defined = true");
        dumped.post_reload().ok();
        assert_eq!(description(&dumped), plain, "the dump defines everything");
    }
}

#[test]
fn a_dump_changes_no_file_and_no_delete() {
    let own = "set.tag.name = 'topics'\ncatalog.hide = ['audit_log']\ncatalog.naming = 'camelCase'";
    let (database, directory) =
        (Database::new(LIBRARY), directory_of(&[("schemas/book.toml", own)]));
    assert!(run("dump", &database, directory.path()).1.contains("4 written, 1 left"));
    assert!(run("dump", &database, directory.path()).1.contains("0 written, 5 left"));
    let gateway =
        Gateway::launch_in(rowgate().args(["serve", "--allow-writes", &database.url()]), directory);
    assert_eq!(std::fs::read_to_string(gateway.path("schemas/book.toml")).unwrap(), own);
    assert_eq!(
        gateway.column("/api", "name"),
        json!(["author", "book", "bookTag", "shelf", "topics"])
    );
    gateway.delete("/api/author/1").expect(409);
}

#[test]
fn a_plain_serve_in_the_checkout_does_not_take_the_demo_definitions() {
    let (succeeded, listing, said) =
        run("check", &Database::new(LIBRARY), env!("CARGO_MANIFEST_DIR").as_ref());
    assert!(succeeded && listing.contains("definition files: 0"), "{said}");
}
