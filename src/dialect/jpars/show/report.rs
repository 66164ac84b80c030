//! A row of a query that gives columns and no entities.

use std::fmt::Write;
use std::sync::Arc;

use super::link::own_links;
use super::locator::Locator;
use super::{Out, write_value};
use crate::catalog::{EntitySet, Permission, Property};
use crate::dialect::jpars::model::free_name;
use crate::dialect::jpars::unit::{Unit, Version};
use crate::error::Result;
use crate::format::field_at;
use crate::plan::Selection;
use crate::value::{Kind, Row, Sink, Type, content};

pub struct Report {
    columns: Vec<(Arc<Property>, Option<Nested>)>,
    links_name: Option<String>,
}

/// A column that is a whole row of a set.
struct Nested {
    /// Each with the index of its field.
    attributes: Vec<(usize, Arc<Property>)>,
    /// The name of its links, in version 2.
    links: Option<(String, Locator)>,
}

impl Report {
    pub fn new(unit: &Unit<'_>, selection: &Selection) -> Self {
        let shown = &selection.projection.properties[..selection.projection.shown];
        Self {
            columns: shown
                .iter()
                .map(|column| (column.clone(), Nested::new(unit, &column.value_type)))
                .collect(),
            links_name: (unit.version == Version::Two).then(|| free_name(selection.set(), "links")),
        }
    }

    pub fn write_members(
        &self,
        row: &Row,
        reached_at: Option<&str>,
        out: &mut Out<'_>,
    ) -> Result<()> {
        let mut next_cell = row.cursor();
        for (column, nested) in &self.columns {
            let (name, value_type, cell) = (&column.name, &column.value_type, next_cell()?);
            match (content(cell, value_type)?, nested, &value_type.kind) {
                (Some(record), Some(nested), _) => nested.write(name, record, out)?,
                (Some(bytes), _, Kind::Bytes) => out.string(name, &hex(bytes)),
                _ => write_value(name, cell, value_type, out)?,
            }
        }
        if let Some(name) = self.links_name.as_ref().filter(|_| reached_at.is_some()) {
            out.links(name, own_links(reached_at, None));
        }
        Ok(())
    }
}

impl Nested {
    fn new(unit: &Unit<'_>, value_type: &Type) -> Option<Self> {
        let (set, Kind::Composite(fields)) = (entity_in(unit, value_type)?, &value_type.kind)
        else {
            return None;
        };
        let index_of = |property: &Arc<Property>| {
            fields.iter().position(|field| field.name == property.column)
        };
        let attribute = |property: &Arc<Property>| Some((index_of(property)?, property.clone()));
        let mut attributes: Vec<_> = unit.attributes(set).filter_map(attribute).collect();
        attributes.sort_by(|(_, one), (_, other)| one.name.cmp(&other.name));
        let links = (unit.version == Version::Two)
            .then(|| (free_name(set, "links"), Locator::new(unit, set, index_of)));
        Some(Self { attributes, links })
    }

    fn write(&self, name: &str, record: &[u8], out: &mut Out<'_>) -> Result<()> {
        out.member(name);
        out.begin_object();
        for (index, property) in &self.attributes {
            write_value(&property.name, field_at(record, *index)?, &property.value_type, out)?;
        }
        if let Some((name, locator)) = &self.links {
            let url = locator.url(|index| field_at(record, index))?;
            out.links(name, own_links(url.as_deref(), url.as_deref()));
        }
        out.end_object();
        Ok(())
    }
}

/// The set whose rows have this type.
pub fn entity_in<'u>(unit: &Unit<'u>, value_type: &Type) -> Option<&'u Arc<EntitySet>> {
    let is_row = matches!(value_type.kind, Kind::Composite(_));
    is_row
        .then(|| unit.catalog.set_of_relation(&value_type.name))?
        .filter(|set| set.offers(Permission::Read))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::with_capacity(2 * bytes.len()), |mut hex, byte| {
        let _ = write!(hex, "{byte:02X}");
        hex
    })
}
