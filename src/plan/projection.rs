//! What is fetched of each entity, from its selection and expansions.

use std::sync::Arc;

use super::expression::in_degrees;
use super::{Computed, Expansion, Link, Planner, Projection, Selection, Tables, Term};
use crate::catalog::{Association, EntitySet, Property};
use crate::error::{Code, Error, Result};
use crate::operation::{CountMode, Fact, Query, Select, Selected};
use crate::value::{Kind, Label};

impl Planner<'_> {
    pub(super) fn bound_expansions(&self, selection: &mut Selection) {
        if !self.conventions.bounds_expansions {
            return;
        }
        let most = self.limits.max_expansion_bytes;
        for expansion in &mut selection.projection.expansions {
            if !expansion.link.is_single()
                && most_bytes(&expansion.selection).is_none_or(|bytes| bytes > most)
            {
                expansion.max_bytes = Some(most);
            }
        }
    }

    pub(super) fn projection(
        &self,
        tables: &Tables,
        select: &Select,
        depth: usize,
    ) -> Result<Projection> {
        let set = tables.root();
        let mut expansions = self.expansions(set, select, depth + 1)?;
        let mut properties = Vec::new();
        if select.all_properties {
            properties.extend(
                set.properties.iter().chain(tables.computed.iter().map(|it| &it.property)).cloned(),
            );
        }
        let mut facts = Vec::new();
        for item in &select.items {
            match item {
                Selected::Property(name) => match tables.find_computed(name) {
                    Some(computed) => add(&mut properties, &computed.property),
                    None => add(&mut properties, set.property(name)?),
                },
                Selected::Fact(Fact::HasValue(name)) => {
                    facts.push(Fact::HasValue(set.property(name)?.clone()))
                }
                Selected::Fact(Fact::FileName(name)) => {
                    facts.push(Fact::FileName(set.property(name)?.clone()))
                }
                Selected::Fact(Fact::Table) => facts.push(Fact::Table),
                Selected::Expansion(..) | Selected::Exists(_) => {}
            }
        }
        let shape =
            if select.is_feature { Some(take_shape(&mut properties, tables)?) } else { None };
        let joining = || {
            expansions.iter().flat_map(|each| &each.link.association.columns).map(|pair| &pair.near)
        };
        for property in joining().filter(|property| property.is_shown()) {
            add(&mut properties, property);
        }
        gather_nested(&mut properties);
        let shown = properties.len();
        let key: &[Arc<Property>] =
            if self.conventions.fetches_keys || (select.is_feature && !set.is_derived) {
                &set.key
            } else {
                &[]
            };
        for property in joining().chain(key) {
            add(&mut properties, property);
        }
        if self.conventions.trusts_foreign_keys && tables.call.is_none() {
            for expansion in &mut expansions {
                expansion.owner_cells = owner_cells(set, &properties, expansion);
            }
        }
        let labels =
            properties[..shown].iter().map(|property| Label::new(&property.name)).collect();
        let mut computed = Vec::from_iter(
            tables.computed.iter().filter(|it| it.property.is_among(&properties)).cloned(),
        );
        let shape = shape.map(|shape| {
            properties.push(shape.property.clone());
            computed.push(shape);
            properties.len() - 1
        });
        Ok(Projection {
            properties,
            shown,
            labels,
            expansions,
            facts,
            computed,
            shape,
            table: None,
        })
    }

    fn expansions(&self, set: &EntitySet, select: &Select, depth: usize) -> Result<Vec<Expansion>> {
        let mut expansions = Vec::new();
        for (name, nested) in select.expansions() {
            expansions.push(self.expansion(name, set.association(name)?, nested, depth)?);
        }
        if select.all_associations {
            for association in &set.associations {
                let name = &association.name;
                if expansions.iter().all(|named| named.name != *name) {
                    expansions.push(self.expansion(name, association, &Query::default(), depth)?);
                }
            }
        }
        for item in &select.items {
            if let Selected::Exists(name) = item {
                let probe =
                    self.expansion(name, set.association(name)?, &Query::default(), depth)?;
                expansions.push(Expansion { is_probe: true, ..probe });
            }
        }
        Ok(expansions)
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
            selection.order.clear();
            selection.limit = None;
            selection.offset = 0;
        }
        let is_counted = query.count == Some(CountMode::Exact) && !link.is_single();
        let count_name = is_counted.then(|| format!("{name}@odata.count"));
        let max_bytes = (!link.is_single() && selection.projection.has_to_many())
            .then_some(self.limits.max_expansion_bytes);
        Ok(Expansion {
            name: name.to_owned(),
            count_name,
            max_bytes,
            is_probe: false,
            owner_cells: None,
            link,
            selection,
        })
    }
}

