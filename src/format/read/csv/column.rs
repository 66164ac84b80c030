//! What a name in the header stands for.

use std::sync::Arc;

use super::options::FileOptions;
use crate::catalog::{Catalog, EntitySet, Property};
use crate::operation::BodyOptions;

#[derive(Clone, Copy)]
pub struct Names<'s> {
    pub catalog: &'s Catalog,
    pub set: &'s EntitySet,
    pub options: &'s BodyOptions,
    pub file: &'s FileOptions,
}

pub enum Column<'s> {
    /// A property, after the names of the to-ones that lead to it.
    Property(Vec<&'s str>, &'s Arc<Property>),
    /// A column that the request leaves out, or that the dialect adds, such as links.
    Ignored,
    /// A column with no name, whose fields must be empty.
    Unnamed,
    /// A column with no name in which pandas or R count the rows.
    RowNumber { first: usize },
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
            let to_ones = set.association_names().filter(|(_, it)| it.multiplicity.is_single());
            let names = to_ones.map(|(name, it)| (name.as_str(), it));
            let association = find(first, names.collect())?;
            path.push(association.name.as_str());
            (set, rest) = (self.catalog.get(association.target), others);
        }
    }

    pub fn is_property(self, name: &str) -> bool {
        matches!(self.column(name), Some(Column::Property(..)))
            || self.file.mapped.iter().any(|(header, _)| is_alike(header, name))
    }
}

/// Whether two names differ only in letter case and in what is between their words.
pub fn is_alike(one: &str, other: &str) -> bool {
    letters(one).eq(letters(other))
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    let is_separator = |c: &char| c.is_whitespace() || "_-.\u{feff}".contains(*c);
    name.chars().filter(move |c| !is_separator(c)).flat_map(char::to_lowercase)
}

/// Finds by the exact name, or else the only item whose name differs just in case and in the spaces
/// around it, or else the only item whose name [is alike](is_alike).
fn find<'s, T>(name: &str, items: Vec<(&str, &'s Arc<T>)>) -> Option<&'s Arc<T>> {
    let normalize = |name: &str| {
        name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').to_lowercase()
    };
    let exactly = |name: &str| items.iter().find(|item| item.0 == name).map(|item| item.1);
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut fitting = items.iter().filter(|item| fits(item.0)).map(|item| item.1);
        let first = fitting.next()?;
        fitting.all(|other| Arc::ptr_eq(other, first)).then_some(first)
    };
    let normalized = normalize(name);
    exactly(name)
        .or_else(|| exactly(name.trim()))
        .or_else(|| only(&|own| normalize(own) == normalized))
        .or_else(|| letters(name).next().and_then(|_| only(&|own| is_alike(own, name))))
}
