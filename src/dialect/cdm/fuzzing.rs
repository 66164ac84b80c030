//! What must hold for any body.

use std::sync::LazyLock;

use super::Cdm;
use super::body::Node;
use super::context::Context;
use super::markup::Syntax;
use super::messages::Languages;
use super::model::Model;
use super::save::Save;
use crate::dialect::kit::Dialect;
use crate::dialect::kit::fuzzing::{SESSION, assert_planned_or_refused, model, request};
use crate::error::Result;
use crate::format::read::{Element, valid_json};
use crate::operation::{Input, Preconditions};

static MODEL: LazyLock<<Cdm as Dialect>::Model> = LazyLock::new(model::<Cdm>);

/// An entity in XML or JSON is planned, or is the client's fault.
pub fn cdm_body(text: &str) {
    for set in ["film", "fact"] {
        assert_planned_or_refused(plan(set, None, text));
        assert_planned_or_refused(plan(set, Some(&["1".to_owned()]), text));
    }
}

fn plan(set: &str, id: Option<&[String]>, text: &str) -> Result<()> {
    let request = &request();
    let model = Model { catalog: SESSION.catalog(), sets: &MODEL.model };
    let syntax = Syntax::accepted(request.headers)?;
    let context = Context {
        session: &SESSION,
        request,
        languages: &Languages::default(),
        model,
        layouts: &MODEL.layouts,
        syntax,
    };
    let plan = |root: Node<'_>| {
        Save::plan(&context, model.set(set)?, id, root, Preconditions::default()).map(drop)
    };
    if text.starts_with('<') {
        plan(Node::Element(&Element::parse_strictly(text, request.limits.nesting)?))
    } else {
        plan(Node::Input(Input::Json(valid_json(text, request.limits.nesting)?)))
    }
}

#[test]
fn the_seeds_pass_and_some_are_planned() {
    let seeds = include_str!("../../../fuzz/seeds/cdm_body.txt").lines();
    seeds.clone().for_each(cdm_body);
    assert!(seeds.filter(|seed| plan("film", None, seed).is_ok()).count() >= 2);
}
