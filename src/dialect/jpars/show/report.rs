//! A row of a query that gives columns and no entities.

use std::fmt::Write;
use std::sync::Arc;

use super::link::own_links;
use super::url_template::UrlTemplate;
use super::{Writer, write_value};
use crate::catalog::{EntitySet, Permission, Property};
use crate::dialect::jpars::model::unused_name;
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
    /// Each attribute with the index of its field in the record.
    attributes: Vec<(usize, Arc<Property>)>,
    /// In version 2, the name of the links member and the template for the entity's URL.
    links: Option<(String, UrlTemplate)>,
}

impl Report {
    pub fn new(unit: &Unit<'_>, selection: &Selection) -> Self {
        let shown = &selection.projection.properties[..selection.projection.shown];
        Self {
            columns: shown
                .iter()
                .map(|column| (column.clone(), Nested::new(unit, &column.value_type)))
                .collect(),
            links_name: (unit.version == Version::Two)
                .then(|| unused_name(selection.set(), "links")),
        }
    }

    pub fn write_members(
        &self,
        row: &Row,
        request_url: Option<&str>,
        out: &mut Writer<'_>,
    ) -> Result<()> {
        let mut next_cell = row.cursor();
        for (column, nested) in &self.columns {
            let Property { name, value_type, .. } = &**column;
            let cell = next_cell()?;
            match (content(cell, value_type)?, nested, &value_type.kind) {
                (Some(record), Some(nested), _) => nested.write(name, record, out)?,
                (Some(bytes), _, Kind::Bytes) => out.string(name, &hex(bytes)),
                _ => write_value(name, cell, value_type, out)?,
            }
        }
        if request_url.is_some()
            && let Some(name) = &self.links_name
        {
            out.links(name, own_links(request_url, None));
        }
        Ok(())
    }
}

impl Nested {
    fn new(unit: &Unit<'_>, value_type: &Type) -> Option<Self> {
        let set = entity_in(unit, value_type)?;
        let Kind::Composite(fields) = &value_type.kind else { return None };
        let index_of = |property: &Arc<Property>| {
            fields.iter().position(|field| field.name == property.column)
        };
        let attribute = |property: &Arc<Property>| Some((index_of(property)?, property.clone()));
        let mut attributes: Vec<_> = unit.attributes(set).filter_map(attribute).collect();
        attributes.sort_by(|(_, one), (_, other)| one.name.cmp(&other.name));
        let links = (unit.version == Version::Two)
            .then(|| (unused_name(set, "links"), UrlTemplate::new(unit, set, index_of)));
        Some(Self { attributes, links })
    }

    fn write(&self, name: &str, record: &[u8], out: &mut Writer<'_>) -> Result<()> {
        out.member(name);
        out.begin_object();
        for (index, property) in &self.attributes {
            write_value(&property.name, field_at(record, *index)?, &property.value_type, out)?;
        }
        if let Some((name, url_template)) = &self.links {
            let url = url_template.url(|index| field_at(record, index))?;
            out.links(name, own_links(url.as_deref(), url.as_deref()));
        }
        out.end_object();
        Ok(())
    }
}

/// The set whose rows have this type.
pub fn entity_in<'u>(unit: &Unit<'u>, value_type: &Type) -> Option<&'u Arc<EntitySet>> {
    if !matches!(value_type.kind, Kind::Composite(_)) {
        return None;
    }
    unit.catalog.set_of_relation(&value_type.name).filter(|set| set.offers(Permission::Read))
}

fn hex(bytes: &[u8]) -> String {
    let mut hex = String::with_capacity(2 * bytes.len());
    for byte in bytes {
        let _ = write!(hex, "{byte:02X}");
    }
    hex
}
