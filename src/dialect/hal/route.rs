//! From a path and a method to an endpoint of a set.

use http::Method;

use super::{Context, Subject};
use crate::catalog::hal::{Endpoint, Route, Segment};
use crate::dialect::percent::decode_segment;
use crate::dialect::resource::check_method;
use crate::dialect::{Labels, Response, key};
use crate::error::{Code, Error, Result, excerpt};

pub enum Routed<'a> {
    To(&'a Endpoint, Subject<'a>),
    Answered(Response),
}

pub fn find<'a>(context: &Context<'a>, labels: &mut Labels) -> Result<Routed<'a>> {
    let Context { request, api, model, .. } = *context;
    let raw: Vec<&str> = request.path[1..].split_terminator('/').collect();
    let decoded: Vec<String> = raw.iter().map(|it| decode_segment(it)).collect::<Result<_>>()?;
    let (first, rest) = decoded.split_first().ok_or_else(no_route)?;
    let sets = api.sets.get(first).ok_or_else(|| no_set(context, first))?;
    let routes = sets.iter().flat_map(|(set, routes)| routes.iter().map(move |route| (set, route)));
    let mut matching: Vec<_> = routes.filter(|(_, route)| matches(route, rest)).collect();
    matching.sort_by_key(|(_, route)| {
        Vec::from_iter(route.segments.iter().map(|it| it.literal().is_none()))
    });

    let wanted = if request.method == Method::HEAD { "GET" } else { request.method.as_str() };
    let chosen = matching.iter().find(|(_, route)| route.endpoint.method() == wanted);
    let &(name, route) = chosen.or(matching.first()).ok_or_else(no_route)?;
    let set = model.catalog.set(name)?;
    labels.set = Some(set.name.clone());
    let offered: Vec<&str> = matching.iter().map(|(_, route)| route.endpoint.method()).collect();
    if let Some(response) =
        check_method(request.method, &offered, context.engine.write_options.is_enabled)?
    {
        return Ok(Routed::Answered(response));
    }

    let variables =
        |kind: Segment| route.segments.iter().zip(&raw[1..]).filter(move |(own, _)| **own == kind);
    let parent =
        |(paths, (_, raw)): (&Vec<_>, (&Segment, &&str))| match key::parse(raw, paths.len())? {
            parts if parts.len() == paths.len() => Ok(parts),
            _ => Err(Error::new(
                Code::InvalidKey,
                format!("`{}` must have {} parts.", excerpt(raw), paths.len()),
            )),
        };
    let parents = context
        .parent_paths(set)?
        .iter()
        .zip(variables(Segment::Parent))
        .map(parent)
        .collect::<Result<_>>()?;
    let id = variables(Segment::Id)
        .next()
        .map(|(_, raw)| key::parse(raw, set.hal.key.len()))
        .transpose()?;
    Ok(Routed::To(&route.endpoint, Subject { set, parents, id }))
}

pub fn no_route() -> Error {
    Error::new(Code::UnknownRoute, "There is no such route.")
}

fn matches(route: &Route, segments: &[String]) -> bool {
    let fits = |(own, given): (&Segment, &String)| {
        own.literal().map_or(!given.is_empty(), |it| it == given)
    };
    route.segments.len() == segments.len() && route.segments.iter().zip(segments).all(fits)
}

fn no_set(context: &Context<'_>, segment: &str) -> Error {
    let catalog = context.model.catalog;
    if let Some(error) = catalog.set(segment).err().filter(|error| error.code == Code::OutOfService)
    {
        return error;
    }
    let is_usable = |(name, _): &(String, _)| catalog.set(name).is_ok();
    let known = context.api.sets.iter().filter(|(_, sets)| sets.iter().any(is_usable));
    Error::new(Code::UnknownSet, format!("There is no set at `{}`.", excerpt(segment)))
        .suggest(segment, known.map(|(first, _)| first.as_str()))
}
