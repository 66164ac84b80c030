//! The manual says only what the gateway does.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::SHOP;
use crate::support::listed;
use crate::support::{Database, Gateway, can_test, directory_of, parse, rowgate};

/// Those that write are last, as they change what the others read.
const PAGES: [&str; 10] = [
    include_str!("../../README.md"),
    include_str!("../../docs/reference/postgrest.md"),
    include_str!("../../docs/reference/reading.md"),
    include_str!("../../docs/reference/formats.md"),
    include_str!("../../docs/reference/sets.md"),
    include_str!("../../docs/reference/definitions.md"),
    include_str!("../../docs/reference/values.md"),
    include_str!("../../docs/reference/calls.md"),
    include_str!("../../docs/reference/jpars.md"),
    include_str!("../../docs/reference/writing.md"),
];

const DIALECT_PAGES: [&str; 2] =
    [include_str!("../../docs/reference/hal.md"), include_str!("../../docs/reference/cdm.md")];
const DEMO: &str = concat!(
    include_str!("../../src/cli/demo.sql"),
    include_str!("../../src/cli/demo_suppliers.sql"),
    include_str!("../../src/cli/demo_extensions.sql")
);

/// Up to the first line break that is neither quoted nor escaped.
fn command_length(example: &str) -> usize {
    let (mut quote, mut previous) = (None, ' ');
    let is_end = |character: char| {
        if quote.is_none() && "'\"".contains(character) {
            quote = Some(character);
        } else if quote == Some(character) {
            quote = None;
        }
        std::mem::replace(&mut previous, character) != '\\' && character == '\n' && quote.is_none()
    };
    example.find(is_end).unwrap()
}

fn has_curl() -> bool {
    let probe = Command::new("curl").args(["--json", "{}", "--version"]).output();
    can_test(
        "the manual's examples, with curl 7.82 or later",
        probe.is_ok_and(|output| output.status.success()),
    )
}

#[test]
fn the_examples_give_the_answers_shown() {
    if !has_curl() {
        return;
    }
    // The examples of each list write, and expect the demo as it starts.
    assert!(run_examples(&PAGES, &demo()) > 30);
    assert!(run_examples(&DIALECT_PAGES, &demo()) > 7);
    assert!(run_examples(&[include_str!("../../docs/reference/forms.md")], &demo()) > 7);
    assert!(run_examples(&[include_str!("../../docs/tutorial.md")], &demo()) > 6);
}

/// No server has both PostGIS and pgvector, so each runs the examples that it can.
#[test]
fn the_examples_of_queries_give_the_answers_shown() {
    if !has_curl() {
        return;
    }
    let page = include_str!("../../docs/queries.md");
    let mut table = page.split("```sql\n").nth(1).unwrap().split("```").next().unwrap().to_owned();
    let mut examples = Vec::from_iter(
        page.split_inclusive("$ curl ")
            .skip(1)
            .map(|it| format!("$ curl {}", it.trim_end_matches("$ curl "))),
    );
    for (extension, column_type, word) in
        [("postgis", "geography(Point)", "geo."), ("vector", "vector(2)", "vector.")]
    {
        if can_test(
            &format!("the manual's examples for {extension}"),
            Database::has_extension(extension),
        ) {
            table.insert_str(
                0,
                &format!(
                    "create schema {extension}; create extension {extension} schema {extension};"
                ),
            );
            table = table.replace(column_type, &format!("{extension}.{column_type}"));
        } else {
            table = table.replace(column_type, "text");
            examples.retain(|example| !example.lines().next().unwrap().contains(word));
        }
    }
    assert!(run_examples(&[&examples.concat()], &demo_with(&table)) > 25);
}

fn demo() -> Gateway {
    demo_with("")
}

fn demo_with(more: &str) -> Gateway {
    let database = Database::new(&format!("{DEMO}{more}"));
    let definitions = concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/demo");
    Gateway::launch(
        rowgate()
            .env("ROWGATE_DIALECT_JPARS_UNIT", "postgres")
            .env("ROWGATE_READ_EXPLAIN", "true")
            .env("ROWGATE_DIALECT_POSTGREST_ENABLED", "true")
            .args(["serve", "--allow-writes", "--schemas-dir", definitions, &database.url()]),
        "",
    )
}

