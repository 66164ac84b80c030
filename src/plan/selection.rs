//! The rows that a read or an expansion fetches.

use std::sync::Arc;

use super::relational::ResultTable;
use super::{Computed, Link, Matches, OrderKey, Term};
use crate::catalog::{EntitySet, Property};
use crate::operation::Fact;
use crate::value::Label;

/// Rows of one set: which, in what order, and what of each.
#[derive(Debug)]
pub struct Selection {
    pub matches: Matches,
    pub order: Vec<OrderKey>,
    pub limit: Option<i64>,
    pub offset: i64,
    pub projection: Projection,
}

impl Selection {
    pub fn set(&self) -> &Arc<EntitySet> {
        self.matches.tables.root()
    }

    pub(super) fn has_writing_reads(&self) -> bool {
        let of_expansion =
            |it: &Expansion| it.link.has_writing_reads() || it.selection.has_writing_reads();
        self.matches.tables.has_writing_reads()
            || self.projection.expansions.iter().any(of_expansion)
    }

    pub fn reaches_to_many(&self) -> bool {
        let of_expansion = |it: &Expansion| !it.link.is_single() || it.selection.reaches_to_many();
        self.matches.tables.has_to_many() || self.projection.expansions.iter().any(of_expansion)
    }

    /// Whether rows may be missing from a page, so that a short page is not the end of the list.
    pub fn is_approximate(&self) -> bool {
        self.order.first().is_some_and(OrderKey::is_approximate)
    }

    /// Whether the pages can only follow the order in which the rows are stored.
    pub fn is_paged_without_order(&self) -> bool {
        self.order.is_empty() && (self.limit.is_some() || self.offset > 0)
    }
}

/// What is fetched of each entity: its properties, its expansions, and then the facts.
#[derive(Debug, Default)]
pub struct Projection {
    pub properties: Vec<Arc<Property>>,
    /// How many of the properties are shown. The rest only complete the key, or join.
    pub shown: usize,
    /// A label for each property that is shown. It is `None` for a nested property.
    pub labels: Vec<Option<Label>>,
    pub expansions: Vec<Expansion>,
    pub facts: Vec<Fact<Arc<Property>>>,
    /// The values of those of the properties that the request computes.
    pub computed: Vec<Computed>,
    /// For a feature of a map, the index of the property that is its shape.
    pub shape: Option<usize>,
    /// For a relational operation, this is what is fetched.
    pub table: Option<Box<ResultTable>>,
}

#[derive(Debug)]
pub struct Expansion {
    /// The name that the request used, which may be an alias.
    pub name: String,
    /// The name of the member that has the number of matching entities, if that is wanted. It comes
    /// before the entities.
    pub count_name: Option<String>,
    /// The limit on a to-many that has to-manys inside it, whose sizes multiply, or that the client
    /// gets without asking.
    pub max_bytes: Option<i64>,
    /// The value is only whether there is a related entity.
    pub is_probe: bool,
    /// Set if the target is not looked up. For each of the target's properties, this is the index of the owner's
    /// cell with the same value. The expansion's own cell is null if there is no target, and else true.
    pub owner_cells: Option<Vec<usize>>,
    pub link: Link,
    pub selection: Selection,
}

impl Projection {
    pub fn computed_as(&self, column: &str) -> Option<&Term> {
        self.computed.iter().find(|it| it.property.column == column).map(|it| &it.term)
    }

    /// An expansion and the index of its cell. The index is right only if no expansion has a count.
    pub fn expansion(&self, name: &str) -> Option<(usize, &Expansion)> {
        (self.properties.len()..).zip(&self.expansions).find(|(_, each)| each.name == name)
    }

    /// The index of a fact's cell. It is right only if no expansion has a count.
    pub fn index_of(&self, fact: &Fact) -> Option<usize> {
        let place = self.facts.iter().position(|own| match (own, fact) {
            (Fact::HasValue(property), Fact::HasValue(name))
            | (Fact::FileName(property), Fact::FileName(name)) => property.name == *name,
            _ => matches!((own, fact), (Fact::Table, Fact::Table)),
        });
        Some(self.properties.len() + self.expansions.len() + place?)
    }

    /// How many cells an entity has, if no expansion has a count.
    pub fn width(&self) -> usize {
        self.properties.len() + self.expansions.len() + self.facts.len()
    }

    pub fn has_to_many(&self) -> bool {
        self.expansions
            .iter()
            .any(|each| !each.link.is_single() || each.selection.projection.has_to_many())
    }
}
