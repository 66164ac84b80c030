//! Files that are wrong, and files that are only saved another way.

use serde_json::json;

use super::{LIBRARY, run};
use crate::support::{Database, Gateway, directory_of};

#[test]
fn a_bad_file_stops_the_start_with_its_line_the_cause_and_a_suggestion() {
    let database = Database::new(LIBRARY);
    let declared = |rest: &str| format!("[set.book.association]\nx = {{ {rest} }}");
    for (toml, words) in [
        ("[set.book]\nname = 'a".to_owned(), &["string"][..]),
        ("[set.book]\nhiden = true".into(), &["`hiden`", "did you mean `hidden`?"]),
        ("[set.book]\nhidden = 'yes'".into(), &["`hidden`", "expected a boolean"]),
        ("[set.book]\noperations = ['raed']".into(), &["did you mean `read`?"]),
        ("[set.book]\noperations = ['update']".into(), &["needs \"read\""]),
        ("[set.book]\nhal = { plurel = 'a' }".into(), &["`plural`"]),
        ("[set.book]\nname = '$batch'".into(), &["cannot start with `$`"]),
        ("[set.book]\nname = 'tag'".into(), &["`tag` would have too"]),
        ("[set.book]\nmax_limit = 0".into(), &["`max_limit`", "above 0"]),
        ("[set.book]\nkey = ['titel']".into(), &["did you mean `title`?"]),
        ("[set.book]\nsort = ['titel:desc']".into(), &["did you mean `title`?"]),
        ("[set.book]\nfilter = 'titel is null'".into(), &["book.title"]),
        ("[set.book]\nfilter = 'price'".into(), &["must be a condition"]),
        ("[set.book]\nfilter = 'true) or (true'".into(), &["closes a parenthesis"]),
        ("[set.book]\nproperty.titel.hidden = true".into(), &["did you mean `title`?"]),
        ("[set.book]\nproperty.title.name = 'price'".into(), &["`price` has too"]),
        ("[set.book]\nproperty.n.sql = 'count(*)'".into(), &["aggregate"]),
        ("[set.book]\nproperty.n.sql = 'generate_series(1, 2)'".into(), &["set-returning"]),
        ("[set.book]\nproperty.n.sql = 'row(1, 2)'".into(), &["no definite type"]),
        ("[set.book]\nassociation.autor.hidden = true".into(), &["did you mean `author`?"]),
        (
            "[set.book]\nassociation.author.name = 'title'".into(),
            &["a property or another association"],
        ),
        ("[set.book]\nassociation.tag.composition = true".into(), &["many-to-many"]),
        (declared("target = 'shelf'"), &["needs a `kind`"]),
        (
            declared("kind = 'many_to_one', target = 'shelv', columns = ['id']"),
            &["did you mean `shelf`?"],
        ),
        (
            declared("kind = 'many_to_one', target = 'shelf', columns = ['id']"),
            &["cannot be compared"],
        ),
        (
            declared(
                "kind = 'one_to_one', target = 'shelf', columns = ['title'], target_columns = ['room']",
            ),
            &["not unique"],
        ),
        ("\n[set.boook]".into(), &["did you mean `book`?"]),
        ("\n[set.sales.item]".into(), &["in quotes"]),
        ("[catalog]\nhide = ['audit_logs']".into(), &["did you mean `audit_log`?"]),
        ("[catalog]\nnaming = 'camelcase'".into(), &["did you mean `camelCase`?"]),
        ("[query.q]\nsql = 'select 1; drop table book'".into(), &["several statements"]),
        ("[query.q]\nsql = 'select * from boook'".into(), &["\"boook\" does not exist"]),
        ("[query.q]\nsql = 'select id, id from book'".into(), &["twice"]),
        ("[query.q]\nsql = 'select 1 where :x is null'".into(), &["parameter :x"]),
        ("[query.q]\nsql = 'select $1'".into(), &["`:name`"]),
        (
            "[query.q]\nparameter.n.default = 'x'\nsql = 'select :n::int'".into(),
            &["does not fit the type integer"],
        ),
        ("[query.q]\nsql = 'select id from book for update'".into(), &["locks rows"]),
        ("\n[function.nope]".into(), &["names no function"]),
    ] {
        let directory = directory_of(&[("schemas/api.toml", &toml)]);
        // `check` is first, because a `serve` that accepted the file would never return.
        for command in ["check", "serve"] {
            let (succeeded, _, said) = run(command, &database, directory.path());
            assert!(!succeeded && said.contains("schemas/api.toml, line 2: "), "{toml}: {said}");
            assert!(words.iter().all(|word| said.contains(word)), "{toml}: {said}");
        }
    }
}

#[test]
fn a_set_cannot_be_defined_twice() {
    let database = Database::new(LIBRARY);
    for (second, word) in
        [("[set.book]", "is in schemas/a.toml too"), ("[set.'public.book']", "second definition")]
    {
        let directory =
            directory_of(&[("schemas/a.toml", "[set.book]"), ("schemas/b.toml", second)]);
        let (succeeded, _, said) = run("serve", &database, directory.path());
        assert!(!succeeded && said.contains(word), "{said}");
    }
}

#[test]
fn a_file_reads_alike_however_it_is_saved_and_other_files_are_not_read() {
    let database = Database::new(LIBRARY);
    let text =
        "[set.book]\nname = 'bücher'\nfilter = \"\"\"\nnot is_draft -- yet\nand true\"\"\"\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        let junk = b"not toml".to_vec();
        let others = ["schemas/.#api.toml", "schemas/api.toml~", "schemas/demo/api.toml"]
            .map(|name| (name, junk.clone()));
        let gateway =
            Gateway::with_files(&database, &[&others[..], &[("schemas/API.TOML", bytes)]].concat());
        assert_eq!(gateway.column("/api/b%C3%BCcher", "id"), json!([1, 2, 4]));
    }
}
