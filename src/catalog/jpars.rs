//! What definitions say for JPA-RS.

use std::collections::BTreeMap;

use crate::definition::JpaRsAssociation;

#[derive(Debug, Default, PartialEq)]
pub struct PersistenceUnit {
    pub database: String,
    /// The name of the set that each entity type is. It may be closed to the role, or out of service.
    pub types: BTreeMap<String, String>,
    /// The same for the named queries.
    pub queries: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JpaRelationship {
    /// The size of a page, if it is read in pages.
    pub page: Option<i64>,
    /// Entities that are given by value are written, and not only referred to.
    pub cascades: bool,
}

#[derive(Debug, Default)]
pub struct JpaQuery {
    pub page: Option<i64>,
    /// Empty if it names anything that is hidden.
    pub text: String,
}

impl From<&JpaRsAssociation> for JpaRelationship {
    fn from(definition: &JpaRsAssociation) -> Self {
        Self { page: definition.page(), cascades: definition.cascade.unwrap_or(true) }
    }
}
