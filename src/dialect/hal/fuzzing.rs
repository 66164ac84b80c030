//! What must hold for any body.

use super::{Context, Options, Subject, body, model};
use crate::definition::HalMethod;
use crate::dialect::kit::fuzzing::{ENGINE, assert_planned_or_refused, request};
use crate::dialect::kit::resource::OneEntity;
use crate::error::Result;
use crate::format::read::valid_json;
use crate::operation::Query;
use crate::plan::write::WritePlan;

/// An entity is planned for each method, or is the client's fault.
pub fn hal_body(text: &str) {
    for set in ["film", "fact"] {
        for method in [HalMethod::Post, HalMethod::Put, HalMethod::Patch] {
            assert_planned_or_refused(plan(set, method, text));
        }
    }
}

fn plan(set: &str, method: HalMethod, text: &str) -> Result<WritePlan> {
    let (request, options, catalog) = (&request(), &Options::default(), &ENGINE.catalog);
    let context = Context {
        engine: &ENGINE,
        request,
        options,
        api: &catalog.hal_apis[0],
        model: model(catalog),
    };
    let id = (method != HalMethod::Post).then(|| vec!["1".to_owned()]);
    let subject = Subject { set: catalog.set(set)?, parents: Vec::new(), id };
    let (entity, _) =
        body::read(&context, &subject, method, valid_json(text, request.limits.nesting)?)?;
    let entity = OneEntity { is_merge_patch: method == HalMethod::Patch, ..entity };
    entity.plan(
        context.model.planner(&ENGINE),
        subject.set,
        subject.id.as_deref(),
        &Query::default(),
    )
}

#[test]
fn the_seeds_pass_and_some_are_planned() {
    let seeds = include_str!("../../../fuzz/seeds/hal_body.txt").lines();
    seeds.clone().for_each(hal_body);
    assert!(seeds.filter(|seed| plan("film", HalMethod::Put, seed).is_ok()).count() >= 2);
}