#[test]
fn the_multi_tenant_example_works_as_it_is_written() {
    if !has_curl() {
        return;
    }
    let page = include_str!("../../docs/explanation/security.md");
    let block = |language: &str| {
        page.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap()
    };
    let (database, directory) =
        (Database::new(block("sql")), directory_of(&[("gateway.toml", block("toml"))]));
    let (preparation, serving) = block("sh").split_once("rowgate serve").unwrap();
    let script = format!("rowgate() {{ \"$0\" \"$@\"; }}\n{preparation}");
    let output = Command::new("sh")
        .args(["-ec", &script, env!("CARGO_BIN_EXE_rowgate")])
        .current_dir(&directory)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let (user, password) =
        serving.split_once("://").unwrap().1.split_once('@').unwrap().0.split_once(':').unwrap();
    let gateway =
        Gateway::launch_in(rowgate().args(["serve", &database.url_as(user, password)]), directory);
    assert!(run_examples(&[page], &gateway) > 4);
    assert!(!gateway.log().contains("WARN"), "{}", gateway.log());
}

/// An example is `$ curl …`, and its answer up to the next one. Says how many there are.
fn run_examples(pages: &[&str], gateway: &Gateway) -> usize {
    let examples: Vec<&str> = pages.iter().flat_map(|page| page.split("$ curl ").skip(1)).collect();
    for example in &examples {
        let (arguments, rest) = example.split_at(command_length(example));
        let shown = rest[1..].split("```").next().unwrap();
        let command = format!(
            "curl --silent {} --noproxy '*' --connect-to ::{} {arguments}",
            if arguments.contains("http_code") { "" } else { "--fail-with-body" },
            gateway.address
        );
        let output = Command::new("bash")
            .args(["-c", &command])
            .current_dir(gateway.path(""))
            .output()
            .unwrap();
        let answer = String::from_utf8(output.stdout).unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {answer}{}",
            String::from_utf8_lossy(&output.stderr)
        );
        if shown.starts_with(['[', '{']) {
            assert_eq!(parse(&answer), parse(shown), "{arguments}");
        } else {
            assert_eq!(answer.replace("\r\n", "\n"), shown, "{arguments}");
        }
    }
    examples.len()
}

#[test]
fn every_error_code_is_listed_with_its_status() {
    let (codes, page) = (listed("errors"), include_str!("../../docs/reference/errors.md"));
    let entries: Vec<_> = codes.iter().map(|line| line.split_once(' ').unwrap()).collect();
    assert!(entries.len() > 20);
    for (status, code) in entries {
        assert!(page.contains(&format!("| {status} | `{code}` |")), "{code}");
    }
}

#[test]
fn the_sample_settings_file_works_and_mentions_every_setting_in_use() {
    let sample = include_str!("../../gateway.toml");
    Gateway::with_settings(&SHOP, sample).get("/api/tag").ok();
    let settings = listed("settings");
    let names: Vec<_> = settings.iter().map(|name| name.rsplit_once('.').unwrap()).collect();
    assert!(names.len() > 15);
    for (section, key) in names {
        let text =
            sample.split(&format!("\n[{section}]\n")).nth(1).unwrap().split("\n[").next().unwrap();
        assert!(text.contains(&format!("{key} = ")), "{section}.{key}");
    }
}

#[test]
fn every_definition_key_is_in_the_reference() {
    let (schema, page) = (
        parse(include_str!("../../docs/definitions.schema.json")),
        include_str!("../../docs/reference/definitions.md").to_owned() + &DIALECT_PAGES.concat(),
    );
    let entries = schema["definitions"].as_object().unwrap().values();
    let keys: Vec<&String> = entries
        .filter_map(|entry| entry["properties"].as_object())
        .flat_map(|keys| keys.keys())
        .collect();
    assert!(keys.len() > 40);
    for key in keys {
        assert!(page.contains(&format!("`{key}")), "{key}");
    }
}

fn pages_in(directory: &Path) -> Vec<PathBuf> {
    let paths = directory.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { pages_in(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

/// As GitHub makes it.
fn anchor(heading: &str) -> String {
    let text = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    text.replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (pages, read) =
        (pages_in(&root.join("docs")), |path: &Path| std::fs::read_to_string(path).unwrap());
    let mut faults = Vec::new();
    for page in pages.iter().chain(&["README.md", "CONTRIBUTING.md"].map(|it| root.join(it))) {
        let prose = String::from_iter(read(page).split("```").step_by(2));
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|it| Some(it.split_once(')')?.0))
            .filter(|it| !it.contains("://"))
        {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            if !target.exists()
                || !(fragment.is_empty()
                    || read(&target)
                        .lines()
                        .any(|it| it.starts_with('#') && anchor(it) == fragment))
            {
                faults.push(format!("{}: {link}", page.display()));
            }
        }
    }
    let readme = read(&root.join("README.md"));
    let names = pages.iter().map(|page| page.strip_prefix(root).unwrap().display().to_string());
    faults.extend(names.filter(|name| !readme.contains(&format!("({name})"))));
    assert!(faults.is_empty(), "{faults:#?}");
}
