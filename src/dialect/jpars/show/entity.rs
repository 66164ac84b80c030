//! An entity: its attributes, and links in place of what it is related to.

use std::sync::Arc;

use super::link::own_links;
use super::locator::Locator;
use super::{Link, Out, write_value};
use crate::catalog::{Association, EntitySet, Property};
use crate::dialect::jpars::model::{element_name, free_name, has_member};
use crate::dialect::jpars::parameters::Fields;
use crate::dialect::jpars::unit::{Unit, Version};
use crate::dialect::kit::percent::encode_segment;
use crate::error::Result;
use crate::operation::{Select, Selected};
use crate::plan::{Expansion, Selection};
use crate::value::{Cell, Elements, Row, Sink, unexpected_type};

/// Where each member is in a row, worked out once for all rows.
pub struct Layout {
    version: Version,
    pub element: String,
    has_own_type: bool,
    locator: Locator,
    /// In the order in which they are written.
    members: Vec<Member>,
    /// In version 1, the name of the list of relationships, and in version 2 that of the links.
    links_name: Option<String>,
}

enum Member {
    Attribute {
        index: usize,
        property: Arc<Property>,
        /// For a foreign key, the to-ones. It is shown only if none leads to an entity that the caller
        /// can see, so that a merge of what was read keeps it.
        stand_ins: Vec<usize>,
    },
    /// The place of the list of relationships.
    Relationships,
    Relationship(Relationship),
}

struct Relationship {
    name: String,
    segment: String,
    is_single: bool,
    is_member: bool,
    /// Of its cell, if it has one.
    index: Option<usize>,
    /// `None` if the cell only says whether there is any entity.
    target: Option<Locator>,
}

/// What must be fetched for the members that `fields` has.
pub fn select_for(unit: &Unit<'_>, set: &EntitySet, fields: &Fields) -> Select {
    let names = unit.attributes(set).map(|property| &property.name).filter(|name| fields.has(name));
    let mut select = Select::properties(names.cloned());
    for association in set.associations.iter().filter(|association| fields.has(&association.name)) {
        let (is_member, is_single) =
            (unit.is_member(set, association), association.multiplicity.is_single());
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
    /// For a selection that was planned from [`select_for`].
    pub fn new(unit: &Unit<'_>, selection: &Selection, fields: &Fields) -> Self {
        let (set, projection) = (selection.set(), &selection.projection);
        let expansion = |association: &Arc<Association>| -> Option<(usize, &Expansion)> {
            (projection.properties.len()..)
                .zip(&projection.expansions)
                .find(|(_, each)| each.name == association.name)
        };
        let mut members = Vec::new();
        for (index, property) in
            projection.properties.iter().enumerate().filter(|(_, it)| it.is_shown())
        {
            let to_ones: Vec<_> = unit.standing_for(set, property).collect();
            let stand_ins: Vec<usize> = to_ones
                .iter()
                .filter(|it| unit.is_member(set, it))
                .filter_map(|it| Some(expansion(it)?.0))
                .collect();
            if fields.has(&property.name) && to_ones.is_empty() == stand_ins.is_empty() {
                members.push(Member::Attribute { index, property: property.clone(), stand_ins });
            }
        }
        members.extend((unit.version == Version::One).then_some(Member::Relationships));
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
                    .map(|(_, it)| Locator::of_selection(unit, &it.selection)),
            }));
        }
        members.sort_by(|one, other| one.rank(unit.version).cmp(&other.rank(unit.version)));
        let links_name =
            free_name(set, if unit.version == Version::One { "_relationships" } else { "links" });
        Self {
            version: unit.version,
            element: element_name(unit.type_name(set)),
            has_own_type: has_member(set, "type"),
            locator: Locator::of_selection(unit, selection),
            members,
            links_name: Some(links_name).filter(|name| fields.has(name)),
        }
    }

    /// Among the items of version 2, an entity says what it is.
    pub fn write_type(&self, out: &mut Out<'_>) {
        if !self.has_own_type || matches!(out, Out::Xml(_)) {
            out.attribute("xsi:type", &self.element);
        }
    }

    /// `reached_at` is the URL of the request, if the entity is all of the answer.
    pub fn write_members(
        &self,
        row: &Row,
        reached_at: Option<&str>,
        out: &mut Out<'_>,
    ) -> Result<()> {
        let cells = row.cells()?;
        let cell = |index: usize| cells.get(index).copied().ok_or_else(unexpected_type);
        let url = self.locator.url(cell)?;
        for member in &self.members {
            match member {
                Member::Attribute { index, property, stand_ins } => {
                    if stand_ins.iter().all(|&to_one| !leads_anywhere(&cells, to_one)) {
                        write_value(&property.name, cell(*index)?, &property.value_type, out)?;
                    }
                }
                Member::Relationships => self.write_relationships(&cells, url.as_deref(), out),
                Member::Relationship(relationship) => {
                    match (relationship.index.filter(|_| relationship.is_member), self.version) {
                        (Some(index), Version::One) => {
                            relationship.write_references(cell(index)?, out)?
                        }
                        (Some(index), Version::Two) if leads_anywhere(&cells, index) => {
                            relationship.write_links(cell(index)?, url.as_deref(), out)?
                        }
                        _ => {}
                    }
                }
            }
        }
        if let (Version::Two, Some(name)) = (self.version, &self.links_name) {
            out.links(name, own_links(reached_at.or(url.as_deref()), url.as_deref()));
        }
        Ok(())
    }

    /// A to-one that is null has none, as its link would lead to a 404.
    fn write_relationships(&self, cells: &[Cell<'_>], url: Option<&str>, out: &mut Out<'_>) {
        let Some(name) = &self.links_name else { return };
        out.list(name, |out| {
            for member in &self.members {
                if let (Member::Relationship(each), Some(url)) = (member, url)
                    && (!each.is_single
                        || each.index.is_some_and(|index| leads_anywhere(cells, index)))
                {
                    out.reference(Link::new(&each.name, &format!("{url}{}", each.segment)));
                }
            }
        });
    }
}

