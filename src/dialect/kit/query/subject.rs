//! The set that options are about. A parser looks at it only to let a property win over other readings of its name.

use crate::catalog::{Catalog, EntitySet};

#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub catalog: &'a Catalog,
    /// `None` after a name that is no association, which the planner will refuse.
    pub set: Option<&'a EntitySet>,
}

impl Subject<'_> {
    pub fn follow(self, association: &str) -> Self {
        let target = self.set.and_then(|set| set.find_association(association));
        Self { set: target.map(|it| &**self.catalog.get(it.target)), ..self }
    }

    /// How many names of the path it takes to reach a property. Any further names are inside its value.
    pub fn steps_to_property(mut self, path: &[String]) -> Option<usize> {
        for (steps, name) in (1..).zip(path) {
            if self.set?.find_property(name).is_some() {
                return Some(steps);
            }
            self = self.follow(name);
        }
        None
    }
}
