//! Builds the route of each endpoint from a set's path and subpaths.

use std::sync::Arc;

use crate::catalog::Property;
use crate::dialect::hal::definition::{Exposure, HalField, HalMethod, HalSetDefinition};
use crate::dialect::hal::model::{Endpoint, Route, Segment};
use crate::dialect::hal::template::Piece;

/// An error continues a sentence about the definition.
type Checked<T> = Result<T, String>;

#[derive(Default)]
pub struct Paths {
    pub first_segment: String,
    /// The path of the set's list, after the first segment.
    collection: Vec<Segment>,
    /// The definition's path ends in the entity's id.
    has_id: bool,
    /// The name of each parent's variable, with the literal before it.
    pub variables: Vec<(String, String)>,
}

impl Paths {
    pub fn new(set_name: &str, defined: &HalSetDefinition) -> Checked<Self> {
        let Some(template) = &defined.path else {
            return Ok(Self { first_segment: set_name.to_owned(), ..Self::default() });
        };
        let (pieces, has_id) = match &template.0[..] {
            [pieces @ .., Piece::Variable(_)] => (pieces, true),
            pieces => (pieces, false),
        };
        let [Piece::Literal(first), rest @ ..] = pieces else {
            return Err("must start with a name, as /cities/{cityId} does".into());
        };
        let mut paths = Self { first_segment: first.clone(), has_id, ..Self::default() };
        let mut before = first;
        for piece in rest {
            paths.collection.push(segment(piece, Segment::Parent));
            match piece {
                Piece::Literal(text) => before = text,
                Piece::Variable(name) => paths.variables.push((name.clone(), before.clone())),
            }
        }
        Ok(paths)
    }

    pub fn routes(
        &self,
        defined: &HalSetDefinition,
        files: &[&Arc<Property>],
    ) -> Checked<Arc<[Route]>> {
        let endpoints = &defined.endpoints;
        let mut routes: Vec<Route> = Vec::new();
        for (endpoint, exposure) in [
            (Endpoint::List, &endpoints.list),
            (Endpoint::Get, &endpoints.get),
            (Endpoint::Post, &endpoints.post),
            (Endpoint::Put, &endpoints.put),
            (Endpoint::Patch, &endpoints.patch),
            (Endpoint::Delete, &endpoints.delete),
        ] {
            match exposure {
                Some(Exposure::Switched(false)) => {}
                Some(Exposure::At(subpath)) => routes.push(self.route(endpoint, &subpath.0)?),
                _ => routes.push(self.route(endpoint, &[])?),
            }
        }
        for file in files {
            let has = |method: HalMethod| {
                HalField::of(&file.extensions)
                    .methods
                    .as_ref()
                    .map_or(!defined.only_defined, |all| all.contains(&method))
            };
            let subpath = |verb: &str| [verb, &file.name].map(|it| Piece::Literal(it.to_owned()));
            if has(HalMethod::PostFile) && !file.is_computed && !file.is_read_only {
                routes.push(self.route(Endpoint::Upload(file.name.clone()), &subpath("upload"))?);
            }
            if has(HalMethod::GetFile) && file.is_shown() {
                routes
                    .push(self.route(Endpoint::Download(file.name.clone()), &subpath("download"))?);
            }
        }
        for (index, route) in routes.iter().enumerate() {
            if routes[..index].iter().any(|earlier| earlier.clashes_with(route)) {
                return Err("gives two endpoints the same method and path".into());
            }
        }
        Ok(routes.into())
    }

    /// The id comes before the subpath, unless the subpath has a variable for the id.
    fn route(&self, endpoint: Endpoint, subpath: &[Piece]) -> Checked<Route> {
        let is_of_entity =
            !matches!(endpoint, Endpoint::List | Endpoint::Post | Endpoint::Upload(_));
        let variables = subpath.iter().filter(|it| matches!(it, Piece::Variable(_))).count();
        if variables > usize::from(is_of_entity && !self.has_id) {
            return Err(
                "has a subpath with a variable; a subpath may have a variable only for the entity's id, and only if `path` has none for it".into()
            );
        }
        let mut segments = self.collection.clone();
        if is_of_entity && variables == 0 {
            segments.push(Segment::Id);
        }
        segments.extend(subpath.iter().map(|piece| segment(piece, Segment::Id)));
        Ok(Route { endpoint, segments })
    }
}

fn segment(piece: &Piece, variable: Segment) -> Segment {
    match piece {
        Piece::Literal(text) => Segment::Literal(text.clone()),
        Piece::Variable(_) => variable,
    }
}
