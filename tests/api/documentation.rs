//! The manual says only what the gateway does.

use std::process::Command;

use crate::SHOP;
use crate::support::{Gateway, parse};

const PAGES: [&str; 4] = [
    include_str!("../../README.md"),
    include_str!("../../docs/reading.md"),
    include_str!("../../docs/queries.md"),
    include_str!("../../docs/formats.md"),
];

/// An example is a line `$ curl …` against the demo, and its answer up to the next one.
#[test]
fn the_examples_give_the_answers_shown() {
    let gateway = Gateway::start(&SHOP);
    let examples: Vec<&str> = PAGES.iter().flat_map(|page| page.split("$ curl ").skip(1)).collect();
    assert!(examples.len() > 20);
    for example in examples {
        let (argument, rest) = example.split_once('\n').unwrap();
        let url = Command::new("sh")
            .args(["-c", &format!("printf %s {argument}")])
            .output()
            .unwrap()
            .stdout;
        let target = str::from_utf8(&url).unwrap().strip_prefix("localhost:8080").unwrap();
        let shown = rest.split("```").next().unwrap();
        let answer = gateway.request("GET", target, &["Host: localhost:8080"]).ok();
        if target.contains("$format") {
            assert_eq!(answer.text().replace("\r\n", "\n"), shown);
        } else {
            assert_eq!(answer.json(), parse(shown), "{target}");
        }
    }
}

#[test]
fn every_error_code_is_listed_with_its_status() {
    let (catalogue, page) =
        (include_str!("../../src/error/code.rs"), include_str!("../../docs/errors.md"));
    let entries: Vec<_> = catalogue
        .split("=> (")
        .skip(1)
        .filter_map(|rest| rest.split_once("\")")?.0.split_once(", \""))
        .collect();
    assert!(entries.len() > 20);
    for (status, code) in entries {
        assert!(page.contains(&format!("| {status} | `{code}` |")), "{code}");
    }
}

#[test]
fn the_sample_settings_file_works_and_mentions_every_setting_in_use() {
    let sample = include_str!("../../gateway.toml");
    Gateway::with_settings(&SHOP, sample).get("/api/tag").ok();
    let table = include_str!("../../src/config/table.rs");
    let names: Vec<_> = table
        .lines()
        .filter(|line| !line.contains("unsupported"))
        .filter_map(|line| line.strip_prefix("    (\"")?.split_once('"')?.0.rsplit_once('.'))
        .collect();
    assert!(names.len() > 15);
    for (section, key) in names {
        let text =
            sample.split(&format!("\n[{section}]\n")).nth(1).unwrap().split("\n[").next().unwrap();
        assert!(text.contains(&format!("{key} = ")), "{section}.{key}");
    }
}
