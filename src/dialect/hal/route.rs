//! Finds the endpoint for a path and a method.

use http::Method;

use super::context::{Context, Subject};
use super::model::{Endpoint, HalSet, Route, Segment};
use crate::dialect::kit::percent::decode_segment;
use crate::dialect::kit::resource::check_method;
use crate::dialect::kit::{Labels, Response, key};
use crate::error::{Code, Error, Result, excerpt};

/// The parts of a key.
type Id = Vec<String>;

pub enum Routed<'a> {
    To(&'a Endpoint, Subject<'a>),
    Answered(Response),
}

pub fn find<'a>(context: &Context<'a>, labels: &mut Labels) -> Result<Routed<'a>> {
    let Context { request, api, model, .. } = *context;
    let raw: Vec<&str> = request.path[1..].split_terminator('/').collect();
    let decoded: Vec<String> = raw.iter().map(|it| decode_segment(it)).collect::<Result<_>>()?;
    let (first, rest) = decoded.split_first().ok_or_else(Error::no_route)?;
    let sets = api.sets.get(first).ok_or_else(|| no_set(context, first))?;
    let routes = sets.iter().flat_map(|(set, routes)| routes.iter().map(move |route| (set, route)));
    let mut matching: Vec<_> = routes.filter(|(_, route)| route.matches(rest)).collect();
    // A literal segment wins over a variable, from the left.
    matching.sort_by_key(|(_, route)| {
        Vec::from_iter(route.segments.iter().map(|it| it.literal().is_none()))
    });

    let wanted = if request.method == Method::HEAD { "GET" } else { request.method.as_str() };
    let chosen = matching.iter().find(|(_, route)| route.endpoint.method() == wanted);
    let &(name, route) = chosen.or(matching.first()).ok_or_else(Error::no_route)?;
    let set = model.set(name)?;
    labels.set = Some(set.name.clone());
    let is_allowed = |(_, route): &&(&String, &Route)| {
        route.endpoint.permissions().iter().any(|&it| set.allows(it))
    };
    let offered: Vec<&str> =
        matching.iter().filter(is_allowed).map(|(_, route)| route.endpoint.method()).collect();
    if let Some(response) = check_method(request.method, &offered, context.session)? {
        return Ok(Routed::Answered(response));
    }
    let (parents, id) = context.variables(set, route, &raw[1..])?;
    Ok(Routed::To(&route.endpoint, Subject { set, parents, id }))
}

impl Context<'_> {
    /// The id of each parent, and that of the entity. `raw` are the segments after the first.
    pub(super) fn variables(
        &self,
        set: &HalSet,
        route: &Route,
        raw: &[&str],
    ) -> Result<(Vec<Id>, Option<Id>)> {
        let of_kind = |kind: Segment| {
            route
                .segments
                .iter()
                .zip(raw)
                .filter(move |(own, _)| **own == kind)
                .map(|(_, raw)| *raw)
        };
        let paths = self.model.parent_paths(set)?;
        let parents =
            paths.iter().zip(of_kind(Segment::Parent)).map(|(paths, raw)| parts(raw, paths.len()));
        let parents: Vec<Id> = parents.collect::<Result<_>>()?;
        let Some(raw) = of_kind(Segment::Id).next() else { return Ok((parents, None)) };
        let implied = self.model.implied_parts(set);
        // If no parent gives a part of the id, the planner reports a wrong number of parts.
        if implied.iter().all(Option::is_none) {
            return Ok((parents, Some(key::parse(raw, implied.len())?)));
        }
        let mut own = parts(raw, implied.iter().filter(|it| it.is_none()).count())?.into_iter();
        let part = |place: &Option<(usize, usize)>| {
            place.map(|(parent, part)| parents[parent][part].clone()).or_else(|| own.next())
        };
        let id = implied.iter().map(part).collect();
        Ok((parents, id))
    }
}

fn parts(raw: &str, length: usize) -> Result<Id> {
    let parts = key::parse(raw, length)?;
    if parts.len() != length {
        let detail = format!("`{}` must have {length} parts.", excerpt(raw));
        return Err(Error::new(Code::InvalidKey, detail));
    }
    Ok(parts)
}

fn no_set(context: &Context<'_>, segment: &str) -> Error {
    let catalog = context.model.catalog;
    if let Err(error) = catalog.set(segment)
        && error.code == Code::OutOfService
    {
        return error;
    }
    let is_usable = |(name, _): &(String, _)| catalog.set(name).is_ok();
    let known = context.api.sets.iter().filter(|(_, sets)| sets.iter().any(is_usable));
    Error::new(Code::UnknownSet, format!("There is no set at `{}`.", excerpt(segment)))
        .suggest(segment, known.map(|(first, _)| first.as_str()))
}
