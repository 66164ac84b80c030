//! The plan of a read: which rows, in what order, and what of each.

use std::sync::Arc;

use super::{Keyset, Link, Matches, OrderKey, Parent};
use crate::catalog::{EntitySet, Property, SetKind};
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

#[derive(Debug)]
pub struct ReadPlan {
    /// The entity whose association is read.
    pub parent: Option<Parent>,
    pub selection: Selection,
    pub keyset: Option<Keyset>,
    /// The last value of each row tells its version.
    pub with_version: bool,
}

impl Selection {
    pub fn set(&self) -> &Arc<EntitySet> {
        self.matches.tables.root()
    }

    /// Whether the pages can only follow the order in which the rows are stored.
    pub fn is_paged_without_order(&self) -> bool {
        self.order.is_empty() && (self.limit.is_some() || self.offset > 0)
    }
}

impl ReadPlan {
    /// Whether it only reads on in its order from some point, so that one plan is the best whatever
    /// its values are.
    pub fn follows_its_order(&self) -> bool {
        let Selection { matches: Matches { tables, conditions }, order, .. } = &self.selection;
        let Some(leading) = order.first().and_then(|key| key.term.as_property()) else {
            return false;
        };
        let ranges = self.keyset.iter().flat_map(|keyset| &keyset.ranges).flatten();
        self.parent.is_none()
            && tables.is_one_relation()
            && tables.root().kind != SetKind::View
            && !tables.root().hides_rows
            && conditions.iter().chain(ranges).all(|condition| condition.is_range_on(leading))
    }

    /// Whether the parent must exist if there are this many rows. Even no rows have a total.
    pub fn proves_parent(&self, rows: i64) -> bool {
        rows > 0 && self.selection.matches.tables.grouping.is_none()
    }
}

/// What is fetched of each entity: its properties, its expansions, and then the facts.
#[derive(Debug, Default)]
pub struct Projection {
    pub properties: Vec<Arc<Property>>,
    /// How many of the properties are shown. The rest only complete the key, or join.
    pub shown: usize,
    /// One for each property that is shown. A nested one has none.
    pub labels: Vec<Option<Label>>,
    pub expansions: Vec<Expansion>,
    pub facts: Vec<Fact<Arc<Property>>>,
}

#[derive(Debug)]
pub struct Expansion {
    /// As the request spelt it, which may be a long form.
    pub name: String,
    /// The member that comes first with the number of matching entities, if that is wanted.
    pub count_name: Option<String>,
    /// For a to-many with to-manys inside it, whose sizes multiply.
    pub max_bytes: Option<i64>,
    /// Its value is only whether there is an entity.
    pub is_probe: bool,
    pub link: Link,
    pub selection: Selection,
}

impl Projection {
    /// With the index of its cell, where no expansion is counted.
    pub fn expansion(&self, name: &str) -> Option<(usize, &Expansion)> {
        (self.properties.len()..).zip(&self.expansions).find(|(_, each)| each.name == name)
    }

    /// The same for a fact, by the name of its property.
    pub fn index_of(&self, fact: &Fact) -> Option<usize> {
        let place = self.facts.iter().position(|own| match (own, fact) {
            (Fact::HasValue(property), Fact::HasValue(name))
            | (Fact::FileName(property), Fact::FileName(name)) => property.name == *name,
            _ => matches!((own, fact), (Fact::Table, Fact::Table)),
        });
        Some(self.properties.len() + self.expansions.len() + place?)
    }

    /// How many cells an entity has, where no expansion is counted.
    pub fn width(&self) -> usize {
        self.properties.len() + self.expansions.len() + self.facts.len()
    }

    pub fn has_to_many(&self) -> bool {
        self.expansions
            .iter()
            .any(|each| !each.link.is_single() || each.selection.projection.has_to_many())
    }
}
