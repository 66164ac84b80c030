//! A set in the making. It has all its columns, so that names depend on neither grants nor hiding.

use std::rc::Rc;
use std::sync::Arc;

use super::soft_delete::Deletion;
use crate::catalog::introspection::{Grant, RelationRow};
use crate::catalog::outline::DefinedNames;
use crate::catalog::trace::Shape;
use crate::catalog::{KeyStrength, Permission, Property};
use crate::definition::{Problem, SetDefinition, Spot};

pub struct Draft<'a> {
    pub relation: &'a RelationRow,
    pub grant: &'a Grant,
    /// The role may run its filter, without which it may do nothing.
    pub may_filter: bool,
    /// What it would be called with no definitions.
    pub plain_name: String,
    pub name: String,

    pub definition: Option<(&'a SetDefinition, Spot<'a>)>,
    /// The key of that definition in its file.
    pub definition_key: Option<&'a String>,
    /// For a view that is written through, the definition of its table.
    pub of_base: Option<&'a SetDefinition>,
    /// The tables that inherit from it, each with an operation that its definition forbids.
    pub closed_tables: Vec<(u32, Permission)>,
    /// For a view that is written through, the writes that its table does not take for every row.
    pub closed_in_base: Vec<Permission>,
    pub standing: Standing,
    /// It is hidden since a migration has taken it out of reach of what restricted it.
    pub is_stray: bool,
    pub is_suspended: bool,
    pub problems: Vec<Problem>,
    /// Only of a view.
    pub shape: Option<Rc<Shape<'a>>>,
    /// Those of the columns, then the computed ones. Each has the name that a definition calls it.
    pub properties: Vec<(&'a str, Arc<Property>)>,
    pub filter: Option<Arc<Property>>,
    /// The column of its `soft_delete`, or of that of a table that it inherits from.
    pub mark: Option<&'a String>,
    /// The same of the table behind a view.
    pub mark_of_base: Option<&'a String>,
    pub deletion: Option<Deletion>,
    /// The best first.
    pub unique_keys: Vec<Vec<String>>,
    /// A declared key that no index backs.
    pub claimed_key: Option<&'a [String]>,
    pub key: Vec<Arc<Property>>,
    pub key_strength: KeyStrength,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Served,
    Hidden,
    /// It may be something hidden under a new name.
    Withheld,
}

impl<'a> Draft<'a> {
    pub fn new(relation: &'a RelationRow, grant: &'a Grant, plain_name: String) -> Self {
        let (name, problems, properties, unique_keys, key, key_strength) = Default::default();
        Self {
            relation,
            grant,
            may_filter: true,
            plain_name,
            name,

            definition: None,
            definition_key: None,
            of_base: None,
            closed_tables: Vec::new(),
            closed_in_base: Vec::new(),
            is_stray: false,
            claimed_key: None,
            standing: Standing::Served,
            is_suspended: false,
            problems,
            shape: None,
            properties,
            filter: None,
            mark: None,
            mark_of_base: None,
            deletion: None,
            unique_keys,
            key,
            key_strength,
        }
    }

    pub fn is_served(&self) -> bool {
        self.standing == Standing::Served
    }

    pub fn defined(&self) -> Option<&'a SetDefinition> {
        self.definition.as_ref().map(|&(definition, _)| definition)
    }

    /// To update or delete, the gateway must be able to find the rows.
    pub fn is_granted(&self, operation: Permission) -> bool {
        let Grant { selects, inserts, updates, deletes, .. } = self.grant;
        self.may_filter
            && match operation {
                Permission::Read => selects.has_any(),
                Permission::Create => inserts.has_any(),
                Permission::Update => selects.has_any() && updates.has_any(),
                Permission::Delete => {
                    selects.has_any()
                        && self.deletion.as_ref().map_or(*deletes, |it| it.mark.is_updatable)
                }
            }
    }

    pub fn fail(&mut self, problem: Problem) {
        self.is_suspended = true;
        self.problems.push(problem);
    }

    /// A complaint about this key of its definition puts it out of service.
    pub fn accept<T: Default>(&mut self, key: &[&str], outcome: Result<T, String>) -> T {
        outcome.unwrap_or_else(|complaint| {
            if let Some((_, spot)) = self.definition.clone() {
                self.fail(key.iter().fold(spot, |spot, name| spot.at(name)).error(complaint));
            }
            self.is_suspended = true;
            T::default()
        })
    }

    pub fn property(&self, defined_as: &str) -> Option<&Arc<Property>> {
        self.properties.iter().find(|(own, _)| *own == defined_as).map(|(_, property)| property)
    }

    pub fn defined_names(&self) -> DefinedNames<'_, impl Iterator<Item = &Arc<Property>> + Clone> {
        DefinedNames { set: &self.plain_name, properties: self.properties.iter().map(|(_, it)| it) }
    }

    pub fn is_unique(&self, columns: &[String]) -> bool {
        self.is_indexed(columns)
            || self.claimed_key.is_some_and(|key| key.iter().all(|part| columns.contains(part)))
    }

    pub fn is_indexed(&self, columns: &[String]) -> bool {
        self.unique_keys.iter().any(|key| key.iter().all(|column| columns.contains(column)))
    }
}

pub fn column_names(properties: &[Arc<Property>]) -> Vec<String> {
    properties.iter().map(|property| property.column.clone()).collect()
}
