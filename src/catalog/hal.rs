//! What definitions say for HAL: its APIs, and the paths and pages of each set.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Permission, Property};

pub type Routes = Arc<[Route]>;

#[derive(Debug, Default, PartialEq)]
pub struct HalApi {
    pub name: String,
    /// `None` for the one whose path is a setting.
    pub path: Option<String>,
    pub sorts: bool,
    /// By the first segment of their paths, the names of its sets. They may be closed to the role,
    /// or out of service.
    pub sets: BTreeMap<String, Vec<(String, Routes)>>,
}

#[derive(Debug, Default, PartialEq)]
pub struct HalSet {
    pub name: String,
    pub plural: String,
    /// Empty if there is none that the role can read.
    pub key: Vec<Arc<Property>>,
    pub first_segment: String,
    pub routes: Routes,
    /// One for each variable of its path but its own id, from the left.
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
    /// Those after the first.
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
    /// By the name of a property, as is the next.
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
    /// Its set must allow one of them.
    pub fn operations(&self) -> &'static [Permission] {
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
    /// The segments are decoded.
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
