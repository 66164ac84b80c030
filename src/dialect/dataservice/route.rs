//! What a path points at.

use std::borrow::Cow;
use std::sync::Arc;

use http::Method;

use super::key;
use crate::catalog::{Callable, CallableKind, Catalog, EntitySet, Permission, Property};
use crate::dialect::kit::percent::decode_segment;
use crate::dialect::kit::{Labels, methods};
use crate::engine::Session;
use crate::error::{Code, Error, Result};
use crate::operation::Address;

const READS: &[&str] = &["GET", "HEAD"];

pub enum Route {
    Index,
    Metadata(Arc<EntitySet>),
    Entities(Entities),
    /// One entity of an association.
    Member {
        set: String,
        key: Vec<String>,
        association: String,
        member: Vec<String>,
    },
    Batch,
    /// The queries or the functions: all, or those of one name.
    Signatures(CallableKind, Option<String>),
    Call(CallRoute),
    File(FileRoute),
    /// A file that a later write will link to this property.
    Upload(Arc<EntitySet>, Arc<Property>),
    Preview(Arc<EntitySet>),
    Caller,
}

pub struct FileRoute {
    pub set: Arc<EntitySet>,
    pub key: Vec<String>,
    pub property: Arc<Property>,
}

pub struct CallRoute {
    pub overloads: Vec<Arc<Callable>>,
    pub aspect: Aspect,
}

pub struct Entities {
    pub address: Address,
    pub aspect: Aspect,
    /// The path ends in `/$query`, so the query comes as a body.
    pub is_posted: bool,
}

/// What is wanted of the addressed entities.
#[derive(Clone, PartialEq, Eq)]
pub enum Aspect {
    Entities,
    Count,
    /// OData's `$count`: the number alone, as plain text.
    BareCount,
    Value {
        property: String,
    },
}

impl Route {
    /// `suffix` follows the name of a set.
    pub fn parse(path: &str, suffix: &str, catalog: &Catalog, labels: &mut Labels) -> Result<Self> {
        let raw: Vec<&str> = path.strip_suffix('/').unwrap_or(path).split('/').skip(1).collect();
        let decoded = raw.iter().map(|raw| decode_segment(raw)).collect::<Result<Vec<_>>>()?;
        let segments: Vec<&str> = decoded.iter().map(String::as_str).collect();
        let Some((name, rest)) = segments.split_first() else { return Ok(Self::Index) };
        if segments == ["$batch"] {
            return Ok(Self::Batch);
        }
        if name.starts_with('$')
            && !(suffix.is_empty() && catalog.has_set(name))
            && let Some(route) = Self::reserved(name, rest, suffix, catalog, labels)?
        {
            return Ok(route);
        }
        let (name, length) = set_name(&segments, suffix)?;
        let rest = &segments[length..];
        let (set, bracketed_key) = set_and_key(&name, catalog)?;
        labels.set = Some(set.name.clone());

        let is_posted = rest.ends_with(&["$query"]);
        let rest = rest.strip_suffix(&["$query"]).unwrap_or(rest);
        if rest.contains(&"") {
            return Err(no_route());
        }
        let (key, below) = match (bracketed_key, rest) {
            (Some(key), _) => (Some(key::parse_bracketed(key, set)?), rest),
            (None, ["metadata"]) if is_posted => return Err(no_route()),
            (None, ["metadata"]) => return Ok(Self::Metadata(set.clone())),
            (None, _) if aspect(rest).is_some() => (None, rest),
            (None, _) => (Some(key::parse(raw[length], set.key.len())?), &rest[1..]),
        };
        let (address, aspect) = match (key, below) {
            (None, _) => {
                (Address::Set { set: set.name.clone() }, aspect(below).ok_or_else(no_route)?)
            }
            (Some(key), [name, "$file"]) if !is_posted && set.find_association(name).is_none() => {
                return Ok(Self::File(FileRoute {
                    set: set.clone(),
                    key,
                    property: file_property(set, name)?,
                }));
            }
            (Some(key), [association, last])
                if !is_posted && !["count", "$count", "$value"].contains(last) =>
            {
                check_association(set, association)?;
                let target = catalog.get(set.association(association)?.target);
                let member = key::parse(raw[raw.len() - 1], target.key.len())?;
                return Ok(Self::Member {
                    set: set.name.clone(),
                    key,
                    association: (*association).to_owned(),
                    member,
                });
            }
            (Some(key), _) => below_entity(set, key, below)?,
        };
        Ok(Self::Entities(Entities { address, aspect, is_posted }))
    }

