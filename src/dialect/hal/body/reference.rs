//! A reference in a body: a key, or the object that GET gave.

use crate::catalog::Association;
use crate::dialect::hal::context::Context;
use crate::dialect::hal::model::{Endpoint, HalSet};
use crate::dialect::hal::url_template::RESOURCE_URI;
use crate::dialect::kit::key;
use crate::dialect::kit::percent::decode_segment;
use crate::dialect::kit::resource::{equals, is_same_value};
use crate::error::{Code, Error, Result};
use crate::operation::{Constant, Expression, Input, Path};

/// The condition that a reference has the id `parts`. Without `parts`, the condition is that the
/// reference is null.
pub fn has_id(paths: Vec<Path>, parts: Option<&[Input<'_>]>) -> Expression {
    let part = |(index, path): (usize, Path)| match parts {
        Some(parts) => equals(path, &parts[index].as_written()),
        None => Expression::In(Expression::Path(path).into(), vec![Constant::null()]),
    };
    Expression::And(paths.into_iter().enumerate().map(part).collect())
}

pub fn parts<'j>(
    context: &Context<'_>,
    association: &Association,
    input: Input<'j>,
) -> Result<Vec<Input<'j>>> {
    let target = context.model.target(association);
    let name = &association.name;
    let key = &target.id;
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
            let linked = take(RESOURCE_URI).map(|url| key_in(context, &url.as_written(), target));
            let agrees = |linked: &[String]| {
                key.iter()
                    .zip(given.iter().zip(linked))
                    .all(|(part, (one, other))| is_same_value(part, &one.as_written(), other))
            };
            match linked {
                _ if !members.is_empty() => Vec::new(),
                None => given,
                Some(None) => {
                    return Err(refuse(&format!(
                        "has a `{RESOURCE_URI}` that is not the URL of a `{}`",
                        target.singular
                    )));
                }
                Some(Some(linked)) if given.is_empty() => texts(linked),
                Some(Some(linked)) if agrees(&linked) => given,
                Some(Some(_)) => {
                    return Err(refuse(&format!(
                        "has a key and a `{RESOURCE_URI}` that differ; give only one of them"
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
        target.singular
    )))
}

/// Only the end of the URL counts, since the URL may come from another gateway.
fn key_in(context: &Context<'_>, url: &str, set: &HalSet) -> Option<Vec<String>> {
    let route = set.route(&Endpoint::Get)?;
    let mut segments = Vec::from_iter(url.rsplit('/').take(route.segments.len() + 1));
    segments.reverse();
    let (first, raw) = segments.split_first()?;
    let decoded: Vec<String> =
        raw.iter().map(|it| decode_segment(it).ok()).collect::<Option<_>>()?;
    if decode_segment(first).ok()? != set.first_segment || !route.matches(&decoded) {
        return None;
    }
    let (_, id) = context.variables(set, route, raw).ok()?;
    id
}
