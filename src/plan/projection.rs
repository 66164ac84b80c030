//! What is fetched of each entity, from its selection and expansions.

use std::sync::Arc;

use super::{Link, Planner, Selection, Tables};
use crate::catalog::{Association, EntitySet, Property};
use crate::error::Result;
use crate::operation::{CountMode, Fact, Query};
use crate::value::Label;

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

impl Planner<'_> {
    /// For to-manys that come with every entity, whether or not the client knows how long they are.
    pub fn bound_expansions(&self, selection: &mut Selection) {
        for expansion in
            selection.projection.expansions.iter_mut().filter(|each| !each.link.is_single())
        {
            expansion.max_bytes = Some(self.max_expansion_bytes);
        }
    }

    pub(super) fn projection(
        &self,
        set: &EntitySet,
        query: &Query,
        depth: usize,
    ) -> Result<Projection> {
        let mut expansions = Vec::new();
        for (name, nested) in &query.expand.named {
            expansions.push(self.expansion(name, set.association(name)?, nested, depth + 1)?);
        }
        for association in set.associations.iter().filter(|_| query.expand.all) {
            if expansions.iter().all(|named| named.name != association.name) {
                let (name, whole) = (&association.name, &Query::default());
                expansions.push(self.expansion(name, association, whole, depth + 1)?);
            }
        }

        for name in &query.expand.probed {
            let probe =
                self.expansion(name, set.association(name)?, &Query::default(), depth + 1)?;
            expansions.push(Expansion { is_probe: true, ..probe });
        }

        let mut properties = Vec::new();
        match &query.select {
            None => properties.clone_from(&set.properties),
            Some(names) => {
                for name in names {
                    add(&mut properties, set.property(name)?);
                }
            }
        }
        let joining = || {
            expansions.iter().flat_map(|each| &each.link.association.columns).map(|pair| &pair.near)
        };
        for property in joining().filter(|property| property.is_shown()) {
            add(&mut properties, property);
        }
        gather_nested(&mut properties);
        let shown = properties.len();
        for property in joining().chain(set.key.iter().filter(|_| self.with_keys)) {
            add(&mut properties, property);
        }
        let fact = |fact: &Fact| -> Result<Fact<Arc<Property>>> {
            Ok(match fact {
                Fact::HasValue(name) => Fact::HasValue(set.property(name)?.clone()),
                Fact::FileName(name) => Fact::FileName(set.property(name)?.clone()),
                Fact::Table => Fact::Table,
            })
        };
        let facts = query.facts.iter().map(fact).collect::<Result<_>>()?;
        let labels =
            properties[..shown].iter().map(|property| Label::new(&property.name)).collect();
        Ok(Projection { properties, shown, labels, expansions, facts })
    }

    fn expansion(
        &self,
        name: &str,
        association: &Arc<Association>,
        query: &Query,
        depth: usize,
    ) -> Result<Expansion> {
        self.check_depth(depth)?;
        let link = Link::new(self.catalog, association);
        let mut selection =
            self.selection(Tables::new(link.target.clone()), query, query.limit, depth)?;
        if link.is_single() {
            (selection.order, selection.limit, selection.offset) = (Vec::new(), None, 0);
        }
        let is_counted = query.count == Some(CountMode::Exact) && !link.is_single();
        let count_name = is_counted.then(|| format!("{name}@odata.count"));
        let max_bytes = (!link.is_single() && selection.projection.has_to_many())
            .then_some(self.max_expansion_bytes);
        Ok(Expansion {
            name: name.to_owned(),
            count_name,
            max_bytes,
            is_probe: false,
            link,
            selection,
        })
    }
}

/// Those that nest in one object must be neighbours for it to be written once.
fn gather_nested(properties: &mut [Arc<Property>]) {
    if properties.iter().any(|property| !property.nesting.is_empty()) {
        let paths: Vec<Vec<String>> = properties.iter().map(|property| property.path()).collect();
        properties.sort_by_cached_key(|property| -> Vec<Option<usize>> {
            let path = property.path();
            let first_under =
                |length: usize| paths.iter().position(|p| p.starts_with(&path[..length]));
            (1..=path.len()).map(first_under).collect()
        });
    }
}

fn add(properties: &mut Vec<Arc<Property>>, property: &Arc<Property>) {
    if !property.is_among(properties.iter()) {
        properties.push(property.clone());
    }
}
