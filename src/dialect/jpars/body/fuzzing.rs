//! What must hold for any body.

use super::{Graph, Purpose};
use crate::dialect::jpars::unit::{Unit, Version};
use crate::dialect::kit::fuzzing::{ENGINE, assert_planned_or_refused, request};

use crate::operation::{Address, Intent, Query};

use crate::plan::write::BodyOptions;

/// A graph in JSON or XML is planned, or is the client's fault.
pub fn graph(text: &str) {
    let (request, planner) = (request(), ENGINE.planner(true));
    let body_options = BodyOptions {
        keeps_identities: true,
        reports_skipped_rows: false,
        only_adds: false,
        is_own_member: |_, _| false,
    };
    for (version, purpose, set) in [
        (Version::One, Purpose::Persist, "film"),
        (Version::Two, Purpose::Merge, "film"),
        (Version::Two, Purpose::Merge, "fact"),
    ] {
        let unit = Unit { catalog: &ENGINE.catalog, name: "", version, url: String::new() };
        let planned =
            Graph::parse(&unit, planner, &request, text, purpose, None).and_then(|graph| {
                planner.save(
                    &Address::Set { set: set.into() },
                    &Intent::AsMarked,
                    &Query::default(),
                    &graph,
                    body_options,
                )
            });
        assert_planned_or_refused(planned);
    }
}

#[test]
fn the_seeds_pass() {
    include_str!("../../../../fuzz/seeds/graph.txt").lines().for_each(graph);
}