/// The most that the rows can take, if they are limited in number and have only short values.
fn most_bytes(Selection { limit, projection, .. }: &Selection) -> Option<i64> {
    const HEADER_BYTES: usize = 32;
    /// A UUID with its padding and its bit in the header.
    const VALUE_BYTES: usize = 24;
    let is_short = |it: &Arc<Property>| {
        matches!(it.value_type.kind, Kind::SmallInt | Kind::Integer | Kind::BigInt | Kind::Uuid)
    };
    if projection.width() > projection.properties.len()
        || !projection.properties.iter().all(is_short)
    {
        return None;
    }
    (*limit)?.checked_mul((HEADER_BYTES + VALUE_BYTES * projection.width()) as i64)
}

/// Where the owner's row has all that is wanted of a to-one. `None` if the target must be looked up.
fn owner_cells(
    owner: &EntitySet,
    fetched: &[Arc<Property>],
    expansion: &Expansion,
) -> Option<Vec<usize>> {
    let Expansion { link, selection, is_probe, .. } = expansion;
    let pairs = &link.association.columns;
    // A foreign key that is partly null has values, but no target.
    let may_be_partly_null = pairs.len() > 1 && pairs.iter().any(|pair| pair.near.is_nullable);
    if !owner.always_finds(&link.association, &link.target)
        || may_be_partly_null
        || link.has_writing_reads()
        || !selection.matches.conditions.is_empty()
        || !pairs.iter().all(|pair| pair.near.is_shown())
    {
        return None;
    }
    if *is_probe {
        return Some(Vec::new());
    }
    let wanted = &selection.projection;
    if wanted.width() > wanted.properties.len() {
        return None;
    }
    let copy_of = |far: &Arc<Property>| {
        let near = &pairs.iter().find(|pair| Arc::ptr_eq(&pair.far, far))?.near;
        // `1.0` refers to `1.00`, and `ann` to the `citext` `Ann`.
        if near.value_type.declared_oid != far.value_type.declared_oid || !far.has_one_spelling() {
            return None;
        }
        fetched.iter().position(|own| Arc::ptr_eq(own, near))
    };
    wanted.properties.iter().map(copy_of).collect()
}

/// Takes the first geometry out of the selected properties. If none is selected, the set's first serves.
fn take_shape(selected: &mut Vec<Arc<Property>>, tables: &Tables) -> Result<Computed> {
    let set = tables.root();
    let is_shape = |property: &Arc<Property>| property.value_type.kind == Kind::Geometry;
    let property = match selected.iter().position(is_shape) {
        Some(index) => selected.remove(index),
        None => set.properties.iter().find(|it| is_shape(it)).cloned().ok_or_else(|| {
            Error::new(
                Code::InvalidParameter,
                format!(
                    "`{}` has no `geometry` or `geography` property, which GeoJSON needs.",
                    set.name
                ),
            )
        })?,
    };
    let term = tables
        .find_computed(&property.name)
        .map_or_else(|| Term::column(0, &property, false), |it| it.term.clone());
    Ok(Computed::new(&property.name, in_degrees(term), tables))
}

/// Makes neighbours of the properties that nest in one object, so that the object is written once.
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
