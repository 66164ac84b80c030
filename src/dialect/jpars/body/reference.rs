//! Entities that are passed by reference. Only the end of a link counts, and nothing is fetched.

use crate::catalog::EntitySet;
use crate::dialect::jpars::key;
use crate::dialect::jpars::model::has_member;
use crate::dialect::jpars::unit::Unit;
use crate::dialect::kit::percent::decode_segment;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Input, Members};

/// An entity is read with a link for itself and one for each relationship. Links beyond this limit
/// are ignored.
const MAX_LINKS: usize = 1 << 15;

pub enum Reference {
    Entity(Vec<String>),
    /// A link to a relationship, which stands for the relationship's current value.
    Relationship,
}

/// `None` for an entity that is passed by value.
pub fn find(unit: &Unit<'_>, set: &EntitySet, members: &Members<'_>) -> Result<Option<Reference>> {
    let member =
        |name: &str| members.iter().find(|(own, _)| own == name).map(|(_, input)| input.clone());
    let (name, links) = match (member("_link"), member("links")) {
        (Some(link), _) => ("_link", vec![link]),
        (None, Some(links)) => (
            "links",
            links.into_items().map_or_else(|one| vec![one], |all| all.take(MAX_LINKS).collect()),
        ),
        (None, None) => return Ok(None),
    };
    if links.is_empty() || links.iter().all(Input::is_null) {
        return Ok(None);
    }

    let text = |link: &Members<'_>, name: &str| {
        Some(link.iter().find(|(own, _)| own == name)?.1.as_written().into_owned())
    };
    let with_rel = |rel: &str| {
        let mut all = links.iter().cloned().filter_map(Input::into_members);
        all.find(|link| name == "_link" || text(link, "rel").as_deref() == Some(rel))
    };
    let href =
        with_rel("canonical").or_else(|| with_rel("self")).and_then(|link| text(&link, "href"));
    let missing = || {
        Error::new(
            Code::BadBody,
            format!("`{name}` has no `href` of a `self` or `canonical` link."),
        )
    };
    match href.ok_or_else(missing).and_then(|href| parse(unit, set, &href)) {
        Err(_) if has_member(set, name) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn parse(unit: &Unit<'_>, set: &EntitySet, href: &str) -> Result<Reference> {
    let path = href.split(['?', '#']).next().unwrap_or_default();
    let segments = path.strip_suffix('/').unwrap_or(path).rsplit('/');
    let last: Vec<&str> =
        segments.take(4).map(|segment| segment.split(';').next().unwrap_or_default()).collect();
    match last[..] {
        [key, type_name, "entity", ..] if decode_segment(type_name)? == unit.type_name(set) => {
            key::parse(unit, key, set).map(Reference::Entity)
        }
        [_, _, _, "entity"] => Ok(Reference::Relationship),
        _ => {
            let error = Error::new(
                Code::BadBody,
                format!("The link `{}` is not to a `{}`.", excerpt(href), unit.type_name(set)),
            );
            Err(error.hint(format!(
                "The link must end in /entity/{}/ and the key.",
                unit.type_name(set)
            )))
        }
    }
}
