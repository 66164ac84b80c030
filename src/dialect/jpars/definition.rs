//! The `jpars` tables, which stand in for the annotations of JPA-RS.

use std::num::NonZeroU32;

use serde::Deserialize;

use crate::catalog::Property;
use crate::definition::{Definitions, Extensions, Name, Naming, Problem};
use crate::dialect::kit::Namespace;

pub const DEFAULT_PAGE: i64 = 100;

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsRules {
    /// How the names of entity types are spelt. A set's own `name` overrides this rule.
    pub type_naming: Option<Naming>,
    /// The XML namespace of the root and the members of every entity.
    pub namespace: Option<Namespace>,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsSet {
    /// The name of the set's entity type.
    pub name: Option<Name>,
    /// The XML namespace of the element that holds one entity.
    pub namespace: Option<Namespace>,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsProperty {
    /// The XML namespace of the property's element.
    pub namespace: Option<Namespace>,
    /// For an array: `true` shows the array as JPA shows an `@ElementCollection`.
    #[serde(default)]
    pub element_collection: bool,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsAssociation {
    /// Whether a to-many is read in pages. By default it is.
    pub pageable: Option<bool>,
    /// The default size of a page, which is also the largest size allowed. By default 100.
    pub limit: Option<NonZeroU32>,
    /// With `false`, related entities in a body are not written. Only their keys are used.
    pub cascade: Option<bool>,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsQuery {
    /// Whether the query is read in pages. By default `true` only if the query has a `limit`.
    pub pageable: Option<bool>,
    /// The default size of a page, which is also the largest size allowed. By default 100.
    pub limit: Option<NonZeroU32>,
    /// The table or view whose rows the query returns. Not needed for `select *` from one table.
    pub entity: Option<String>,
}

impl JpaRsProperty {
    /// The `jpars` table of a property, or an empty one.
    pub fn of(property: &Property) -> &Self {
        static ABSENT: JpaRsProperty = JpaRsProperty { namespace: None, element_collection: false };
        property.extensions.get().unwrap_or(&ABSENT)
    }
}

impl JpaRsAssociation {
    /// The `jpars` table of an association, or an empty one.
    pub fn of(extensions: &Extensions) -> &Self {
        static ABSENT: JpaRsAssociation =
            JpaRsAssociation { pageable: None, limit: None, cascade: None };
        extensions.get().unwrap_or(&ABSENT)
    }

    /// Whether entities that are given by value are written, and not only referred to.
    pub fn cascades(&self) -> bool {
        self.cascade.unwrap_or(true)
    }

    /// The size of a page, if the association is read in pages.
    pub fn page(&self) -> Option<i64> {
        self.pageable.unwrap_or(true).then(|| size(self.limit))
    }
}

impl JpaRsQuery {
    pub fn page(&self) -> Option<i64> {
        self.pageable.unwrap_or(self.limit.is_some()).then(|| size(self.limit))
    }
}

pub fn type_naming(definitions: &Definitions) -> Naming {
    definitions
        .catalog_tables::<JpaRsRules>()
        .find_map(|(rules, _)| rules.type_naming)
        .unwrap_or_default()
}

pub fn common_namespace(definitions: &Definitions) -> Option<Namespace> {
    definitions.catalog_tables::<JpaRsRules>().find_map(|(rules, _)| rules.namespace.clone())
}

/// Reports keys that are valid alone, but cannot go together.
pub fn find_conflicts(definitions: &Definitions) -> Vec<Problem> {
    const UNPAGED_LIMIT: &str = "has a `jpars.limit`, so it cannot have `pageable = false`";
    let mut problems = Vec::new();
    let keys: [fn(&JpaRsRules) -> bool; 2] =
        [|it| it.type_naming.is_some(), |it| it.namespace.is_some()];
    for is_given in keys {
        let tables =
            definitions.catalog_tables::<JpaRsRules>().filter(|(rules, _)| is_given(rules));
        for pair in tables.map(|(_, spot)| spot.at("jpars")).collect::<Vec<_>>().windows(2) {
            problems.push(pair[1].repeats(&pair[0]));
        }
    }
    for (key, set) in &definitions.sets {
        for (name, association) in &set.association {
            let jpars = JpaRsAssociation::of(&association.extensions);
            if jpars.limit.is_some() && jpars.page().is_none() {
                problems.push(
                    definitions.spot("set", key).at("association").at(name).error(UNPAGED_LIMIT),
                );
            }
        }
    }
    for (key, query) in &definitions.queries {
        let Some(jpars) = query.extensions.get::<JpaRsQuery>() else { continue };
        let spot = definitions.spot("query", key);
        if jpars.limit.is_some() && jpars.page().is_none() {
            problems.push(spot.error(UNPAGED_LIMIT));
        }
        if (query.writes || query.sql.writes())
            && (jpars.page().is_some() || jpars.entity.is_some())
        {
            problems.push(
                spot.at("jpars").error(
                    "sets paging or an entity type, but a query that writes returns no rows",
                ),
            );
        }
    }
    problems
}

fn size(limit: Option<NonZeroU32>) -> i64 {
    limit.map_or(DEFAULT_PAGE, |limit| limit.get().into())
}
