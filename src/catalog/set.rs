use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Association, ColumnPair, Multiplicity};
use crate::error::{Code, Error, Result, excerpt};
use crate::value::{QualifiedName, Type};

/// Holds only the properties and associations that can be read.
#[derive(Debug)]
pub struct EntitySet {
    pub name: String,
    pub relation: QualifiedName,
    pub kind: SetKind,
    pub description: Option<String>,
    pub is_readable: bool,
    /// Calculated for one request from the set whose name it has.
    pub is_derived: bool,
    /// Other tables inherit from it. Their rows show here, outside its constraints.
    pub has_heirs: bool,
    /// A trigger or a rule may fill in what a new row lacks.
    pub alters_inserts: bool,
    pub alters_updates: bool,
    pub alters_deletes: bool,
    /// Its system columns can be read.
    pub shows_row_versions: bool,
    pub properties: Vec<Arc<Property>>,
    /// In constraint order; empty if there is none.
    pub key: Vec<Arc<Property>>,
    pub unique_keys: Vec<Vec<Arc<Property>>>,
    pub associations: Vec<Arc<Association>>,
    /// Names that several associations want, each with the names that tell them apart.
    pub ambiguous_names: BTreeMap<String, Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetKind {
    Table,
    View,
    MaterializedView,
    ForeignTable,
}

#[derive(Debug)]
pub struct Property {
    pub name: String,
    /// The path at which it is shown, if that has several names; `name` joins them with `/`.
    pub nesting: Vec<String>,
    pub column: String,
    pub value_type: Arc<Type>,
    /// The same, but it refuses what the column is too small for.
    pub stored_type: Arc<Type>,
    /// With its modifiers: `character varying(45)`.
    pub declared_type: String,
    /// `None` for the database's default.
    pub collation: Option<Collation>,
    /// The text search configuration that fills a `tsvector`, where it can be told.
    pub search_language: Option<u32>,
    pub is_nullable: bool,
    pub is_computed: bool,
    /// GENERATED ALWAYS AS IDENTITY.
    pub is_identity: bool,
    pub is_updatable: bool,
    pub is_readable: bool,
    pub has_default: bool,
    /// The default as JSON, if it is a plain constant.
    pub default: Option<String>,
    pub description: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collation {
    pub name: QualifiedName,
    pub is_deterministic: bool,
}

impl Property {
    /// A column of a calculated result.
    pub fn derived(path: &[String], column: String, value_type: Arc<Type>) -> Self {
        Self {
            name: path.join("/"),
            nesting: if path.len() > 1 { path.to_vec() } else { Vec::new() },
            column,
            declared_type: value_type.label.clone(),
            stored_type: value_type.clone(),
            value_type,
            collation: None,
            search_language: None,
            is_nullable: true,
            is_computed: true,
            is_identity: false,
            is_updatable: false,
            is_readable: true,
            has_default: false,
            default: None,
            description: None,
        }
    }

    pub fn path(&self) -> Vec<String> {
        if self.nesting.is_empty() { vec![self.name.clone()] } else { self.nesting.clone() }
    }

    /// By identity, since another set may have a property of the same name.
    pub fn is_among<'a>(&self, properties: impl IntoIterator<Item = &'a Arc<Self>>) -> bool {
        properties.into_iter().any(|other| std::ptr::eq(self, &**other))
    }
}

impl EntitySet {
    /// A result calculated from `origin`, whose first `key_length` properties tell its rows apart.
    pub fn derived(origin: &Self, properties: Vec<Arc<Property>>, key_length: usize) -> Self {
        Self {
            name: origin.name.clone(),
            relation: origin.relation.clone(),
            kind: SetKind::View,
            description: None,
            is_readable: true,
            is_derived: true,
            has_heirs: false,
            alters_inserts: false,
            alters_updates: false,
            alters_deletes: false,
            shows_row_versions: false,
            unique_keys: Vec::new(),
            key: properties[..key_length].to_vec(),
            properties,
            associations: Vec::new(),
            ambiguous_names: BTreeMap::new(),
        }
    }

    pub fn find_property(&self, name: &str) -> Option<&Arc<Property>> {
        self.properties.iter().find(|property| property.name == name)
    }

    /// The place among the properties of one that is this set's own.
    pub fn index_of(&self, property: &Arc<Property>) -> usize {
        self.properties
            .iter()
            .position(|own| Arc::ptr_eq(own, property))
            .unwrap_or(self.properties.len())
    }

    pub fn find_association(&self, name: &str) -> Option<&Arc<Association>> {
        self.associations.iter().find(|a| a.name == name || a.aliases.iter().any(|n| n == name))
    }

    pub fn property_names(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().map(|property| property.name.as_str())
    }

    pub fn property(&self, name: &str) -> Result<&Arc<Property>> {
        self.find_property(name).ok_or_else(|| {
            let detail = format!("{} has no property `{}`.", self.title(), excerpt(name));
            let error = Error::new(Code::UnknownProperty, detail);
            match self.find_association(name) {
                Some(_) => error.hint(format!(
                    "`{name}` is an association: put it in $expand, or name a property of it."
                )),
                None => error.suggest(name, self.property_names()),
            }
        })
    }

    pub fn association(&self, name: &str) -> Result<&Arc<Association>> {
        self.find_association(name).ok_or_else(|| self.no_association(name))
    }

    /// Which columns of one of its foreign keys to set to null to undo it. One is enough, so
    /// those that another needs too, such as a tenant's id, are spared.
    pub fn clearable<'a>(
        &self,
        columns: impl Iterator<Item = &'a Arc<Property>>,
    ) -> Vec<&'a Arc<Property>> {
        let uses = |column: &Arc<Property>| {
            self.foreign_key_columns().filter(|pair| Arc::ptr_eq(&pair.near, column)).count()
        };
        let (own, shared): (Vec<_>, Vec<_>) =
            columns.filter(|column| column.is_nullable).partition(|column| uses(column) <= 1);
        if own.is_empty() { shared.into_iter().rev().take(1).collect() } else { own }
    }

    /// The columns of its foreign keys to itself.
    pub fn references_to_itself(&self) -> impl Iterator<Item = &ColumnPair> {
        self.foreign_key_columns().filter(|pair| pair.far.is_among(&self.properties))
    }

    fn foreign_key_columns(&self) -> impl Iterator<Item = &ColumnPair> {
        self.associations
            .iter()
            .filter(|each| each.multiplicity == Multiplicity::ManyToOne)
            .flat_map(|each| &each.columns)
    }

    fn no_association(&self, name: &str) -> Error {
        if let Some(choices) = self.ambiguous_names.get(name) {
            let choices = choices.join("`, `");
            let detail = format!("`{name}` of `{}` could be any of `{choices}`.", self.name);
            return Error::new(Code::AmbiguousAssociation, detail).hint("Use one of those names.");
        }
        let detail = format!("{} has no association `{}`.", self.title(), excerpt(name));
        Error::new(Code::UnknownAssociation, detail)
            .suggest(name, self.associations.iter().map(|association| association.name.as_str()))
    }

    fn title(&self) -> String {
        if self.is_derived { "The aggregated result".into() } else { format!("`{}`", self.name) }
    }

    /// Whether no two rows can have the same key.
    pub fn has_unique_key(&self) -> bool {
        !self.key.is_empty() && !self.has_heirs
    }
}
