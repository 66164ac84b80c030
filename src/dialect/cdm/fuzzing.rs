//! What must hold for any body.

use super::body::Node;
use super::markup::Syntax;
use super::save::Save;
use super::{Context, Languages};
use crate::dialect::kit::fuzzing::{ENGINE, assert_planned_or_refused, request};
use crate::dialect::kit::resource::Model;
use crate::error::Result;
use crate::format::read::{Element, valid_json};
use crate::operation::Input;

/// An entity in XML or JSON is planned, or is the client's fault.
pub fn cdm_body(text: &str) {
    for set in ["film", "fact"] {
        assert_planned_or_refused(plan(set, None, text));
        assert_planned_or_refused(plan(set, Some(&["1".to_owned()]), text));
    }
}

fn plan(set: &str, id: Option<&[String]>, text: &str) -> Result<()> {
    let (request, languages) = (&request(), &Languages::default());
    let model = Model { catalog: &ENGINE.catalog, key_of: |set| &set.cdm.key };
    let context = Context {
        engine: &ENGINE,
        request,
        languages,
        model,
        syntax: Syntax::accepted(request.headers)?,
    };
    let (set, nesting) = (ENGINE.catalog.set(set)?, request.limits.nesting);
    let planned = if text.starts_with('<') {
        Save::plan(&context, set, id, Node::Element(&Element::parse_strictly(text, nesting)?))
    } else {
        Save::plan(&context, set, id, Node::Given(Input::Json(valid_json(text, nesting)?)))
    };
    planned.map(drop)
}

#[test]
fn the_seeds_pass_and_some_are_planned() {
    let seeds = include_str!("../../../fuzz/seeds/cdm_body.txt").lines();
    seeds.clone().for_each(cdm_body);
    assert!(seeds.filter(|seed| plan("film", None, seed).is_ok()).count() >= 2);
}
