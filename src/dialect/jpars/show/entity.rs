//! An entity: its attributes, and links in place of what it is related to.

use std::sync::Arc;

use super::link::own_links;
use super::out::Syntax;
use super::url_template::UrlTemplate;
use super::{Link, Writer, write_value};
use crate::catalog::{Association, EntitySet, Property};
use crate::dialect::jpars::definition::{JpaRsProperty, JpaRsSet};
use crate::dialect::jpars::model::{element_name, has_member, unused_name};
use crate::dialect::jpars::parameters::Fields;
use crate::dialect::jpars::unit::{Unit, Version};
use crate::dialect::kit::Namespace;
use crate::dialect::kit::percent::encode_segment;
use crate::error::Result;
use crate::operation::{Select, Selected};
use crate::plan::{Expansion, Selection};
use crate::value::{Cell, Elements, Row, Sink, unexpected_type};

/// Where each member is in a row, worked out once for all rows.
pub struct Layout {
    version: Version,
    element: String,
    /// The XML namespaces that the root declares.
    pub namespaces: Vec<String>,
    /// The index of the root's own namespace.
    root_namespace: Option<usize>,
    has_own_type: bool,
    url_template: UrlTemplate,
    /// In the order in which they are written, each with the index of its namespace.
    members: Vec<(Member, Option<usize>)>,
    /// In version 1, the name of the list of relationships, and in version 2 that of the links.
    links_name: Option<String>,
}

enum Member {
    Attribute {
        index: usize,
        property: Arc<Property>,
        /// For a foreign key's column, the cells of its to-ones. The column is shown only if none
        /// of them leads to an entity that the caller can see, so that merging what was read keeps
        /// the foreign key.
        replaced_by: Vec<usize>,
    },
    /// An element collection, which has a URL as a relationship has. Version 1 lists that URL among the
    /// relationships, and version 2 shows it in place of the values.
    Collection(Arc<Property>),
    /// The place of the list of relationships.
    Relationships,
    Relationship(Relationship),
}

struct Relationship {
    name: String,
    segment: String,
    is_single: bool,
    is_member: bool,
    /// The index of the relationship's cell, if it was fetched.
    index: Option<usize>,
    /// `None` if the cell only says whether there is any entity.
    target: Option<UrlTemplate>,
}

/// What must be fetched for the members that `fields` has.
pub fn select_for(unit: &Unit<'_>, set: &EntitySet, fields: &Fields) -> Select {
    let names = unit
        .attributes(set)
        .filter(|it| !unit.is_linked_collection(set, it))
        .map(|property| &property.name)
        .filter(|name| fields.has(name));
    let mut select = Select::properties(names.cloned());
    for association in set.associations.iter().filter(|association| fields.has(&association.name)) {
        let is_member = unit.is_member(set, association);
        let is_single = association.multiplicity.is_single();
        if is_member
            && !unit.target(association).key.is_empty()
            && (is_single || unit.version == Version::One)
        {
            select.expansion(&association.name).select = Select::nothing();
        } else if is_member || (is_single && !set.key.is_empty()) {
            select.items.push(Selected::Exists(association.name.clone()));
        }
    }
    select
}

