//! What must hold for any body.

use std::sync::LazyLock;

use http::{HeaderMap, Method};

use super::{Graph, Purpose};
use crate::catalog::{Catalog, sample};
use crate::dialect::jpars::unit::{Unit, Version};
use crate::dialect::{Limits, Request};
use crate::operation::{Address, Intent, Query};
use crate::plan::Planner;
use crate::plan::write::Manners;

static CATALOG: LazyLock<Catalog> = LazyLock::new(sample::catalog);

/// A graph in JSON or XML is planned, or is the client's fault.
pub fn graph(text: &str) {
    let limits = Limits {
        depth: 1,
        nesting: 16,
        query_bytes: 0,
        body_bytes: 0,
        batch_requests: 0,
        upload_bytes: 0,
    };
    let (method, headers) = (&Method::POST, &HeaderMap::new());
    let request = Request {
        method,
        prefix: "",
        path: "",
        query: "",
        headers,
        base_url: String::new(),
        limits,
    };
    let planner = Planner {
        catalog: &CATALOG,
        max_depth: 1,
        max_rows: None,
        max_expansion_bytes: 1,
        with_keys: true,
        key_of: crate::catalog::EntitySet::own_key,
    };
    let manners = Manners { keeps_identities: true, only_adds: false, is_own_member: |_, _| false };
    for (version, purpose, set) in [
        (Version::One, Purpose::Persist, "film"),
        (Version::Two, Purpose::Merge, "film"),
        (Version::Two, Purpose::Merge, "fact"),
    ] {
        let unit = Unit { catalog: &CATALOG, name: "", version, url: String::new() };
        let planned = Graph::parse(&unit, &request, text, purpose, None).and_then(|graph| {
            planner.save(
                &Address::Set { set: set.into() },
                &Intent::AsMarked,
                &Query::default(),
                &graph,
                manners,
            )
        });
        assert!(planned.is_ok() || planned.is_err_and(|error| error.code.status() == 400));
    }
}

#[test]
fn the_seeds_pass() {
    include_str!("../../../../fuzz/seeds/graph.txt").lines().for_each(graph);
}
