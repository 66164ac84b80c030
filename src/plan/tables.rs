//! The set being read, and the to-ones that its filters and sort keys reach through.

use std::sync::Arc;

use super::{Link, Planner};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Result};

/// The time to plan a statement grows steeply with its joins.
const MAX_JOINS: usize = 32;

/// Table 0 is the root, and table `n` is the target of join `n - 1`.
#[derive(Debug)]
pub struct Tables {
    root: Arc<EntitySet>,
    pub joins: Vec<Join>,
}

#[derive(Debug)]
pub struct Join {
    pub from: usize,
    pub link: Link,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub table: usize,
    pub property: Arc<Property>,
}

impl Column {
    pub fn of_root(property: &Arc<Property>) -> Self {
        Self { table: 0, property: property.clone() }
    }
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table && Arc::ptr_eq(&self.property, &other.property)
    }
}

impl Tables {
    pub(super) fn new(root: Arc<EntitySet>) -> Self {
        Self { root, joins: Vec::new() }
    }

    pub fn root(&self) -> &Arc<EntitySet> {
        &self.root
    }

    fn set(&self, table: usize) -> &EntitySet {
        table.checked_sub(1).map_or(&self.root, |join| &self.joins[join].link.target)
    }

    fn join(&mut self, from: usize, link: Link) -> Result<usize> {
        let same = |join: &Join| -> bool {
            join.from == from && Arc::ptr_eq(&join.link.association, &link.association)
        };
        if let Some(index) = self.joins.iter().position(same) {
            return Ok(index + 1);
        }
        if self.joins.len() == MAX_JOINS {
            let detail = format!("The filters and sort keys follow over {MAX_JOINS} associations.");
            return Err(Error::new(Code::TooComplex, detail));
        }
        self.joins.push(Join { from, link });
        Ok(self.joins.len())
    }
}

impl Planner<'_> {
    pub(super) fn column(&self, tables: &mut Tables, path: &[String]) -> Result<Column> {
        let Some((property, associations)) = path.split_last() else {
            return Err(Error::new(Code::InvalidPath, "A path names no property."));
        };
        self.check_depth(associations.len())?;
        let mut table = 0;
        for name in associations {
            let link = Link::new(self.catalog, tables.set(table).association(name)?);
            if !link.is_single() {
                let detail = format!("`{name}` leads to many entities; a path follows to-ones.");
                return Err(Error::new(Code::InvalidPath, detail));
            }
            table = tables.join(table, link)?;
        }
        Ok(Column { table, property: tables.set(table).property(property)?.clone() })
    }

    pub(super) fn check_depth(&self, depth: usize) -> Result<()> {
        if depth <= self.max_depth {
            return Ok(());
        }
        let detail = format!("A path or an expansion may be {} associations deep.", self.max_depth);
        Err(Error::new(Code::TooDeep, detail))
    }
}