impl Layout {
    /// `selection` must have been planned from [`select_for`].
    pub fn new(unit: &Unit<'_>, selection: &Selection, fields: &Fields) -> Self {
        let set = selection.set();
        let projection = &selection.projection;
        let expansion = |association: &Arc<Association>| -> Option<(usize, &Expansion)> {
            (projection.properties.len()..)
                .zip(&projection.expansions)
                .find(|(_, each)| each.name == association.name)
        };
        let mut members = Vec::new();
        for (index, property) in
            projection.properties.iter().enumerate().filter(|(_, it)| it.is_shown())
        {
            let to_ones: Vec<_> = unit.references_replacing(set, property).collect();
            let replaced_by: Vec<usize> = to_ones
                .iter()
                .filter(|it| unit.is_member(set, it))
                .filter_map(|it| Some(expansion(it)?.0))
                .collect();
            if fields.has(&property.name)
                && !unit.is_linked_collection(set, property)
                && to_ones.is_empty() == replaced_by.is_empty()
            {
                members.push(Member::Attribute { index, property: property.clone(), replaced_by });
            }
        }
        let is_collection = |it: &&Arc<Property>| match unit.version {
            Version::One => JpaRsProperty::of(it).element_collection,
            Version::Two => unit.is_linked_collection(set, it) && fields.has(&it.name),
        };
        members
            .extend(set.properties.iter().filter(is_collection).cloned().map(Member::Collection));
        if unit.version == Version::One {
            members.push(Member::Relationships);
        }
        for association in
            set.associations.iter().filter(|association| fields.has(&association.name))
        {
            let fetched = expansion(association);
            members.push(Member::Relationship(Relationship {
                name: association.name.clone(),
                segment: format!("/{}", encode_segment(&association.name)),
                is_single: association.multiplicity.is_single(),
                is_member: unit.is_member(set, association),
                index: fetched.map(|(index, _)| index),
                target: fetched
                    .filter(|(_, it)| !it.is_probe)
                    .map(|(_, it)| UrlTemplate::of_expansion(unit, it)),
            }));
        }
        members.sort_by(|one, other| one.rank(unit.version).cmp(&other.rank(unit.version)));
        let mut namespaces = Vec::new();
        let mut index_of = |own: Option<&Namespace>| {
            let Namespace(uri) =
                own.or(unit.model.namespace.as_ref()).filter(|it| !it.0.is_empty())?;
            if !namespaces.contains(uri) {
                namespaces.push(uri.clone());
            }
            namespaces.iter().position(|known| known == uri)
        };
        let defined =
            set.origin.and_then(|id| unit.catalog.table_of::<JpaRsSet>(unit.catalog.get(id)));
        let root_namespace = index_of(defined.and_then(|it| it.namespace.as_ref()));
        let qualified = |member: Member| {
            let namespace = match &member {
                Member::Attribute { property, .. } | Member::Collection(property) => {
                    index_of(JpaRsProperty::of(property).namespace.as_ref())
                }
                Member::Relationship(_) => index_of(None),
                Member::Relationships => None,
            };
            (member, namespace)
        };
        let members = members.into_iter().map(qualified).collect();
        let links_name =
            unused_name(set, if unit.version == Version::One { "_relationships" } else { "links" });
        Self {
            version: unit.version,
            element: element_name(unit.type_name(set)),
            namespaces,
            root_namespace,
            has_own_type: has_member(set, "type"),
            url_template: UrlTemplate::of_selection(unit, selection),
            members,
            links_name: fields.has(&links_name).then_some(links_name),
        }
    }

