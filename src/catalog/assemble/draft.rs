//! A set under construction. A draft has all its columns, so that names depend on neither grants
//! nor hiding.

use std::collections::HashMap;
use std::ops::Index;
use std::rc::Rc;
use std::sync::Arc;

use crate::catalog::introspection::{Grant, RelationRow};
use crate::catalog::outline::DefinedNames;
use crate::catalog::trace::Shape;
use crate::catalog::{Association, KeyStrength, Permission, Property, SetId};
use crate::definition::{Problem, SetDefinition, Spot};

/// The name of every hidden set and property.
pub const HIDDEN_NAME: &str = "(hidden)";

/// The relations of the exposed schemas, hidden or not.
pub struct Drafts<'a> {
    pub all: Vec<Draft<'a>>,
    pub by_oid: HashMap<u32, SetId>,
    /// By each name that a definition may call the relation.
    pub by_name: HashMap<String, SetId>,
}

pub struct Draft<'a> {
    pub relation: &'a RelationRow,
    pub grant: &'a Grant,
    /// The role may evaluate the set's filter. If not, the role can do nothing with the set.
    pub may_filter: bool,
    /// The name that the set would have with no definitions.
    pub plain_name: String,
    pub name: String,
    pub definition: Option<(&'a SetDefinition, Spot<'a>)>,
    /// The key of `definition` in its file.
    pub definition_key: Option<&'a String>,
    /// For a view that is written through, the definition of its table.
    pub base_definition: Option<&'a SetDefinition>,
    /// Each subtable or partition that is closed to an operation, with that operation.
    pub closed_tables: Vec<(u32, Permission)>,
    /// For a view that is written through, the writes that its table does not take for every row.
    pub closed_in_base: Vec<Permission>,
    pub exposure: Exposure,
    /// The set is hidden because a migration has separated it from the definition that restricted
    /// it.
    pub is_orphaned: bool,
    pub is_suspended: bool,
    pub problems: Vec<Problem>,
    /// `None` unless the relation is a view or a materialized view.
    pub shape: Option<Rc<Shape<'a>>>,
    /// The columns, and then the computed properties.
    pub properties: Vec<Arc<Property>>,
    pub filter: Option<Arc<Property>>,
    /// From the set's own `soft_delete`, or from that of a table that it inherits from.
    pub soft_delete_column: Option<&'a String>,
    /// For a view that is written through, the `soft_delete` column of its table.
    pub base_soft_delete_column: Option<&'a String>,
    pub deletion: Option<Deletion>,
    /// The columns of each unique key, the best key first.
    pub unique_keys: Vec<Vec<String>>,
    /// A declared key that no index backs.
    pub unindexed_key: Option<&'a [String]>,
    pub key: Vec<Arc<Property>>,
    pub key_strength: KeyStrength,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exposure {
    Served,
    Hidden,
    /// Not served, since it may be something hidden under a new name, or since its name or its
    /// definition clashes with another.
    Withheld,
}

pub struct Deletion {
    pub mark: Arc<Property>,
    /// The filter that has only the deleted rows.
    pub filter: Arc<Property>,
}

impl<'a> Index<SetId> for Drafts<'a> {
    type Output = Draft<'a>;

    fn index(&self, id: SetId) -> &Draft<'a> {
        &self.all[id.0]
    }
}

impl Drafts<'_> {
    /// Whether the association uses no hidden set and no hidden column.
    pub fn is_plain(&self, association: &Association) -> bool {
        association.joined_sets().all(|id| self[id].is_served())
            && association
                .all_pairs()
                .all(|pair| pair.near.is_published() && pair.far.is_published())
    }
}

impl<'a> Draft<'a> {
    pub fn new(relation: &'a RelationRow, grant: &'a Grant, plain_name: String) -> Self {
        Self {
            relation,
            grant,
            may_filter: true,
            plain_name,
            name: String::new(),
            definition: None,
            definition_key: None,
            base_definition: None,
            closed_tables: Vec::new(),
            closed_in_base: Vec::new(),
            is_orphaned: false,
            unindexed_key: None,
            exposure: Exposure::Served,
            is_suspended: false,
            problems: Vec::new(),
            shape: None,
            properties: Vec::new(),
            filter: None,
            soft_delete_column: None,
            base_soft_delete_column: None,
            deletion: None,
            unique_keys: Vec::new(),
            key: Vec::new(),
            key_strength: KeyStrength::default(),
        }
    }

    pub fn is_served(&self) -> bool {
        self.exposure == Exposure::Served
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

    /// Unwraps `outcome`. An error is reported at `key` in the set's definition, and puts the set
    /// out of service.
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
        self.properties.iter().find(|property| property.defined_as == defined_as)
    }

    pub fn defined_names(&self) -> DefinedNames<'_> {
        DefinedNames { set: &self.plain_name, properties: &self.properties, renames: &[] }
    }

    pub fn is_unique(&self, columns: &[String]) -> bool {
        self.is_indexed(columns)
            || self.unindexed_key.is_some_and(|key| key.iter().all(|part| columns.contains(part)))
    }

    pub fn is_indexed(&self, columns: &[String]) -> bool {
        self.unique_keys.iter().any(|key| key.iter().all(|column| columns.contains(column)))
    }
}

pub fn column_names(properties: &[Arc<Property>]) -> Vec<String> {
    properties.iter().map(|property| property.column.clone()).collect()
}
