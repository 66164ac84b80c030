//! What must hold for any body.

use std::sync::LazyLock;

use super::{Graph, Purpose};
use crate::dialect::jpars::JpaRs;
use crate::dialect::jpars::unit::{Unit, Version};
use crate::dialect::kit::Dialect;
use crate::dialect::kit::fuzzing::{SESSION, assert_planned_or_refused, model, request};
use crate::operation::{Address, Operation, Preconditions, Query, ReadBack, Write};

static MODEL: LazyLock<<JpaRs as Dialect>::Model> = LazyLock::new(model::<JpaRs>);

/// A graph in JSON or XML is planned, or is the client's fault.
pub fn graph(text: &str) {
    for (version, purpose, set) in [
        (Version::One, Purpose::Persist, "film"),
        (Version::Two, Purpose::Merge, "film"),
        (Version::Two, Purpose::Merge, "fact"),
    ] {
        let unit = Unit {
            catalog: SESSION.catalog(),
            model: &MODEL.model,
            name: "",
            version,
            url: String::new(),
        };
        let planned =
            Graph::parse(&unit, &SESSION, &request(), text, purpose, None).and_then(|graph| {
                let write = Write {
                    change: graph.to_change(),
                    preconditions: Preconditions::default(),
                    read_back: ReadBack::Nothing,
                };
                SESSION.plan(Operation::new(
                    Address::Set { set: set.into() },
                    Query::default(),
                    write,
                ))
            });
        assert_planned_or_refused(planned);
    }
}

#[test]
fn the_seeds_pass() {
    include_str!("../../../../fuzz/seeds/graph.txt").lines().for_each(graph);
}
