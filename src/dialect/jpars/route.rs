//! What a path points at.

use std::sync::Arc;

use http::Method;

use super::bind::PersistenceUnit;
use super::fault::{UNDESCRIBED_QUERY, UNKNOWN_UNIT, UNKNOWN_VERSION};
use super::key;
use super::unit::{NamedQuery, Origin, Unit, Version};
use crate::catalog::{Catalog, EntitySet, Permission};
use crate::dialect::kit::percent::{decode_segment, encode_segment};
use crate::dialect::kit::{Labels, Request, methods};
use crate::engine::Session;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::Address;

pub struct Route<'a> {
    pub unit: Unit<'a>,
    pub resource: Resource<'a>,
}

pub enum Resource<'a> {
    Type(&'a Arc<EntitySet>),
    Entity(Entity<'a>),
    Attribute(Attribute<'a>),
    Query(Call<'a>),
    Description(Subject<'a>),
}

pub enum Subject<'a> {
    Units,
    Types,
    Type(&'a EntitySet),
    Queries(Vec<NamedQuery<'a>>),
    Catalog,
    CatalogedType(&'a EntitySet),
    CatalogedQuery(NamedQuery<'a>),
    /// What every schema builds on.
    BaseSchemas,
}

pub struct Entity<'a> {
    pub set: &'a Arc<EntitySet>,
    pub key: Vec<String>,
}

pub struct Attribute<'a> {
    pub entity: Entity<'a>,
    pub name: String,
    pub matrix: Matrix,
}

pub struct Call<'a> {
    pub query: NamedQuery<'a>,
    pub arguments: Matrix,
    pub wants_one: bool,
}

pub type Matrix = Vec<(String, String)>;

struct Segment<'a> {
    raw: &'a str,
    name: String,
    matrix: Matrix,
}

impl<'a> Route<'a> {
    pub fn parse(
        request: &Request<'_>,
        catalog: &'a Catalog,
        model: &'a PersistenceUnit,
        name: &'a str,
        labels: &mut Labels,
    ) -> Result<Self> {
        let path = request.path.strip_suffix('/').unwrap_or(request.path);
        let segments = path.split('/').skip(1).map(Segment::parse).collect::<Result<Vec<_>>>()?;
        let mut url = request.base_url.to_string();
        let mut rest = &segments[..];
        let mut version = Version::One;
        if let [first, others @ ..] = rest
            && let Some(given) = parse_version(&first.name, name)?
        {
            url = format!("{url}/{}", first.name);
            rest = others;
            version = given;
        }
        let url = format!("{url}/{}", encode_segment(name));
        let unit = Unit { catalog, model, name, version, url };
        let resource = match rest {
            [] => Resource::Description(Subject::Units),
            [named, ..] if named.name != name => {
                let error = Error::new(
                    Code::UnknownRoute,
                    format!("There is no unit `{}`.", excerpt(&named.name)),
                );
                return Err(error
                    .hint(format!("The only persistence unit is `{name}`."))
                    .numbered(UNKNOWN_UNIT));
            }
            [.., last] if last.name == "rest-schemas" && path != request.path => {
                Resource::Description(Subject::BaseSchemas)
            }
            [_, rest @ ..] => Resource::parse(&unit, request.method, rest, labels)?,
        };
        let without_matrix = match resource {
            Resource::Query(_) | Resource::Attribute(_) => &segments[..segments.len() - 1],
            _ => &segments[..],
        };
        for segment in without_matrix {
            segment.check_has_no_matrix()?;
        }
        Ok(Self { unit, resource })
    }
}

impl<'a> Resource<'a> {
    fn parse(
        unit: &Unit<'a>,
        method: &Method,
        segments: &[Segment<'_>],
        labels: &mut Labels,
    ) -> Result<Self> {
        let words: Vec<&str> = segments.iter().map(|segment| segment.name.as_str()).collect();
        let mut entity_type =
            |name: &str| unit.entity_type(name).inspect(|set| labels.set = Some(set.name.clone()));
        let entity = |set: &'a Arc<EntitySet>| {
            key::parse(unit, segments[2].raw, set).map(|key| Entity { set, key })
        };
        let described = |name: &str| {
            unit.query(name).map_err(|error| match error.code {
                Code::UnknownQuery => error.numbered(UNDESCRIBED_QUERY),
                _ => error,
            })
        };
        Ok(match words[..] {
            ["entity", name] => Self::Type(entity_type(name)?),
            ["entity", name, _] => Self::Entity(entity(entity_type(name)?)?),
            ["entity", name, _, attribute] => Self::Attribute(Attribute {
                entity: entity(entity_type(name)?)?,
                name: attribute.to_owned(),
                matrix: segments[3].matrix.clone(),
            }),
            [kind @ ("query" | "singleResultQuery"), name] => {
                let query = unit.query(name).map_err(|error| match error.code {
                    Code::UnknownQuery if method == Method::OPTIONS => {
                        error.numbered(UNDESCRIBED_QUERY)
                    }
                    Code::UnknownQuery => error.with(|it| it.code = Code::InvalidParameter),
                    _ => error,
                })?;
                labels.set = Some(match query.origin {
                    Origin::All(set) => set.name.clone(),
                    Origin::Defined(callable, _) => format!("$queries/{}", callable.name),
                });
                Self::Query(Call {
                    query,
                    arguments: segments[1].matrix.clone(),
                    wants_one: kind != "query",
                })
            }
            ["metadata"] => Self::Description(Subject::Types),
            ["metadata", "entity", name] => Self::Description(Subject::Type(entity_type(name)?)),
            ["metadata", "query"] => Self::Description(Subject::Queries(unit.queries())),
            ["metadata", "query", name] => {
                Self::Description(Subject::Queries(Vec::from_iter(unit.query(name).ok())))
            }
            ["metadata-catalog"] => Self::Description(Subject::Catalog),
            ["metadata-catalog", "entity", name] => {
                Self::Description(Subject::CatalogedType(entity_type(name)?))
            }
            ["metadata-catalog", "query", name] => {
                Self::Description(Subject::CatalogedQuery(described(name)?))
            }
            _ => {
                return Err(Error::no_route().hint(
                    "The persistence unit can be followed by /entity/{type}/{id}/{attribute}, /query/{name}, /singleResultQuery/{name}, /metadata or /metadata-catalog.",
                ));
            }
        })
    }

    /// Refuses a method that the resource does not take, and otherwise gives the value of `Allow`.
    pub fn check_method(&self, method: &Method, session: &Session) -> Result<String> {
        let offered = |set: &EntitySet, operations: &[Permission]| {
            operations.iter().any(|&each| set.allows(each))
        };
        let (is_read, writing): (bool, &[(&str, bool)]) = match self {
            Self::Type(set) => (
                true,
                &[
                    ("PUT", set.allows(Permission::Create)),
                    ("POST", offered(set, &[Permission::Create, Permission::Update])),
                ],
            ),
            Self::Entity(Entity { set, .. }) => {
                (set.allows(Permission::Read), &[("DELETE", set.allows(Permission::Delete))])
            }
            Self::Attribute(_) => (true, &[("POST", true), ("DELETE", true)]),
            Self::Query(Call { query, wants_one, .. }) => {
                (!query.writes(), &[("POST", query.writes() && !wants_one)])
            }
            Self::Description(_) => (true, &[]),
        };
        let mut all = if is_read { vec![("GET", false), ("HEAD", false)] } else { Vec::new() };
        all.push(("OPTIONS", false));
        all.extend(writing.iter().filter(|(_, is_taken)| *is_taken).map(|&(name, _)| (name, true)));
        methods::check(method, &all, session)
    }
}

impl Entity<'_> {
    pub fn address(&self) -> Address {
        Address::entity(self.set, &self.key)
    }

    pub fn related(&self, association: &str) -> Address {
        Address::Related {
            set: self.set.name.clone(),
            key: self.key.clone(),
            association: association.to_owned(),
        }
    }
}

impl<'a> Segment<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        let mut pieces = text.split(';');
        let raw = pieces.next().unwrap_or_default();
        let pair = |piece: &str| -> Result<(String, String)> {
            let (name, value) = piece.split_once('=').unwrap_or((piece, ""));
            Ok((decode_segment(name)?, decode_segment(value)?))
        };
        let matrix = pieces.filter(|piece| !piece.is_empty()).map(pair).collect::<Result<_>>()?;
        Ok(Self { raw, name: decode_segment(raw)?, matrix })
    }

    /// Ignoring a matrix parameter, such as a tenant's id, would reach more rows than the request
    /// asks for.
    fn check_has_no_matrix(&self) -> Result<()> {
        let Some((name, _)) = self.matrix.first() else { return Ok(()) };
        let detail =
            format!("`{}` takes no matrix parameter `{}`.", excerpt(&self.name), excerpt(name));
        Err(Error::new(Code::UnknownParameter, detail)
            .hint("Write a semicolon that is in a key as %3B."))
    }
}

/// `None` if the word is no version, and so must be the unit.
fn parse_version(word: &str, unit: &str) -> Result<Option<Version>> {
    let is_numbered = word
        .strip_prefix('v')
        .is_some_and(|number| number.parse::<f32>().is_ok_and(f32::is_finite));
    match word {
        "v1.0" => Ok(Some(Version::One)),
        "v2.0" | "latest" => Ok(Some(Version::Two)),
        _ if is_numbered && word != unit => {
            let error = Error::new(
                Code::InvalidParameter,
                format!("There is no version `{}`.", excerpt(word)),
            );
            Err(error.hint("Use v1.0, v2.0 or latest.").numbered(UNKNOWN_VERSION))
        }
        _ => Ok(None),
    }
}
