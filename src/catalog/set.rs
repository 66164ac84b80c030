use std::collections::BTreeMap;
use std::sync::Arc;

use super::Association;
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
    /// Other tables inherit from it. Their rows show here, outside its constraints.
    pub has_heirs: bool,
    pub properties: Vec<Arc<Property>>,
    /// In constraint order; empty if there is none.
    pub key: Vec<Arc<Property>>,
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
    pub column: String,
    pub value_type: Arc<Type>,
    /// With its modifiers: `character varying(45)`.
    pub declared_type: String,
    /// `None` for the database's default.
    pub collation: Option<Collation>,
    pub is_nullable: bool,
    pub is_generated: bool,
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

impl EntitySet {
    pub fn find_property(&self, name: &str) -> Option<&Arc<Property>> {
        self.properties.iter().find(|property| property.name == name)
    }

    pub fn find_association(&self, name: &str) -> Option<&Arc<Association>> {
        self.associations.iter().find(|a| a.name == name || a.aliases.iter().any(|n| n == name))
    }

    pub fn property_names(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().map(|property| property.name.as_str())
    }

    pub fn property(&self, name: &str) -> Result<&Arc<Property>> {
        self.find_property(name).ok_or_else(|| {
            let detail = format!("`{}` has no property `{}`.", self.name, excerpt(name));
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

    fn no_association(&self, name: &str) -> Error {
        if let Some(choices) = self.ambiguous_names.get(name) {
            let choices = choices.join("`, `");
            let detail = format!("`{name}` of `{}` could be any of `{choices}`.", self.name);
            return Error::new(Code::AmbiguousAssociation, detail).hint("Use one of those names.");
        }
        let detail = format!("`{}` has no association `{}`.", self.name, excerpt(name));
        Error::new(Code::UnknownAssociation, detail)
            .suggest(name, self.associations.iter().map(|association| association.name.as_str()))
    }

    /// Whether no two rows can have the same key.
    pub fn has_unique_key(&self) -> bool {
        !self.key.is_empty() && !self.has_heirs
    }
}
