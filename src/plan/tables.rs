//! The set being read, and all that its conditions and sort keys reach from it.

use std::sync::Arc;

use super::relational::Embedding;
use super::{Call, Link, Term};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Result};
use crate::operation::Method;

/// The time to plan a statement grows steeply with its joins.
const MAX_TABLES: usize = 32;

/// Table 0 is the root.
#[derive(Debug)]
pub struct Tables {
    root: Arc<EntitySet>,
    /// Set if the root's rows are groups.
    pub grouping: Option<Box<Grouping>>,
    /// Set if the root's rows are the result of a call.
    pub call: Option<Arc<Call>>,
    /// The root's rows are those that the statement's own write or call has given.
    pub is_materialized: bool,
    pub all: Vec<Table>,
    /// The properties that the request adds to the root's own.
    pub computed: Vec<Computed>,
    /// The document and the query of the root's full-text search.
    pub(super) search: Option<Box<[Term; 2]>>,
}

#[derive(Clone, Debug)]
pub struct Computed {
    pub property: Arc<Property>,
    pub term: Term,
}

#[derive(Debug)]
pub enum Table {
    Root,
    /// A to-one, joined in the query or subquery that reads the table `head`.
    Joined {
        head: usize,
        from: usize,
        link: Link,
    },
    /// A to-many, read by a subquery.
    Related {
        from: usize,
        link: Link,
    },
    /// An array, read by a subquery.
    Elements,
    /// Related rows with a selection of their own.
    Embedded(Box<Embedding>),
}

/// A grouped query. Its columns are the keys and then the measures, in the order of the result
/// set's properties.
#[derive(Debug)]
pub struct Grouping {
    pub input: Matches,
    pub keys: Vec<Term>,
    pub measures: Vec<Measure>,
}

#[derive(Debug)]
pub enum Measure {
    CountRows,
    Of(Method, Term),
    CountValues(Term),
}

impl Measure {
    pub fn term(&self) -> Option<&Term> {
        match self {
            Self::CountRows => None,
            Self::Of(_, term) | Self::CountValues(term) => Some(term),
        }
    }
}

impl Tables {
    pub(super) fn new(root: Arc<EntitySet>) -> Self {
        Self {
            root,
            grouping: None,
            call: None,
            is_materialized: false,
            all: vec![Table::Root],
            computed: Vec::new(),
            search: None,
        }
    }

    pub fn root(&self) -> &Arc<EntitySet> {
        &self.root
    }

    pub(super) fn find_computed(&self, name: &str) -> Option<&Computed> {
        self.computed.iter().find(|it| it.property.name == name)
    }

    pub(super) fn may_hide_rows(&self) -> bool {
        (0..self.all.len()).any(|table| self.set(table).may_hide_rows())
    }

    /// Those of the rows before any grouping.
    pub fn embeddings(&self) -> impl Iterator<Item = &Embedding> {
        let all = self.grouping.as_ref().map_or(&self.all, |it| &it.input.tables.all);
        all.iter()
            .filter_map(|table| if let Table::Embedded(it) = table { Some(&**it) } else { None })
    }

    pub fn has_to_many(&self) -> bool {
        self.all.iter().any(|table| matches!(table, Table::Related { .. }))
            || self.embeddings().any(|it| !it.link.is_single() || it.selection.reaches_to_many())
    }

    pub(super) fn has_writing_reads(&self) -> bool {
        let of_table = |table: &Table| match table {
            Table::Root => self.root.has_writing_reads,
            Table::Joined { link, .. } | Table::Related { link, .. } => link.has_writing_reads(),
            Table::Embedded(it) => it.link.has_writing_reads() || it.selection.has_writing_reads(),
            Table::Elements => false,
        };
        self.all.iter().any(of_table)
            || self.grouping.as_ref().is_some_and(|it| it.input.tables.has_writing_reads())
    }

    pub(super) fn is_one_relation(&self) -> bool {
        self.all.len() == 1 && self.grouping.is_none() && self.call.is_none()
    }

    pub(super) fn set(&self, table: usize) -> &Arc<EntitySet> {
        match &self.all[table] {
            Table::Joined { link, .. } | Table::Related { link, .. } => &link.target,
            Table::Embedded(it) => &it.link.target,
            Table::Root | Table::Elements => &self.root,
        }
    }

    pub(super) fn may_be_absent(&self, table: usize) -> bool {
        matches!(self.all[table], Table::Joined { .. })
    }

    /// A property of a to-one that is null only if the to-one is absent.
    pub(super) fn joining_property(&self, table: usize) -> Option<&Arc<Property>> {
        let Table::Joined { link, .. } = &self.all[table] else { return None };
        link.association.columns.first().map(|pair| &pair.far)
    }

    pub(super) fn join(&mut self, from: usize, link: Link) -> Result<usize> {
        let is_same = |table: &Table| -> bool {
            matches!(table, Table::Joined { from: other_from, link: other, .. }
                if *other_from == from && Arc::ptr_eq(&other.association, &link.association))
        };
        if let Some(index) = self.all.iter().position(is_same) {
            return Ok(index);
        }
        let head = if let Table::Joined { head, .. } = self.all[from] { head } else { from };
        self.add(Table::Joined { head, from, link })
    }

    pub(super) fn add(&mut self, table: Table) -> Result<usize> {
        if self.all.len() > MAX_TABLES {
            let detail = format!(
                "The filters and sort keys use more than {MAX_TABLES} associations or arrays."
            );
            return Err(Error::new(Code::TooComplex, detail));
        }
        self.all.push(table);
        Ok(self.all.len() - 1)
    }
}

/// The rows of one set that meet all of some conditions.
#[derive(Debug)]
pub struct Matches {
    pub tables: Tables,
    pub conditions: Vec<Term>,
}
