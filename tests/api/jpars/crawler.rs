//! Every link resolves, and what is sent fits the schemas that are served.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde_json::{Value, json};

use super::{STAFF, STAFF_TOML};
use crate::awkward::script;
use crate::support::http::Response;
use crate::support::samples::load;
use crate::support::{Database, Gateway, node};

const DEPTH: usize = 7;

/// Follows every link that a GET can take, from the list of units, but only `most` of each shape.
/// Gives each answer by its URL and, for a schema, ` schema`.
pub fn crawl(gateway: &Gateway, version: &str, most: usize) -> BTreeMap<String, Response> {
    let (origin, mut connection) = (format!("http://{}", gateway.address), gateway.connect());
    let mut pending = VecDeque::from([(format!("{origin}/persistence/{version}"), false, 0)]);
    let (mut answers, mut shapes) = (BTreeMap::new(), HashMap::<String, usize>::new());
    while let Some((reference, wants_schema, depth)) = pending.pop_front() {
        let (url, pointer) = reference.split_once('#').unwrap_or((&reference, ""));
        let name = format!("{url}{}", if wants_schema { " schema" } else { "" });
        if !answers.contains_key(&name) {
            let followed =
                shapes.entry(name.replace(|it: char| it.is_ascii_digit(), "")).or_default();
            *followed += 1;
            if *followed > most {
                continue;
            }
            let accept: &[&str] =
                if wants_schema { &["Accept: application/schema+json"] } else { &[] };
            let answer = connection.request("GET", url.strip_prefix(&origin).unwrap(), accept);
            assert_eq!(answer.status, 200, "{name}: {}", answer.text());
            if depth < DEPTH {
                collect(&answer.json(), url, &mut |link, wants_schema| {
                    pending.push_back((link, wants_schema, depth + 1))
                });
            }
            answers.insert(name.clone(), answer);
        }
        assert!(
            pointer.is_empty() || answers[&name].json().pointer(pointer).is_some(),
            "{reference}"
        );
    }
    answers
}

fn collect(value: &Value, url: &str, found: &mut impl FnMut(String, bool)) {
    let is_get = |method: &str| method.eq_ignore_ascii_case("get") || method.contains('/');
    if let Some(href) = value["href"]
        .as_str()
        .filter(|href| !href.contains('{') && value["method"].as_str().is_none_or(is_get))
    {
        found(href.to_owned(), value["mediaType"] == "application/schema+json");
    }
    match value["$ref"].as_str().or(value["$schema"].as_str()) {
        Some(local) if local.starts_with('#') => found(format!("{url}{local}"), true),
        Some(absolute) if absolute.starts_with("http") => found(absolute.to_owned(), false),
        Some(relative) => found(format!("{}/{relative}", url.rsplit_once('/').unwrap().0), false),
        None => {}
    }
    let inner = value
        .as_array()
        .into_iter()
        .flatten()
        .chain(value.as_object().into_iter().flat_map(|members| members.values()));
    inner.for_each(|value| collect(value, url, found));
}

/// Ajv fetches each schema itself. A `$schema` that names no draft is left out for it.
const VALIDATE: &str = r#"
    const load = async (url, headers) => {
        const { $schema, ...schema } = await (await fetch(url, { headers })).json();
        return { ...schema, $id: url };
    };
    const ajv = new (require('ajv'))({ strict: false, loadSchema: load });
    (async () => {
        const validators = {};
        for (const [url, document] of JSON.parse(require('fs').readFileSync(0))) {
            validators[url] ??= await ajv.compileAsync(await load(url, { accept: 'application/schema+json' }));
            const validate = validators[url];
            if (!validate(document)) throw `${url}: ${JSON.stringify([validate.errors, document])}`;
            if (validate(7)) throw `${url} takes anything`;
        }
        console.log(Object.keys(validators).length);
    })().catch(error => { console.error(error); process.exit(1); });
"#;

/// Says how many schemas were used.
fn validate(answers: &BTreeMap<String, Response>) -> Option<usize> {
    let case = |(url, answer): (&String, &Response)| -> Option<Value> {
        let segments: Vec<&str> = url.split('?').next()?.split('/').collect();
        let (unit, rest) = segments.split_at_checked(6)?;
        let (["entity", name, _] | ["query", name]) = rest else { return None };
        Some(json!([
            format!("{}/metadata-catalog/{}/{name}", unit.join("/"), rest[0]),
            answer.json()
        ]))
        .filter(|_| !url.contains("rest-schemas"))
    };
    let cases: Value = answers.iter().filter_map(case).collect();
    let output = node::run("ajv@8.17.1", VALIDATE, &cases.to_string())?;
    Some(output.trim().parse().unwrap())
}

/// `schemas` is how many entity types and queries each version must reach.
fn check(gateway: &Gateway, most: usize, schemas: [usize; 2]) {
    for (version, expected) in ["v1.0", "v2.0"].into_iter().zip(schemas) {
        let answers = crawl(gateway, version, most);
        assert!(answers.len() > 2 * expected, "{version}: only {}", answers.len());
        validate(&answers)
            .inspect(|&schemas| assert!(schemas >= expected, "{version}: only {schemas}"));
    }
}

/// Eleven tables, each with its `findAll`. In 1.0 only parents link to an entity by its key, and
/// artists, genres and media types have none.
#[test]
fn chinook() {
    if let Some(database) = load(&["chinook.sql"]) {
        check(&Gateway::start(&database), 10, [2 * 11 - 3, 2 * 11]);
    }
}

/// Seven types, each with its `findAll`, and two queries that take no parameter.
#[test]
fn with_definitions() {
    check(&Gateway::defined(&STAFF, STAFF_TOML), 100, [16, 16]);
}

#[test]
fn awkward_names_keys_and_values() {
    let database = Database::new(&format!("{} drop view ring, slow, wide, breaks", script()));
    // Each table or view has its `findAll`, and each table with a key and a row has an entity too.
    // In 1.0 only a foreign key links to an entity.
    let relations = "select oid::regclass::text from pg_class where relnamespace = 'public'::regnamespace and relkind in ('r', 'p', 'v') and not relispartition";
    let keyed = database.column(&format!(
        "{relations} and oid in (select conrelid from pg_constraint where contype = 'p')"
    ));
    let has_rows = |table: &&Value| database.rows(table.as_str().unwrap()) != json!([]);
    let queries = database.column(relations).as_array().unwrap().len();
    let entities = keyed.as_array().unwrap().iter().filter(has_rows).count();
    let parents = database.column("select distinct confrelid::regclass::text from pg_constraint where contype = 'f' and conparentid = 0");
    let linked = parents.as_array().unwrap().iter().filter(has_rows).count();
    check(&Gateway::start(&database), 100, [queries + linked, queries + entities]);
}
