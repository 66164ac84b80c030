//! A reference in a body: a key, or the object that GET gave.

use crate::catalog::hal::{Endpoint, Segment};
use crate::catalog::{Association, EntitySet};
use crate::dialect::hal::Context;
use crate::dialect::hal::layout::RESOURCE_URI;
use crate::dialect::key;
use crate::dialect::percent::decode_segment;
use crate::dialect::resource::{is_same, reference};
use crate::error::{Code, Error, Result};
use crate::operation::Input;

/// Where the target has the foreign key, the one that has it now must give way, as in a list.
pub fn read<'j>(
    context: &Context<'_>,
    association: &Association,
    input: Input<'j>,
) -> Result<Input<'j>> {
    let parts = (!input.is_null()).then(|| parts(context, association, input)).transpose()?;
    let entity = parts.map(|parts| reference(context.model.key_of_target(association), parts));
    Ok(match association.leads_to_children() {
        true => Input::List(Vec::from_iter(entity)),
        false => entity.unwrap_or(Input::Null),
    })
}

pub fn parts<'j>(
    context: &Context<'_>,
    association: &Association,
    input: Input<'j>,
) -> Result<Vec<Input<'j>>> {
    let (target, name) = (context.model.target(association), &association.name);
    let key = &target.hal.key;
    let refuse = |complaint: &str| Error::new(Code::InvalidValue, format!("`{name}` {complaint}."));
    let texts = |parts: Vec<String>| parts.into_iter().map(|it| Input::Text(it.into())).collect();
    let parts: Vec<Input<'j>> = match input.clone().into_members() {
        None if key.len() == 1 => vec![input],
        None => texts(key::parse(&input.as_written(), key.len())?),
        Some(mut members) => {
            let mut take = |name: &str| {
                Some(members.remove(members.iter().position(|(own, _)| own == name)?).1)
            };
            let given: Vec<Input<'j>> = key.iter().filter_map(|part| take(&part.name)).collect();
            let linked = take(RESOURCE_URI).map(|url| key_in(&url.as_written(), target));
            let agrees = |linked: &[String]| {
                key.iter()
                    .zip(given.iter().zip(linked))
                    .all(|(part, (one, other))| is_same(part, &one.as_written(), other))
            };
            match linked {
                _ if !members.is_empty() => Vec::new(),
                None => given,
                Some(None) => {
                    return Err(refuse(&format!(
                        "has a `{RESOURCE_URI}` that is no `{}`",
                        target.hal.name
                    )));
                }
                Some(Some(linked)) if given.is_empty() => texts(linked),
                Some(Some(linked)) if agrees(&linked) => given,
                Some(Some(_)) => {
                    return Err(refuse(&format!(
                        "has a key and a `{RESOURCE_URI}` that differ; give one"
                    )));
                }
            }
        }
    };
    if parts.len() == key.len() {
        return Ok(parts);
    }
    let names: Vec<&str> = key.iter().map(|part| part.name.as_str()).collect();
    Err(refuse(&format!(
        "must be the `{}` of a `{}`, and nothing else",
        names.join("`, `"),
        target.hal.name
    )))
}

/// Only the end of the URL counts, as it may be another gateway's.
fn key_in(url: &str, set: &EntitySet) -> Option<Vec<String>> {
    let (mut raw, mut id) = (url.rsplit('/'), None);
    let first = Segment::Literal(set.hal.first_segment.clone());
    for segment in set.hal.route(&Endpoint::Get)?.segments.iter().rev().chain([&first]) {
        match (segment, raw.next()?) {
            (Segment::Literal(text), given) if decode_segment(given).ok()? != *text => return None,
            (Segment::Id, given) => id = key::parse(given, set.hal.key.len()).ok(),
            _ => {}
        }
    }
    id
}