impl Member {
    /// By name, and last what is only links: in version 2 the to-manys, in version 1 all relationships.
    fn rank(&self, version: Version) -> (u8, &str) {
        match self {
            Self::Attribute { property, .. } => (0, &property.name),
            Self::Relationship(each) if each.is_single && version == Version::Two => {
                (0, &each.name)
            }
            Self::Relationships => (1, ""),
            Self::Relationship(each) => (2, &each.name),
        }
    }
}

impl Relationship {
    fn write_references(&self, cell: Cell<'_>, out: &mut Out<'_>) -> Result<()> {
        let (Some(target), Some(bytes)) = (&self.target, cell.bytes) else { return Ok(()) };
        if self.is_single {
            if let Some(url) = target.url_of_record(cell)? {
                out.member(&self.name);
                out.reference(Link::new("self", &url).by("GET"));
            }
            return Ok(());
        }
        let mut records = Elements::new(bytes)?;
        out.member(&self.name);
        out.begin_array();
        for _ in 0..records.length() {
            if let Some(url) = target.url_of_record(records.next_cell()?)? {
                out.reference(Link::new("self", &url).by("GET"));
            }
        }
        out.end_array();
        Ok(())
    }

    fn write_links(
        &self,
        cell: Cell<'_>,
        owner_url: Option<&str>,
        out: &mut Out<'_>,
    ) -> Result<()> {
        let own = owner_url.map(|url| format!("{url}{}", self.segment));
        let target =
            self.target.as_ref().map(|target| target.url_of_record(cell)).transpose()?.flatten();
        out.nested(&self.name, |out| {
            out.links("links", own_links(own.as_deref(), target.as_deref().or(own.as_deref())))
        });
        Ok(())
    }
}

/// For the cell of a probe, which is a boolean, or that of a to-one, which is a record or null.
fn leads_anywhere(cells: &[Cell<'_>], index: usize) -> bool {
    cells.get(index).is_some_and(|cell| !matches!(cell.bytes, None | Some([0])))
}
