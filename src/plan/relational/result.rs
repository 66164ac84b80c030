//! The rows of a relational operation, and their embeds.

use std::sync::Arc;

use super::SqlNode;
use crate::catalog::{Join, Property, Relationship};
use crate::error::{Code, Error, Result};
use crate::operation::relational::Rendering;
use crate::plan::{Link, Node, Selection, Table, Term};
use crate::value::{Label, QualifiedName, Type};

/// The most subqueries for embeds in one statement. A condition on an embed repeats all that the embed has.
const MAX_WEIGHT: usize = 1_000;

#[derive(Debug)]
pub struct ResultTable {
    /// The first of these are the members. The others are for an enclosing query.
    pub columns: Vec<Term>,
    pub members: Arc<[Member]>,
    pub rendering: Rendering,
    /// Above this many rows, `count=estimated` gives an estimate.
    pub exact_up_to: Option<i64>,
    /// A count may come from the planner even if policies hide some of the rows.
    pub may_estimate: bool,
    /// The conditions name one row of a table.
    pub is_by_key: bool,
}

#[derive(Debug)]
pub struct Member {
    pub name: String,
    pub label: Option<Label>,
    pub layout: Layout,
}

/// How a value arrives.
#[derive(Clone, Debug)]
pub enum Layout {
    /// In binary. The gateway writes a value of this type just as PostgreSQL would.
    Plain(Arc<Type>),
    /// A `timestamptz` as its 8 bytes if the time zone is UTC, which costs the server less, and else as JSON.
    TimestampTz,
    Json,
    Printed,
    /// As GeoJSON, made by the PostGIS in this schema.
    Geometry(String),
    /// As a record.
    Object(Arc<[Member]>),
    /// As an array of records.
    List(Arc<[Member]>),
    /// The same, but each member is to be shown as an array of its own, in the enclosing row.
    Spread(Arc<[Member]>),
}

#[derive(Debug)]
pub struct Embedding {
    pub link: Link,
    pub relationship: Arc<Relationship>,
    /// The enclosing row, if a function of that row gives the related rows.
    pub argument: Option<Term>,
    pub selection: Selection,
    pub lateral: Option<Lateral>,
    /// The join can give an enclosing row more than once.
    pub may_repeat_rows: bool,
    pub max_bytes: Option<i64>,
}

/// How a to-one is joined, if its columns are needed one by one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lateral {
    Left,
    Inner,
}

impl Embedding {
    pub fn function(&self) -> Option<&QualifiedName> {
        if let Join::Function(name) = &self.relationship.join { Some(name) } else { None }
    }
}

impl Selection {
    /// The properties of the set that a relational selection reads, for whatever purpose.
    pub fn properties_in_use(&self) -> Vec<Arc<Property>> {
        let (tables, terms) = self.ungrouped();
        let mut used: Vec<Arc<Property>> = Vec::new();
        let joining =
            tables.embeddings().flat_map(|it| &it.link.association.columns).map(|pair| &pair.near);
        let named = terms.into_iter().filter_map(|term| {
            if let Node::Column { property, .. } = &term.node { Some(property) } else { None }
        });
        for property in joining.chain(named) {
            if used.iter().all(|it| it.column != property.column) {
                used.push(property.clone());
            }
        }
        used
    }

    pub(super) fn check_weight(&self) -> Result<()> {
        if self.weight() > MAX_WEIGHT {
            return Err(Error::new(
                Code::TooComplex,
                "The request has too many embeds, or conditions on them.",
            ));
        }
        Ok(())
    }

    fn weight(&self) -> usize {
        let (tables, terms) = self.ungrouped();
        let weigh = |(index, table): (usize, &Table)| {
            let Table::Embedded(embedding) = table else { return 0 };
            let is_use = |term: &&&Term| matches!(term.node, Node::Sql(SqlNode::Embedded { table } | SqlNode::HasRows { table }) if table == index);
            terms.iter().filter(is_use).count().max(1).saturating_mul(embedding.selection.weight())
        };
        tables.all.iter().enumerate().map(weigh).fold(1, usize::saturating_add)
    }

    /// The tables before any grouping, with every term on them and every part of those terms.
    fn ungrouped(&self) -> (&crate::plan::Tables, Vec<&Term>) {
        let (matches, mut terms) = match &self.matches.tables.grouping {
            Some(grouping) => (
                &grouping.input,
                Vec::from_iter(
                    grouping.keys.iter().chain(grouping.measures.iter().filter_map(|it| it.term())),
                ),
            ),
            None => {
                let columns = self.projection.table.iter().flat_map(|it| &it.columns);
                (
                    &self.matches,
                    Vec::from_iter(columns.chain(self.order.iter().map(|key| &key.term))),
                )
            }
        };
        terms.extend(&matches.conditions);
        terms.extend(matches.tables.embeddings().filter_map(|it| it.argument.as_ref()));
        let mut next = 0;
        while let Some(&term) = terms.get(next) {
            terms.extend(term.operands());
            next += 1;
        }
        (&matches.tables, terms)
    }
}
