//! The URLs of endpoints.

use super::context::Context;
use super::model::{Endpoint, HalApi, HalSet, Route, Segment};
use crate::dialect::kit::key;
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::resource::KeyCells;
use crate::error::Result;
use crate::operation::Path;
use crate::plan::Selection;
use crate::value::{Cell, Sink};

pub const RESOURCE_URI: &str = "resourceUri";
const USUAL_SEGMENT_BYTES: usize = 40;

pub struct UrlTemplate {
    start: String,
    segments: Vec<Segment>,
    /// The literal segments of other routes that a key could be mistaken for.
    reserved: Vec<String>,
    /// For each variable, the paths from an entity to the parts of the variable's value.
    pub variables: Vec<Vec<Path>>,
}

/// A URL template that takes its variables from a row.
pub struct Link {
    url_template: UrlTemplate,
    keys: Vec<KeyCells>,
}

impl Context<'_> {
    /// Prefers the request's own API, if that has the set. `None` if the caller has no such URL.
    pub(super) fn url_template(&self, set: &HalSet, endpoint: &Endpoint) -> Option<UrlTemplate> {
        let route = set.route(endpoint)?;
        let first = &set.first_segment;
        let serves = |api: &&HalApi| {
            api.sets.get(first).is_some_and(|it| it.iter().any(|(name, _)| *name == set.name))
        };
        let api = [self.api].into_iter().chain(self.apis).find(serves)?;
        let origin = self.request.base_url.strip_suffix(self.request.prefix)?;
        let base_path = &api.path;

        let mut variables = self.model.parent_paths(set).ok()?;
        if route.segments.contains(&Segment::Id) {
            if set.id.is_empty() {
                return None;
            }
            variables
                .push(self.model.own_parts(set, set.id.iter().map(|part| vec![part.name.clone()])));
        }
        let other_routes = api.sets[first].iter().flat_map(|(_, routes)| routes.iter());
        Some(UrlTemplate {
            start: format!("{origin}{base_path}/{}", encode_segment(first)),
            segments: route.segments.clone(),
            reserved: other_routes
                .flat_map(|other| literals_in_place_of_variables(other, route))
                .collect(),
            variables,
        })
    }
}

impl UrlTemplate {
    /// Takes the variables from the entity that a to-one leads to.
    pub fn through(mut self, association: &str) -> Self {
        for path in self.variables.iter_mut().flatten() {
            path.insert(0, association.to_owned());
        }
        self
    }

    /// `selection` must have the paths in `variables`.
    pub fn in_rows_of(self, selection: &Selection) -> Result<Link> {
        let keys = self
            .variables
            .iter()
            .map(|paths| KeyCells::find(selection, paths))
            .collect::<Result<_>>()?;
        Ok(Link { url_template: self, keys })
    }

    pub fn url<'v>(&self, values: impl IntoIterator<Item = &'v Vec<String>>) -> String {
        let mut url =
            String::with_capacity(self.start.len() + USUAL_SEGMENT_BYTES * self.segments.len());
        url.push_str(&self.start);
        let mut values = values.into_iter();
        for segment in &self.segments {
            url.push('/');
            if let Some(text) = segment.literal() {
                url.extend(encode_segment(text));
            } else if let Some(parts) = values.next() {
                key::write(parts, &self.reserved, &mut url);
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
        Ok(values.map(|values| self.url_template.url(&values)))
    }
}

fn literals_in_place_of_variables(other: &Route, own: &Route) -> Vec<String> {
    if other.segments.len() != own.segments.len() {
        return Vec::new();
    }
    let pairs = other.segments.iter().zip(&own.segments).filter(|(_, own)| own.literal().is_none());
    pairs.filter_map(|(theirs, _)| theirs.literal().map(str::to_owned)).collect()
}

pub fn write_link(link: Option<&Link>, cells: &[Cell<'_>], sink: &mut impl Sink) -> Result<()> {
    if let Some(link) = link
        && let Some(url) = link.url(cells)?
    {
        sink.member(RESOURCE_URI);
        sink.text(&url);
    }
    Ok(())
}
