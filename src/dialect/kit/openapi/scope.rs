//! Which sets a document describes.

use std::collections::BTreeSet;

use crate::catalog::Catalog;
use crate::error::Result;

#[derive(Default)]
pub enum Scope {
    #[default]
    Whole,
    Only(BTreeSet<String>),
}

impl Scope {
    /// Reads comma-separated lists of names. Each name must be that of a set, or be among `others`.
    pub fn of_lists(lists: &[String], catalog: &Catalog, others: &[&str]) -> Result<Self> {
        let mut names = BTreeSet::new();
        for list in lists {
            // A name with a comma must have a parameter to itself.
            let items = list.splitn(if catalog.has_set(list) { 1 } else { usize::MAX }, ',');
            for name in items.filter(|name| !name.is_empty()) {
                if !others.contains(&name) {
                    catalog.set(name)?;
                }
                names.insert(name.to_owned());
            }
        }
        Ok(Self::Only(names))
    }

    pub fn has(&self, name: &str) -> bool {
        match self {
            Self::Whole => true,
            Self::Only(names) => names.contains(name),
        }
    }
}
