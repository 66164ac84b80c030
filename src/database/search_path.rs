//! The schemas that statements add to the search path. The code of one schema must never run with another
//! schema on the path, where it could find a table of the same name.

use std::sync::Arc;

use super::wire::Flight;
use crate::catalog::SearchSchema;

const SET_PATH: &str = include_str!("search_path.sql");

/// Every schema that has been on the path in one transaction.
#[derive(Default)]
pub struct AddedSchemas(Vec<Arc<SearchSchema>>);

impl AddedSchemas {
    /// Once a schema has been added, each statement sets the path, since a rollback to a savepoint may
    /// have brought that schema back.
    pub fn set_path(&mut self, flight: &mut Flight<'_>, schema: Option<&Arc<SearchSchema>>) {
        if let Some(schema) = schema
            && !self.0.contains(schema)
        {
            self.0.push(schema.clone());
        }
        if !self.0.is_empty() {
            flight.unnamed(SET_PATH, &[schema.map_or("", |it| &it.name)]);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Runs the deferred triggers of each schema with that schema on the path, and leaves none on it.
    pub fn run_deferred_triggers(self, flight: &mut Flight<'_>) {
        for schema in &self.0 {
            if let Some(triggers) = &schema.deferrable_triggers {
                flight.unnamed(SET_PATH, &[&schema.name]);
                flight.unnamed(&format!("SET CONSTRAINTS {triggers} IMMEDIATE"), &[]);
            }
        }
        flight.unnamed(SET_PATH, &[""]);
    }
}
