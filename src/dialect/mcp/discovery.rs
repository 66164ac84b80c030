//! The tools `list_sets` and `describe_set`.

use std::sync::Arc;

use serde::Serialize;
use serde_json::json;

use super::arguments::Arguments;
use super::page::to_json;
use super::scope::{Routine, Scope, unknown};
use crate::catalog::{Callable, EntitySet};
use crate::dialect::kit::shape::{ParameterDescription, Shape, parameter, shape};
use crate::error::{Code, Error, Result};

const PAGE_SIZE: usize = 100;
/// `list_sets` cuts each description to this many bytes, and so does `describe_set` if its answer is too long.
const DESCRIPTION_BYTES: usize = 200;

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
}

#[derive(Serialize)]
struct SetDescription<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    operations: Vec<&'static str>,
    #[serde(flatten)]
    shape: Shape<'a>,
}

#[derive(Serialize)]
struct RoutineDescription<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    #[serde(flatten)]
    first: Signature<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    other_overloads: Vec<Signature<'a>>,
}

#[derive(Serialize)]
struct Signature<'a> {
    parameters: Vec<ParameterDescription<'a>>,
    may_write: bool,
    returns: &'static str,
    #[serde(flatten)]
    shape: Option<Shape<'a>>,
}

/// What has all the words in its name comes first, before what has them in its description or its properties.
pub fn list(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let search = arguments.text("search")?.unwrap_or_default().to_lowercase();
    let has_all_words = |texts: &[&str]| {
        let text = texts.join(" ").to_lowercase();
        search.split_whitespace().all(|word| text.contains(word))
    };
    let routines = scope.routines();
    let sets = scope.sets().map(|set| (summary_of_set(set), Vec::from_iter(set.property_names())));
    let mut found = Vec::from_iter(
        sets.chain(routines.iter().map(|it| (summary_of_routine(it), Vec::new()))).filter_map(
            |(summary, mut texts)| {
                texts.extend([summary.name, summary.description.unwrap_or_default()]);
                has_all_words(&texts).then_some(summary)
            },
        ),
    );
    found.sort_by_cached_key(|it| !has_all_words(&[it.name]));

    let (count, start) = (found.len(), arguments.count("after")?.unwrap_or(0) as usize);
    let (mut page, mut bytes) = (Vec::new(), 0);
    for mut summary in found.into_iter().skip(start).take(PAGE_SIZE) {
        summary.shorten();
        bytes += to_json(&summary)?.len() + 1;
        if bytes > scope.answer_bytes / 2 && !page.is_empty() {
            break;
        }
        page.push(summary);
    }
    let end = start + page.len();
    to_json(&json!({"sets": page, "count": count, "after": (end < count).then(|| end.to_string())}))
}

pub fn describe(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let name = arguments.name("set")?;
    match (scope.set(&name), scope.routine(&name)) {
        (Ok(set), _) => {
            let operations = set
                .advertised_operations(scope.takes_writes)
                .into_iter()
                .map(|it| it.name())
                .collect();
            let shape = shape_in(scope, set);
            let mut description =
                SetDescription { summary: summary_of_set(set), operations, shape };
            let whole = to_json(&description)?;
            if whole.len() <= scope.answer_bytes {
                return Ok(whole);
            }
            description.summary.shorten();
            description.shape.shorten_descriptions(DESCRIPTION_BYTES);
            within_limit(scope, to_json(&description)?)
        }
        (_, Ok(routine)) => {
            let mut signatures =
                Vec::from_iter(routine.overloads.iter().map(|it| signature(scope, it)));
            let mut description = RoutineDescription {
                summary: summary_of_routine(&routine),
                first: signatures.remove(0),
                other_overloads: signatures,
            };
            let whole = to_json(&description)?;
            if whole.len() <= scope.answer_bytes {
                return Ok(whole);
            }
            description.summary.shorten();
            within_limit(scope, to_json(&description)?)
        }
        (Err(error), _) if error.code != Code::UnknownSet => Err(error),
        (_, Err(error)) if error.code == Code::AmbiguousCall => Err(error),
        _ => Err(unknown_name(scope, &name)),
    }
}

impl Summary<'_> {
    fn shorten(&mut self) {
        self.description =
            self.description.map(|it| &it[..it.floor_char_boundary(DESCRIPTION_BYTES)]);
    }
}

fn within_limit(scope: &Scope, json: String) -> Result<String> {
    if json.len() <= scope.answer_bytes {
        return Ok(json);
    }
    let detail = format!(
        "The description is over the {} bytes that an answer may have.",
        scope.answer_bytes
    );
    Err(Error::new(Code::TooComplex, detail)
        .hint("To see the properties of a set, `read` it with `limit` 1."))
}

fn unknown_name(scope: &Scope, name: &str) -> Error {
    let routines = scope.routines();
    let known =
        scope.sets().map(|it| it.name.as_str()).chain(routines.iter().map(|it| it.name.as_str()));
    unknown(Code::UnknownSet, "set, query or function", name, known)
}

fn summary_of_set(set: &EntitySet) -> Summary<'_> {
    Summary { name: &set.name, kind: set.kind.name(), description: set.description.as_deref() }
}

fn summary_of_routine(routine: &Routine) -> Summary<'_> {
    let kind = routine.kind.name();
    Summary {
        name: &routine.name,
        kind,
        description: routine.overloads.iter().find_map(|it| it.description.as_deref()),
    }
}

fn signature<'a>(scope: &'a Scope, callable: &'a Arc<Callable>) -> Signature<'a> {
    let called = callable.returning.as_ref().unwrap_or(callable);
    let shape = called.rows().map(|rows| {
        let mut shape = shape_in(scope, &rows.set);
        // The tool `call` cannot expand.
        shape.retain_associations(|_| false);
        shape
    });
    Signature {
        parameters: callable.inputs().map(parameter).collect(),
        may_write: callable.writes,
        returns: called.result_name(),
        shape,
    }
}

fn shape_in<'a>(scope: &'a Scope, set: &'a EntitySet) -> Shape<'a> {
    let catalog = scope.session.catalog();
    let mut shape = shape(set, &scope.session);
    shape.retain_associations(|target| catalog.set(target).is_ok_and(|it| scope.shows(it)));
    shape
}
