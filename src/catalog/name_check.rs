//! A statement refers to objects by name. Until the catalog is reloaded after a migration, a name
//! could stand for a table or a column that a definition restricts. So the server checks the names
//! before each statement.

use crate::value::{QualifiedName, array_literal};

/// Fails with the error for a missing relation if a set's name now leads to something restricted.
pub const NAME_CHECK: &str = include_str!("name_check.sql");

/// The arguments of [`NAME_CHECK`] for one set.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameCheck([String; 6]);

impl NameCheck {
    /// No restricted table has a higher OID than `last_restricted`. `columns` are the numbers and
    /// names of the relation's own restricted columns.
    pub fn new(
        relation: &QualifiedName,
        oid: u32,
        last_restricted: u32,
        columns: &[(i16, &str)],
    ) -> Self {
        Self([
            relation.schema.to_string(),
            relation.name.to_string(),
            oid.to_string(),
            last_restricted.to_string(),
            array_literal(columns.iter().map(|(number, _)| number.to_string()), ','),
            array_literal(columns.iter().map(|(_, name)| name), ','),
        ])
    }

    pub fn arguments(&self) -> [&str; 6] {
        self.0.each_ref().map(String::as_str)
    }
}
