//! The URLs of endpoints.

use std::fmt::Write;

use crate::dialect::hal::context::Context;
use crate::dialect::hal::model::HalSet;
use crate::dialect::hal::model::{Endpoint, HalApi, Route, Segment};
use crate::dialect::kit::key;
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::resource::KeySpots;
use crate::error::Result;
use crate::operation::Path;
use crate::plan::Selection;
use crate::value::{Cell, Sink};

pub const RESOURCE_URI: &str = "resourceUri";

pub struct Locator {
    start: String,
    segments: Vec<Segment>,
    /// The literals that a key could be taken for.
    reserved: Vec<String>,
    /// For each variable, the paths from an entity to its parts.
    pub variables: Vec<Vec<Path>>,
}

/// A locator that takes its variables from a row.
pub struct Link {
    locator: Locator,
    keys: Vec<KeySpots>,
}

impl Context<'_> {
    /// In the request's own API if that has the set. `None` if there is no such URL for the caller.
    pub(super) fn locator(&self, set: &HalSet, endpoint: &Endpoint) -> Option<Locator> {
        let (route, first) = (set.route(endpoint)?, &set.first_segment);
        let serves = |api: &&HalApi| {
            api.sets.get(first).is_some_and(|it| it.iter().any(|(name, _)| *name == set.name))
        };
        let api = [self.api].into_iter().chain(self.apis).find(serves)?;
        let origin = self.request.base_url.strip_suffix(self.request.prefix)?;
        let base_path = &api.path;

        let mut variables = self.model.parent_paths(set).ok()?;
        if route.segments.contains(&Segment::Id) {
            let key = Some(&set.id).filter(|key| !key.is_empty())?;
            variables
                .push(self.model.own_parts(set, key.iter().map(|part| vec![part.name.clone()])));
        }
        let rivals = api.sets[first].iter().flat_map(|(_, routes)| routes.iter());
        Some(Locator {
            start: format!("{origin}{base_path}/{}", encode_segment(first)),
            segments: route.segments.clone(),
            reserved: rivals
                .flat_map(|rival| literals_in_place_of_variables(rival, route))
                .collect(),
            variables,
        })
    }
}

impl Locator {
    /// For the entity that a to-one leads to.
    pub fn beyond(mut self, association: &str) -> Self {
        self.variables.iter_mut().flatten().for_each(|path| path.insert(0, association.to_owned()));
        self
    }

    /// For a selection that has fetched its variables.
    pub fn in_rows_of(self, selection: &Selection) -> Result<Link> {
        let keys = self
            .variables
            .iter()
            .map(|paths| KeySpots::find(selection, paths))
            .collect::<Result<_>>()?;
        Ok(Link { locator: self, keys })
    }

    pub fn url<'v>(&self, values: impl IntoIterator<Item = &'v Vec<String>>) -> String {
        let (mut url, mut values) = (self.start.clone(), values.into_iter());
        for segment in &self.segments {
            url.push('/');
            match segment.literal() {
                Some(text) => _ = write!(url, "{}", encode_segment(text)),
                None => values
                    .next()
                    .into_iter()
                    .for_each(|it| key::write(it, &self.reserved, &mut url)),
            }
        }
        url
    }
}

impl Link {
    /// `None` if a variable is null.
    pub fn url(&self, cells: &[Cell<'_>]) -> Result<Option<String>> {
        let values: Option<Vec<_>> =
            self.keys.iter().map(|key| key.texts(cells)).collect::<Result<_>>()?;
        Ok(values.map(|values| self.locator.url(&values)))
    }
}

fn literals_in_place_of_variables(rival: &Route, own: &Route) -> impl Iterator<Item = String> {
    let is_alike = rival.segments.len() == own.segments.len();
    let pairs = rival
        .segments
        .iter()
        .zip(&own.segments)
        .filter(move |(_, own)| is_alike && own.literal().is_none());
    pairs.filter_map(|(theirs, _)| theirs.literal().map(str::to_owned))
}

pub fn write_link(link: Option<&Link>, cells: &[Cell<'_>], sink: &mut impl Sink) -> Result<()> {
    if let Some(url) = link.map(|link| link.url(cells)).transpose()?.flatten() {
        sink.member(RESOURCE_URI);
        sink.text(&url);
    }
    Ok(())
}
