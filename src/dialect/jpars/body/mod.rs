//! The graph of entities in a body, in JSON or XML.

mod actions;
mod collection;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod partner;
mod reference;
mod xml;

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::show::Syntax;
use super::unit::Unit;
use crate::catalog::{Catalog, EntitySet, Permission};
use crate::dialect::kit::media::Media;
use crate::dialect::kit::{Request, negotiate};
use crate::engine::Session;
use crate::error::{Code, Error, Place, Result};
use crate::format::read::{Element, valid_json};
use crate::operation::{Address, BodyOptions, Change, Check, Entities, Input, Intent, Query, Take};
use actions::{ActionResolver, ParentRelationship};

pub use actions::Purpose;
pub use partner::Partner;

pub struct Graph<'a> {
    unit: &'a Unit<'a>,
    session: &'a Session,
    root: Root<'a>,
    purpose: Purpose,
    through: ParentRelationship<'a>,
    pub partner: Option<Partner<'a>>,
    /// Set by `read`: the types that had an entity which is new because its key is 0.
    zero_key_types: RefCell<BTreeSet<String>>,
}

enum Root<'a> {
    Json(&'a str),
    Xml(Element),
}

impl<'a> Graph<'a> {
    pub fn parse(
        unit: &'a Unit<'a>,
        session: &'a Session,
        request: &Request<'_>,
        text: &'a str,
        purpose: Purpose,
        through: ParentRelationship<'a>,
    ) -> Result<Self> {
        let root = match syntax(request, text)? {
            Syntax::Json => Root::Json(valid_json(text, request.limits.nesting)?),
            Syntax::Xml => Root::Xml(Element::parse(text, request.limits.nesting)?),
        };
        Ok(Self {
            unit,
            session,
            root,
            purpose,
            through,
            partner: None,
            zero_key_types: RefCell::default(),
        })
    }

    pub fn to_change(&self) -> Change<'_> {
        let only_adds = self.purpose == Purpose::Persist;
        let options = BodyOptions { keeps_identities: true, only_adds, ..BodyOptions::default() };
        Change::Save { intent: Intent::AsMarked, entities: self, options }
    }
}

impl Entities for Graph<'_> {
    fn is_list(&self) -> bool {
        match &self.root {
            Root::Json(json) => json.starts_with('['),
            Root::Xml(root) => root.name == "List",
        }
    }

    fn read(
        &self,
        _: &Catalog,
        set: &EntitySet,
        _: &BodyOptions,
        take: &mut Take<'_>,
    ) -> Result<()> {
        let mut resolver = ActionResolver::new(self.unit, self.purpose, self.session.tally());
        let mut one = |place: Place, input: Input<'_>| {
            let mut marked =
                resolver.root(set, input, self.through).map_err(|error| error.at(place))?;
            if let Some(partner) = &self.partner {
                partner.link(set, &mut marked);
            }
            take(Ok((place, marked)))
        };
        let from_xml = |element| xml::named_entity(self.unit, set, element);
        match &self.root {
            Root::Json(json) if self.is_list() => {
                for (number, item) in (1..).zip(Input::Json(json).items().into_iter().flatten()) {
                    one(Place::Row(number), item)?;
                }
            }
            Root::Json(json) => one(Place::Whole, Input::Json(json))?,
            Root::Xml(root) if self.is_list() => {
                for (number, item) in (1..).zip(&root.children) {
                    one(Place::Row(number), from_xml(item)?)?;
                }
            }
            Root::Xml(root) => one(Place::Whole, from_xml(root)?)?,
        }
        self.zero_key_types.replace(resolver.zero_key_types);
        Ok(())
    }

    /// If a stored entity has the key 0, a body with that key could mean either that entity or a
    /// new one, and is refused.
    fn checks(&self) -> Vec<Check> {
        let check = |name: &String| {
            let set =
                self.unit.entity_type(name).ok().filter(|set| set.offers(Permission::Read))?;
            let detail =
                format!("The key 0 stands for a new `{name}`, but a stored entity has that key.");
            let otherwise = Error::new(Code::BadBody, detail)
                .hint("To create an entity, leave out the key. To change the entity whose key is 0, use a named query.");
            Some(Check::Absent {
                address: Address::entity(set, &["0".into()]),
                query: Query::default(),
                otherwise,
            })
        };
        self.zero_key_types.borrow().iter().filter_map(check).collect()
    }
}

/// EclipseLink reads a body in the syntax of `Accept`. So if `Accept` and `Content-Type` differ,
/// the body's first character decides.
fn syntax(request: &Request<'_>, text: &str) -> Result<Syntax> {
    let headers = request.headers;
    let declared = match negotiate::body_media(headers) {
        Some(Media::Json) => Some(Syntax::Json),
        Some(Media::Xml) => Some(Syntax::Xml),
        _ if negotiate::content_type(headers).is_none() => None,
        _ => {
            return Err(negotiate::unsupported_body(
                headers,
                "An entity",
                "application/json, or application/xml",
            ));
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
