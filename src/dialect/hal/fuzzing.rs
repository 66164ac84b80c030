//! What must hold for any body.

use std::sync::LazyLock;

use super::Hal;
use super::context::{Context, Subject};
use super::definition::HalMethod;
use super::model::{HalModel, Model};
use super::write::plan_save;
use crate::dialect::kit::Dialect;
use crate::dialect::kit::fuzzing::{SESSION, assert_planned_or_refused, model, request};
use crate::engine::Prepared;
use crate::error::Result;

static MODEL: LazyLock<<Hal as Dialect>::Model> = LazyLock::new(model::<Hal>);

/// An entity is planned for each method, or is the client's fault.
pub fn hal_body(text: &str) {
    for set in ["film", "fact"] {
        for method in [HalMethod::Post, HalMethod::Put, HalMethod::Patch] {
            assert_planned_or_refused(plan(set, method, text));
        }
    }
}

fn plan(set: &str, method: HalMethod, text: &str) -> Result<Prepared> {
    let HalModel { apis, sets } = &MODEL.model;
    let model = Model { catalog: SESSION.catalog(), sets };
    let context = Context { session: &SESSION, request: &request(), api: &apis[0], apis, model };
    let id = (method != HalMethod::Post).then(|| vec!["1".to_owned()]);
    let subject = Subject { set: model.set(set)?, parents: Vec::new(), id };
    plan_save(&context, &subject, method, method == HalMethod::Patch, text)
}

#[test]
fn the_seeds_pass_and_some_are_planned() {
    let seeds = include_str!("../../../fuzz/seeds/hal_body.txt").lines();
    seeds.clone().for_each(hal_body);
    assert!(seeds.filter(|seed| plan("film", HalMethod::Put, seed).is_ok()).count() >= 2);
}