    /// The routes that start with a word of the gateway's own.
    fn reserved(
        word: &str,
        rest: &[&str],
        suffix: &str,
        catalog: &Catalog,
        labels: &mut Labels,
    ) -> Result<Option<Self>> {
        if let Some(kind) = callable_kind(word) {
            return Self::below_callables(kind, rest, catalog, labels).map(Some);
        }
        match (word, rest) {
            ("$caller", []) => Ok(Some(Self::Caller)),
            ("$preview" | "$upload", [_, ..]) => {
                let (name, length) = set_name(rest, suffix)?;
                let set = catalog.set(&name)?;
                labels.set = Some(set.name.clone());
                match (word, &rest[length..]) {
                    ("$preview", []) => Ok(Some(Self::Preview(set.clone()))),
                    ("$upload", [name]) => {
                        Ok(Some(Self::Upload(set.clone(), file_property(set, name)?)))
                    }
                    _ => Err(no_route()),
                }
            }
            _ => Ok(None),
        }
    }

    fn below_callables(
        kind: CallableKind,
        segments: &[&str],
        catalog: &Catalog,
        labels: &mut Labels,
    ) -> Result<Self> {
        let Some((name, rest)) = segments.split_first() else {
            return Ok(Self::Signatures(kind, None));
        };
        let overloads = catalog.callables(kind).overloads(name)?.to_vec();
        labels.set = Some(format!("{}/{name}", prefix_of(kind)));
        match (rest, aspect(rest)) {
            (["metadata"], _) => Ok(Self::Signatures(kind, Some((*name).to_owned()))),
            (_, Some(aspect)) => Ok(Self::Call(CallRoute { overloads, aspect })),
            (_, None) => Err(no_route().hint(
                "The name of a query or a function can be followed only by /count or /metadata.",
            )),
        }
    }

    /// Refuses a method that the route does not take, and returns whether the request is a write. A
    /// call gives `false`, because its arguments decide whether it writes.
    pub fn check_method(&self, method: &Method, session: &Session) -> Result<bool> {
        let (reading, writing) = self.methods(session.catalog(), EntitySet::allows)?;
        if reading.contains(&method.as_str()) {
            return Ok(false);
        }
        if !method.is_safe() && !reading.contains(&"POST") {
            methods::require_writes(session, &reading.join(", "))?;
        }
        if writing.contains(&method.as_str()) {
            return Ok(true);
        }
        let detail = match [reading, &writing].concat().join(", ") {
            all if all.is_empty() => "This set allows no method on this route.".to_owned(),
            all => format!("This route takes only {all}."),
        };
        Err(methods::not_allowed(&usable(reading, &writing, session).join(", "), detail))
    }

    /// The methods that this caller may use, for OPTIONS.
    pub fn allowed(&self, session: &Session) -> Result<String> {
        let (reading, writing) = self.methods(session.catalog(), EntitySet::advertises)?;
        Ok([usable(reading, &writing, session), vec!["OPTIONS"]].concat().join(", "))
    }

    /// The route's methods that read, and its methods that write.
    fn methods(
        &self,
        catalog: &Catalog,
        has: fn(&EntitySet, Permission) -> bool,
    ) -> Result<(&'static [&'static str], Vec<&'static str>)> {
        use Permission::{Create, Delete, Read, Update};
        let Self::Entities(Entities { address, aspect, is_posted }) = self else {
            return Ok(match self {
                Self::Member { .. } => (&[], vec!["DELETE"]),
                Self::File(FileRoute { set, .. }) => (
                    if has(set, Read) { READS } else { &[] },
                    if has(set, Update) { vec!["PUT", "DELETE"] } else { Vec::new() },
                ),
                Self::Batch | Self::Upload(..) | Self::Preview(_) => (&[], vec!["POST"]),
                Self::Call(_) => (&["GET", "HEAD", "POST"], Vec::new()),
                _ => (READS, Vec::new()),
            });
        };
        let set = match address {
            Address::Related { set, .. } => catalog.set(set)?,
            other => other.target(catalog)?,
        };
        let writing: &[(&str, Permission)] = match address {
            _ if *is_posted || *aspect != Aspect::Entities => &[],
            Address::Set { .. } => &[("POST", Create), ("PATCH", Update), ("DELETE", Delete)],
            Address::Entity { .. } => &[("PUT", Update), ("PATCH", Update), ("DELETE", Delete)],
            Address::Related { association, .. }
                if set.association(association)?.multiplicity.is_single() =>
            {
                &[("POST", Read), ("DELETE", Read)]
            }
            Address::Related { .. } => &[("POST", Read), ("PUT", Read)],
            Address::Deleted { .. } | Address::Call { .. } => &[],
        };
        let reading: &[&str] = if *is_posted { &["POST"] } else { READS };
        let writing = writing
            .iter()
            .filter(|&&(_, operation)| has(set, operation))
            .map(|&(method, _)| method);
        Ok((if has(set, Read) { reading } else { &[] }, writing.collect()))
    }
}

