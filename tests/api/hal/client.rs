//! The npm package `traverson-hal`, which knows nothing but the first URL.

use crate::SHOP;
use crate::support::samples::load;
use crate::support::{Database, Gateway, node, parse};

const WALK: &str = "
    const traverson = require('traverson'), adapter = require('traverson-hal');
    traverson.registerMediaType(adapter.mediaType, adapter);
    const [root, set, member, reference] = require('fs').readFileSync(0, 'utf8').split(' ');
    const get = (builder) => new Promise((done, fail) =>
        builder.getResource((error, page, traversal) => error ? fail(error) : done([page, traversal])));
    (async () => {
        const seen = [], client = () => traverson.from(root).jsonHal().withRequestOptions({proxy: false});
        let [page, traversal] = await get(client().follow(set, 'last', 'first'));
        for (;;) {
            seen.push(...page._embedded[set + 's'].map((entity) => entity[member]));
            if (!page._links.next) break;
            [page, traversal] = await get(traversal.continue().follow('next'));
        }
        const [target] = await get(client().from(page._embedded[set + 's'].at(-1)[reference].resourceUri));
        console.log(JSON.stringify([seen, target.name]));
    })();";

fn walk(
    database: &Database,
    definitions: &str,
    [set, member, reference]: [&str; 3],
    expected: &str,
) {
    let gateway = Gateway::defined(database, definitions);
    let input = format!("http://{}/v1 {set} {member} {reference}", gateway.address);
    if let Some(printed) = node::run("traverson@8.0.3 traverson-hal@8.1.1", WALK, &input) {
        assert_eq!(parse(&printed), database.json(expected));
    }
}

#[test]
fn it_walks_the_pages_of_pagila() {
    let Some(database) = load(&["pagila-schema.sql", "pagila-data.sql"]) else { return };
    let expected = "select json_build_array(array(select title from film order by film_id), (select name from film join language using (language_id) order by film_id desc limit 1))";
    walk(&database, "", ["film", "title", "language"], expected);
}

#[test]
fn it_walks_the_pages_of_the_demo() {
    let expected =
        "select json_build_array(array(select title from product order by id), 'Garden')";
    walk(&SHOP, "set.product.hal.default_size = 3", ["product", "title", "category"], expected);
}
