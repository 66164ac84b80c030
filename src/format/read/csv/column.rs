//! What a name in the header stands for.

use std::sync::Arc;

use crate::catalog::{Catalog, EntitySet, Property};
use crate::operation::BodyOptions;

#[derive(Clone, Copy)]
pub struct Names<'s> {
    pub catalog: &'s Catalog,
    pub set: &'s EntitySet,
    pub options: &'s BodyOptions,
}

pub enum Column<'s> {
    /// A property, after the names of the to-ones that lead to it.
    Property(Vec<&'s str>, &'s Arc<Property>),
    /// A column that the dialect adds, such as links.
    Ignored,
    /// A column with no name, whose fields must be empty.
    Unnamed,
}

impl<'s> Names<'s> {
    /// A property of the set, or with a name such as `customer/email` a property of a to-one.
    pub fn column(self, name: &str) -> Option<Column<'s>> {
        let (mut set, mut rest, mut path) = (self.set, name, Vec::new());
        loop {
            let usable = set.named_properties().filter(|it| path.is_empty() || it.is_shown());
            if let Some(property) = find(rest, usable.map(|it| (it.name.as_str(), it)).collect()) {
                return Some(Column::Property(path, property));
            }
            if (self.options.is_own_member)(set, rest) {
                return Some(Column::Ignored);
            }
            let (first, others) = rest.split_once('/')?;
            let to_ones = set.associations.iter().filter(|it| it.multiplicity.is_single());
            let names = to_ones.flat_map(|it| it.names().map(move |name| (name.as_str(), it)));
            let association = find(first, names.collect())?;
            path.push(association.name.as_str());
            (set, rest) = (self.catalog.get(association.target), others);
        }
    }

    pub fn is_property(self, name: &str) -> bool {
        matches!(self.column(name), Some(Column::Property(..)))
    }
}

/// Finds by the exact name, or else the only item whose name differs just in case and in the spaces
/// around it.
fn find<'s, T>(name: &str, items: Vec<(&str, &'s Arc<T>)>) -> Option<&'s Arc<T>> {
    let normalize = |name: &str| {
        name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').to_lowercase()
    };
    let exactly = |name: &str| items.iter().find(|item| item.0 == name).map(|item| item.1);
    exactly(name).or_else(|| exactly(name.trim())).or_else(|| {
        let name = normalize(name);
        let mut alike = items.iter().filter(|item| normalize(item.0) == name).map(|item| item.1);
        let first = alike.next()?;
        alike.all(|other| Arc::ptr_eq(other, first)).then_some(first)
    })
}
