//! What HAL works out from a catalog: its APIs, and the paths and pages of each set.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use crate::catalog::{EntitySet, PerSet, Permission, Property};
use crate::dialect::kit::resource::{self, Resource};

pub type Model<'a> = resource::Model<'a, HalSet>;
pub type Routes = Arc<[Route]>;

pub struct HalModel {
    /// The main API comes first.
    pub apis: Vec<HalApi>,
    pub sets: PerSet<Arc<HalSet>>,
}

pub struct HalApi {
    pub name: String,
    pub path: String,
    pub sorts: bool,
    /// The name and routes of each set, by the first segment of its path. A set here may be closed
    /// to the role, or out of service.
    pub sets: BTreeMap<String, Vec<(String, Routes)>>,
}

pub struct HalSet {
    pub set: Arc<EntitySet>,
    /// What one entity is called.
    pub singular: String,
    pub plural: String,
    /// The properties that address an entity in a URL. Empty if the role cannot read them.
    pub id: Vec<Arc<Property>>,
    /// The properties by which other dialects address its entities.
    /// `None` if such an id does not fit the database, and so could be any property.
    pub other_ids: Option<Vec<Arc<Property>>>,
    pub first_segment: String,
    pub routes: Routes,
    /// The variables of the path from left to right, without the entity's own id.
    pub parents: Vec<Parent>,
    /// The names of the properties that are files here.
    pub files: Vec<String>,
    pub only_defined: bool,
    pub first_page: i64,
    pub default_size: Option<i64>,
    pub max_size: Option<i64>,
    pub sorts: Option<bool>,
    pub matching: Matching,
}

/// How a filter compares.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Matching {
    pub splits: bool,
    pub contains: bool,
    pub ignores_case: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    pub endpoint: Endpoint,
    /// The segments after the first.
    pub segments: Vec<Segment>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    List,
    Get,
    Post,
    Put,
    Patch,
    Delete,
    /// `Upload` and `Download` hold the name of the file's property.
    Upload(String),
    Download(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Segment {
    Literal(String),
    Parent,
    Id,
}

/// What a variable of a path stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Parent {
    /// The entity that these to-ones lead to, one after another.
    Entity(Vec<String>),
    Property(String),
}

impl Endpoint {
    /// The set must allow at least one of these permissions.
    pub fn permissions(&self) -> &'static [Permission] {
        match self {
            Self::List | Self::Get | Self::Download(_) => &[Permission::Read],
            Self::Post => &[Permission::Create],
            Self::Put | Self::Patch => &[Permission::Update],
            Self::Delete => &[Permission::Delete],
            Self::Upload(_) => &[Permission::Create, Permission::Update],
        }
    }

    pub fn method(&self) -> &'static str {
        match self {
            Self::List | Self::Get | Self::Download(_) => "GET",
            Self::Post | Self::Upload(_) => "POST",
            Self::Put => "PUT",
            Self::Patch => "PATCH",
            Self::Delete => "DELETE",
        }
    }
}

impl Route {
    /// `segments` must be percent-decoded.
    pub fn matches(&self, segments: &[String]) -> bool {
        let fits = |(own, given): (&Segment, &String)| {
            own.literal().map_or(!given.is_empty(), |it| it == given)
        };
        self.segments.len() == segments.len() && self.segments.iter().zip(segments).all(fits)
    }

    /// Whether no request could tell the two apart.
    pub fn clashes_with(&self, other: &Self) -> bool {
        self.endpoint.method() == other.endpoint.method()
            && self
                .segments
                .iter()
                .map(Segment::literal)
                .eq(other.segments.iter().map(Segment::literal))
    }
}

impl Segment {
    pub fn literal(&self) -> Option<&str> {
        if let Self::Literal(text) = self { Some(text) } else { None }
    }
}

impl HalSet {
    /// Which variable of the path gives this field.
    pub fn parent_index(&self, field: &str) -> Option<usize> {
        self.parents.iter().position(|parent| match parent {
            Parent::Entity(via) => via[..] == [field],
            Parent::Property(name) => name == field,
        })
    }

    pub fn route(&self, endpoint: &Endpoint) -> Option<&Route> {
        self.routes.iter().find(|route| route.endpoint == *endpoint)
    }
}

impl Deref for HalSet {
    type Target = EntitySet;

    fn deref(&self) -> &EntitySet {
        &self.set
    }
}

impl Resource for HalSet {
    fn id(&self) -> &[Arc<Property>] {
        &self.id
    }
}
