//! The `jpars` tables, which stand in for the annotations of JPA-RS.

use std::num::NonZeroU32;

use serde::Deserialize;

use super::{Name, Naming};

pub const DEFAULT_PAGE: i64 = 100;

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsRules {
    /// How entity types are spelt, unless their sets have a `name`.
    pub type_naming: Option<Naming>,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsSet {
    /// The name of its entity type.
    pub name: Option<Name>,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsAssociation {
    /// Whether a to-many is read in pages. By default it is.
    pub pageable: Option<bool>,
    /// The size of a page, and the largest. By default 100.
    pub limit: Option<NonZeroU32>,
    /// `false` takes only the keys of the entities that are given by value.
    pub cascade: Option<bool>,
}

/// For the JPA-RS dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct JpaRsQuery {
    /// Whether it is read in pages. By default only if it has a `limit`.
    pub pageable: Option<bool>,
    /// The size of a page, and the largest. By default 100.
    pub limit: Option<NonZeroU32>,
    /// The table or view whose rows it gives. `select *` from one needs none.
    pub entity: Option<String>,
}

impl JpaRsAssociation {
    pub fn page(&self) -> Option<i64> {
        self.pageable.unwrap_or(true).then(|| size(self.limit))
    }
}

impl JpaRsQuery {
    pub fn page(&self) -> Option<i64> {
        self.pageable.unwrap_or(self.limit.is_some()).then(|| size(self.limit))
    }
}

fn size(limit: Option<NonZeroU32>) -> i64 {
    limit.map_or(DEFAULT_PAGE, |limit| limit.get().into())
}