    /// Begins an entity that is all of the answer.
    pub fn begin_root<'b>(&self, syntax: Syntax, bytes: &'b mut Vec<u8>) -> Writer<'b> {
        let mut out = syntax.members(bytes);
        if syntax == Syntax::Xml {
            out.qualify(self.root_namespace);
            out.member(&self.element);
        }
        out.begin_object();
        out.declare(&self.namespaces);
        out
    }

    /// In the `items` of version 2, each entity states its type.
    pub fn write_type(&self, out: &mut Writer<'_>) {
        if !self.has_own_type || matches!(out, Writer::Xml(_)) {
            out.attribute("xsi:type", &self.element);
        }
    }

    /// `request_url` is the URL of the request, if the entity is all of the answer.
    pub fn write_members(
        &self,
        row: &Row,
        request_url: Option<&str>,
        out: &mut Writer<'_>,
    ) -> Result<()> {
        let cells = row.cells()?;
        let cell = |index: usize| cells.get(index).copied().ok_or_else(unexpected_type);
        let url = self.url_template.url(cell)?;
        for (member, namespace) in &self.members {
            out.qualify(*namespace);
            match member {
                Member::Collection(property) if self.version == Version::Two => {
                    let own =
                        url.as_ref().map(|url| format!("{url}/{}", encode_segment(&property.name)));
                    out.nested(&property.name, |out| {
                        out.links("links", own_links(own.as_deref(), own.as_deref()))
                    });
                }
                Member::Collection(_) => {}

                Member::Attribute { index, property, replaced_by } => {
                    if replaced_by.iter().all(|&to_one| !has_target(&cells, to_one)) {
                        write_value(&property.name, cell(*index)?, &property.value_type, out)?;
                    }
                }
                Member::Relationships => self.write_relationships(&cells, url.as_deref(), out),
                Member::Relationship(relationship) => {
                    if !relationship.is_member {
                        continue;
                    }
                    let Some(index) = relationship.index else { continue };
                    if self.version == Version::One {
                        relationship.write_references(cell(index)?, &cells, out)?;
                    } else if has_target(&cells, index) {
                        relationship.write_links(cell(index)?, &cells, url.as_deref(), out)?;
                    }
                }
            }
        }
        out.qualify(None);
        if self.version == Version::Two
            && let Some(name) = &self.links_name
        {
            out.links(name, own_links(request_url.or(url.as_deref()), url.as_deref()));
        }
        Ok(())
    }

    /// A null to-one gets no link, since the link would lead to a 404.
    fn write_relationships(&self, cells: &[Cell<'_>], url: Option<&str>, out: &mut Writer<'_>) {
        let Some(name) = &self.links_name else { return };
        out.list(name, |out| {
            let Some(url) = url else { return };
            for (member, _) in &self.members {
                match member {
                    Member::Relationship(each)
                        if !each.is_single
                            || each.index.is_some_and(|index| has_target(cells, index)) =>
                    {
                        out.reference(Link::new(&each.name, &[url, &each.segment].concat()));
                    }
                    Member::Collection(property) => {
                        out.reference(Link::new(
                            &property.name,
                            &format!("{url}/{}", encode_segment(&property.name)),
                        ));
                    }
                    _ => {}
                }
            }
        });
    }
}

impl Member {
    /// Members are sorted by name. Last come those that are only links: the to-manys in version 2,
    /// and all relationships in version 1.
    fn rank(&self, version: Version) -> (u8, &str) {
        match self {
            Self::Attribute { property, .. } => (0, &property.name),
            Self::Relationship(each) if each.is_single && version == Version::Two => {
                (0, &each.name)
            }
            Self::Relationships => (1, ""),
            Self::Collection(property) => (2, &property.name),
            Self::Relationship(each) => (2, &each.name),
        }
    }
}

impl Relationship {
    fn write_references(
        &self,
        cell: Cell<'_>,
        owner: &[Cell<'_>],
        out: &mut Writer<'_>,
    ) -> Result<()> {
        let (Some(target), Some(bytes)) = (&self.target, cell.bytes) else { return Ok(()) };
        if self.is_single {
            if let Some(url) = target.url_of_target(cell, owner)? {
                out.member(&self.name);
                out.reference(Link::new("self", &url).with_method("GET"));
            }
            return Ok(());
        }
        let mut records = Elements::new(bytes)?;
        out.member(&self.name);
        out.begin_array();
        for _ in 0..records.length() {
            if let Some(url) = target.url_of_target(records.next_cell()?, owner)? {
                out.reference(Link::new("self", &url).with_method("GET"));
            }
        }
        out.end_array();
        Ok(())
    }

    fn write_links(
        &self,
        cell: Cell<'_>,
        owner: &[Cell<'_>],
        owner_url: Option<&str>,
        out: &mut Writer<'_>,
    ) -> Result<()> {
        let own = owner_url.map(|url| [url, &self.segment].concat());
        let target = self
            .target
            .as_ref()
            .map(|target| target.url_of_target(cell, owner))
            .transpose()?
            .flatten();
        out.nested(&self.name, |out| {
            out.links("links", own_links(own.as_deref(), target.as_deref().or(own.as_deref())))
        });
        Ok(())
    }
}

/// The cell is either the boolean of an existence test, or a to-one's record or null.
fn has_target(cells: &[Cell<'_>], index: usize) -> bool {
    cells.get(index).is_some_and(|cell| !matches!(cell.bytes, None | Some([0])))
}