fn usable<'m>(reading: &[&'m str], writing: &[&'m str], session: &Session) -> Vec<&'m str> {
    if session.require_writes().is_ok() { [reading, writing].concat() } else { reading.to_vec() }
}

pub fn prefix_of(kind: CallableKind) -> &'static str {
    match kind {
        CallableKind::Query => "$queries",
        CallableKind::Function => "$functions",
    }
}

pub fn callable_kind(segment: &str) -> Option<CallableKind> {
    CallableKind::ALL.into_iter().find(|&kind| prefix_of(kind) == segment)
}

/// The name of the set, with any key in brackets, and how many segments it takes. The name ends at the
/// first segment that has the suffix.
fn set_name<'a>(segments: &[&'a str], suffix: &str) -> Result<(Cow<'a, str>, usize)> {
    if suffix.is_empty() {
        return Ok((segments[0].into(), 1));
    }
    let before_key = format!("{suffix}(");
    for (index, segment) in segments.iter().enumerate() {
        let last = match (segment.strip_suffix(suffix), segment.split_once(&before_key)) {
            (Some(name), _) => name.to_owned(),
            (None, Some((name, key))) if key.ends_with(')') => format!("{name}({key}"),
            _ => continue,
        };
        return Ok(([&segments[..index], &[&*last]].concat().join("/").into(), index + 1));
    }
    Err(no_route().hint(format!("The name of a set must be followed by `{suffix}`.")))
}

/// OData clients write `film(1)` for `film/1`.
fn set_and_key<'c, 'n>(
    name: &'n str,
    catalog: &'c Catalog,
) -> Result<(&'c Arc<EntitySet>, Option<&'n str>)> {
    match (catalog.set(name), name.strip_suffix(')').and_then(|name| name.split_once('('))) {
        (Err(error), Some((name, key))) if error.code == Code::UnknownSet => {
            Ok((catalog.set(name)?, Some(key)))
        }
        (set, _) => Ok((set?, None)),
    }
}

fn aspect(segments: &[&str]) -> Option<Aspect> {
    match segments {
        [] => Some(Aspect::Entities),
        ["count"] => Some(Aspect::Count),
        ["$count"] => Some(Aspect::BareCount),
        _ => None,
    }
}

fn below_entity(
    found: &EntitySet,
    key: Vec<String>,
    segments: &[&str],
) -> Result<(Address, Aspect)> {
    let set = found.name.clone();
    match *segments {
        [] => Ok((Address::Entity { set, key }, Aspect::Entities)),
        [property, "$value"] => {
            found.property(property).map_err(not_found)?;
            Ok((Address::Entity { set, key }, Aspect::Value { property: property.to_owned() }))
        }
        [association, ref rest @ ..] => {
            let aspect = aspect(rest).ok_or_else(no_route)?;
            check_association(found, association)?;
            Ok((Address::Related { set, key, association: association.to_owned() }, aspect))
        }
    }
}

fn file_property(set: &EntitySet, name: &str) -> Result<Arc<Property>> {
    let property = match set.named_properties().find(|it| it.name == name) {
        Some(property) => property,
        None => set.property(name).map_err(not_found)?,
    };
    if property.file.is_none() {
        return Err(Error::new(Code::UnknownRoute, format!("`{name}` holds no file.")).hint("Add /$value to read it. A file is in a `bytea`, or in a property whose definition has `file = true`."));
    }
    Ok(property.clone())
}

fn check_association(set: &EntitySet, name: &str) -> Result<()> {
    match set.association(name) {
        Ok(_) => Ok(()),
        Err(error) if error.code != Code::UnknownAssociation => Err(error),
        Err(error) if set.find_property(name).is_some() => {
            Err(not_found(error).hint(format!("`{name}` is a property: add /$value to read it.")))
        }
        Err(error) => Err(not_found(error)),
    }
}

/// An unknown name is a 400 in a parameter, but in the path it is a 404.
fn not_found(error: Error) -> Error {
    error.with(|it| it.code = Code::UnknownRoute)
}

fn no_route() -> Error {
    Error::no_route().hint(
        "A set can be followed by /count, /metadata or /{key}. A key can be followed by /{association}, /{association}/count, /{property}/$value or /{property}/$file.",
    )
}
