//! The graph of entities in a body, in JSON or XML.

#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod marking;
mod reference;
mod xml;

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::show::Syntax;
use super::unit::Unit;
use crate::catalog::{Association, EntitySet};
use crate::dialect::kit::{Request, negotiate};
use crate::error::{Code, Error, Place, Result, excerpt};
use crate::format::read::{Element, valid_json};
use crate::operation::Input;
use crate::plan::Planner;
use crate::plan::write::{BodyOptions, Entities, Take};
use crate::value::{self, Kind, Type};
use marking::Marking;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Persist,
    Merge,
}

/// The relationship that entities are given in, and the set that has it.
pub type Through<'a> = Option<(&'a EntitySet, &'a Association)>;

pub struct Graph<'a> {
    unit: &'a Unit<'a>,
    planner: Planner<'a>,
    root: Root<'a>,
    purpose: Purpose,
    through: Through<'a>,
    /// Once it has been read, the types of which an entity is new because its key is 0.
    pub zeroed: RefCell<BTreeSet<String>>,
}

enum Root<'a> {
    Json(&'a str),
    Xml(Element),
}

impl<'a> Graph<'a> {
    pub fn parse(
        unit: &'a Unit<'a>,
        planner: Planner<'a>,
        request: &Request<'_>,
        text: &'a str,
        purpose: Purpose,
        through: Through<'a>,
    ) -> Result<Self> {
        let root = match syntax(request, text)? {
            Syntax::Json => Root::Json(valid_json(text, request.limits.nesting)?),
            Syntax::Xml => Root::Xml(Element::parse(text, request.limits.nesting)?),
        };
        Ok(Self { unit, planner, root, purpose, through, zeroed: RefCell::default() })
    }
}

impl Entities for Graph<'_> {
    fn is_list(&self) -> bool {
        match &self.root {
            Root::Json(json) => json.starts_with('['),
            Root::Xml(root) => root.name == "List",
        }
    }

    fn read(&self, set: &EntitySet, _: BodyOptions, take: &mut Take<'_>) -> Result<()> {
        let mut marking = Marking::new(self.unit, self.purpose, self.planner.tally());
        let mut one = |place: Place, input: Input<'_>| {
            let marked = marking.root(set, input, self.through).map_err(|error| error.at(place))?;
            take(Ok((place, marked)))
        };
        let from_xml = |element| xml::named_entity(self.unit, set, element);
        match (&self.root, self.is_list()) {
            (Root::Json(json), false) => one(Place::Whole, Input::Json(json)),
            (Root::Json(json), true) => (1..)
                .zip(Input::Json(json).items().into_iter().flatten())
                .try_for_each(|(number, item)| one(Place::Row(number), item)),
            (Root::Xml(root), false) => one(Place::Whole, from_xml(root)?),
            (Root::Xml(root), true) => (1..)
                .zip(&root.children)
                .try_for_each(|(number, item)| one(Place::Row(number), from_xml(item)?)),
        }?;
        self.zeroed.replace(marking.zeroed);
        Ok(())
    }
}

/// EclipseLink goes by `Accept`, so where that and `Content-Type` differ, the body itself must tell.
fn syntax(request: &Request<'_>, text: &str) -> Result<Syntax> {
    let declared = match negotiate::content_type(request.headers)
        .map(|it| it.value().to_ascii_lowercase())
        .as_deref()
    {
        None => None,
        Some(known @ ("application/json" | "text/json" | "application/xml" | "text/xml")) => {
            Some(Syntax::of(known))
        }
        Some(other) => {
            let error = Error::new(
                Code::UnsupportedMediaType,
                format!("An entity cannot be sent as {}.", excerpt(other)),
            );
            return Err(
                error.hint("Add the header Content-Type: application/json, or application/xml.")
            );
        }
    };
    let accepted = Syntax::accepted(request.headers)?;
    Ok(match text.trim_ascii_start().as_bytes().first() {
        _ if declared == Some(accepted) => accepted,
        Some(b'<') => Syntax::Xml,
        Some(b'{' | b'[') => Syntax::Json,
        _ => declared.unwrap_or(accepted),
    })
}

/// Java gives every date a time and a zone. `None` if the value needs no change.
pub fn in_our_form(input: &Input<'_>, value_type: &Type) -> Option<Input<'static>> {
    let text = match value_type.kind {
        Kind::Timestamp => value::in_utc(&input.as_written())?,
        Kind::Date => {
            let written = input.as_written();
            let (date, rest) = written.trim_ascii().split_at_checked("YYYY-MM-DD".len())?;
            let zone = rest
                .strip_prefix("T00:00:00")
                .map_or(rest, |rest| rest.trim_start_matches(['.', '0']));
            (!rest.is_empty()
                && (zone.is_empty() || value::in_utc(&format!("{date}T00:00:00{zone}")).is_some()))
            .then(|| date.to_owned())?
        }
        _ => return None,
    };
    Some(Input::Text(text.into()))
}
