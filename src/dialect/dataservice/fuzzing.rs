//! What must hold of the parsers for any text. `fuzz/` looks for text that breaks these rules.

#![allow(clippy::unwrap_used)]

use std::sync::LazyLock;

use super::key;
use super::links::is_own_member;
use super::route::Route;
use crate::catalog::{Catalog, OwnKeys, sample};
use crate::dialect::kit::query::scanner::Scanner;
use crate::dialect::kit::query::{expression, query_string};
use crate::dialect::kit::{Labels, Limits};
use crate::error::Result;
use crate::format::read::{Document, Syntax};
use crate::operation::{Address, BodyOptions, Conventions, Intent, Query};
use crate::plan::{Planner, ReadPlan, Source};
use crate::sql::{self, Window};

const LIMITS: Limits = Limits {
    depth: 8,
    nesting: 64,
    query_bytes: 0,
    body_bytes: 0,
    batch_requests: 0,
    upload_bytes: 0,
};
static CATALOG: LazyLock<Catalog> = LazyLock::new(sample::catalog);

/// `None` for a route that reads no rows.
pub(super) fn plan(path: &str, query: &str) -> Result<Option<ReadPlan>> {
    let Route::Entities(route) = Route::parse(path, "", &CATALOG, &mut Labels::default())? else {
        return Ok(None);
    };
    let source = Source::resolve(&CATALOG, &route.address, &OwnKeys)?;
    let parameters = query_string::parse("", query, &CATALOG, &source.set, LIMITS)?;
    let conventions = Conventions { fetches_keys: parameters.links, ..Conventions::default() };
    Planner { conventions, ..Planner::for_tests(&CATALOG) }
        .read(source, &parameters.query)
        .map(Some)
}

/// A request is the client's fault, or gives SQL of bounded size with none of its own text.
fn compiles_or_is_refused(path: &str, query: &str) {
    match plan(path, query) {
        Ok(Some(plan)) => {
            let text = sql::rows(&plan, Window::of(&plan.selection)).text.replace(".?)", "");
            assert!(text.is_ascii() && !text.contains(['`', '?', ';']), "{text}");
            assert!(text.len() < 10_000 + 1_000 * query.len(), "{} bytes of SQL", text.len());
        }
        Ok(None) => {}
        Err(error) => assert!((400..500).contains(&error.code.status()), "{error}"),
    }
}

pub fn query_string(text: &str) {
    compiles_or_is_refused("/film", text);
}

/// Brackets around an expression do not change it.
pub fn expression(text: &str) {
    let whole = |text: &str, nesting: usize| {
        let mut scanner = Scanner::new("$filter", text);
        let parsed = expression::parse(&mut scanner, nesting).ok()?;
        scanner.is_at_end().then_some(parsed)
    };
    if let Some(bare) = whole(text, LIMITS.nesting) {
        assert_eq!(whole(&format!("({text})"), LIMITS.nesting + 1), Some(bare));
        let escaped = text.replace('%', "%25").replace('&', "%26").replace('+', "%2B");
        compiles_or_is_refused("/film", &format!("$filter={escaped}"));
    }
}

/// A key that is read is written so that it reads the same.
pub fn key(text: &str) {
    for length in 1..=2 {
        if let Ok(parts) = key::parse(text, length) {
            let mut written = String::new();
            key::write(&parts, &mut written);
            assert_eq!(key::parse(&written, parts.len()).unwrap(), parts);
        }
    }
    compiles_or_is_refused(&format!("/film_actor/{text}"), "");
    compiles_or_is_refused(&format!("/film_actor({text})"), "");
}

/// A body in any syntax is planned, or is the client's fault.
pub fn body(text: &str) {
    let body_options =
        BodyOptions { reports_skipped_rows: true, is_own_member, ..BodyOptions::default() };
    for (syntax, set) in [
        (Syntax::Json, "film"),
        (Syntax::Ndjson, "fact"),
        (Syntax::Csv, "film"),
        (Syntax::Csv, "log"),
    ] {
        let address = Address::Set { set: set.into() };
        let query = Query::default();
        let document = Document::new(syntax, text, LIMITS.nesting);
        let planned = document.and_then(|document| {
            Planner::for_tests(&CATALOG).save(
                &address,
                &Intent::Create,
                &query,
                &document,
                &body_options,
            )
        });
        assert!(planned.is_ok() || planned.is_err_and(|error| error.code.status() == 400));
    }
}

#[test]
fn the_seeds_pass() {
    include_str!("../../../fuzz/seeds/query_string.txt").lines().for_each(query_string);
    include_str!("../../../fuzz/seeds/expression.txt").lines().for_each(expression);
    include_str!("../../../fuzz/seeds/key.txt").lines().for_each(key);
    include_str!("../../../fuzz/seeds/body.txt")
        .lines()
        .for_each(|line| body(&line.replace("\\n", "\n")));
}
