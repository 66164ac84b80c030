//! What must hold for any query string and any body.

use std::sync::Arc;

use super::body::{FORM, Payload};
use super::parse::{self, ParseOptions};
use super::resolve::Resolver;
use crate::dialect::kit::fuzzing::SESSION;
use crate::engine::Prepared;
use crate::error::{Code, Error, Result};
use crate::operation::CountMode;
use crate::operation::relational::{
    GivenRows, Mutation, RelationalAction, RelationalOperation, Rendering, RowBounds,
};

const MAX_NESTING: usize = 16;

/// As a query string or as a body, the text is planned or is the client's fault.
pub fn postgrest(text: &str) {
    let mut outcomes = vec![plan(text, None), plan(text, Some(Mutation::Delete))];
    for media_type in ["application/json", "text/csv", FORM] {
        outcomes.push(
            Payload::new(Arc::new(text.to_owned()), media_type, None, MAX_NESTING).and_then(
                |payload| {
                    let rows = GivenRows {
                        json: payload.rows()?,
                        properties: payload.columns.clone(),
                        applies_defaults: true,
                    };
                    plan("", Some(Mutation::Insert(rows, None)))
                },
            ),
        );
    }
    for error in outcomes.into_iter().filter_map(Result::err) {
        assert!(error.status() < 500, "{error:?}");
    }
}

fn plan(query: &str, mutation: Option<Mutation<'_>>) -> Result<Prepared> {
    let catalog = SESSION.catalog();
    let lacking = || Error::new(Code::Internal, "The sample catalog is not as expected.");
    let film = catalog.sets().find(|set| set.name == "film").ok_or_else(lacking)?;
    let (id, relational) = film.origin.zip(catalog.relational.as_deref()).ok_or_else(lacking)?;
    let options =
        ParseOptions { takes_arguments: false, takes_target_names: true, max_nesting: MAX_NESTING };
    let resolver = Resolver { catalog, relational, schema: "public", allows_aggregates: true };
    SESSION.plan_relational(RelationalOperation {
        query: resolver.query(film, parse::parameters(query, options)?.root)?,
        action: mutation.map_or(RelationalAction::Read(id), |it| RelationalAction::Mutate(id, it)),
        rendering: Some(Rendering::Json { strips_nulls: false }),
        count: CountMode::None,
        bounds: RowBounds::default(),
        explain: None,
    })
}

#[test]
fn the_seeds_pass_and_the_queries_are_planned() {
    let seeds = include_str!("../../../fuzz/seeds/postgrest.txt").lines();
    seeds.clone().for_each(|line| postgrest(&line.replace("\\n", "\n")));
    for seed in seeds.take(6) {
        assert_eq!(plan(seed, None).err().map(|error| error.in_full()), None, "{seed}");
    }
}
