use std::sync::Arc;

use super::JsonIndex;
use super::{FileField, NameCheck};
use crate::definition::{Extensions, Sql};
use crate::value::{QualifiedName, Type};

#[derive(Clone, Debug, PartialEq)]
pub struct Property {
    /// A hidden property has a placeholder, so that no message can reveal its name.
    pub name: String,
    /// The path at which the property is shown, if that has several names. `name` joins them with
    /// `/`.
    pub nesting: Vec<String>,
    pub column: String,
    /// The name by which a definition refers to the property.
    pub defined_as: String,
    pub visibility: Visibility,
    /// `None` for a column of the relation.
    pub formula: Option<Arc<Formula>>,
    /// For a view that is written through, the column of its table.
    pub base_column: Option<String>,
    pub value_type: Arc<Type>,
    /// `value_type` with the column's modifiers, so that it refuses a value that is too large.
    pub stored_type: Arc<Type>,
    /// The SQL name of the type with its modifiers: `character varying(45)`.
    pub declared_type: String,
    /// `None` for the database's default.
    pub collation: Option<Collation>,
    /// The text search configuration that fills a `tsvector`, where it can be told.
    pub search_language: Option<u32>,
    pub json_indexes: Vec<JsonIndex>,
    /// The SRID that the type of a `geometry` column fixes.
    pub srid: Option<u32>,
    pub is_nullable: bool,
    pub is_computed: bool,
    /// GENERATED ALWAYS AS IDENTITY.
    pub is_identity: bool,
    /// The definition says `read_only`.
    pub is_read_only: bool,
    /// This field and the next two come from the role's grants.
    pub is_insertable: bool,
    pub is_updatable: bool,
    pub is_readable: bool,
    pub has_default: bool,
    /// The default calls no volatile function, so a request can tell what it will be.
    pub has_stable_default: bool,
    /// The default is a new serial number or UUID.
    pub is_numbered: bool,
    /// The default as JSON, if it is a plain constant.
    pub default: Option<String>,
    pub description: Option<String>,
    pub file: Option<Box<FileField>>,
    /// The dialects' tables in the property's definition.
    pub extensions: Extensions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    Shown,
    WriteOnly,
    Hidden,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collation {
    pub name: QualifiedName,
    pub is_deterministic: bool,
}

#[derive(Debug, PartialEq)]
pub struct Formula {
    pub sql: Sql,
    pub scope: Arc<RowScope>,
    /// The tables that the formula reads and the role may lock.
    pub tables: Vec<QualifiedName>,
    pub name_checks: Vec<Arc<NameCheck>>,
}

/// What a formula may refer to.
#[derive(Debug, PartialEq)]
pub struct RowScope {
    pub relation: String,
    pub columns: Vec<String>,
}

impl Property {
    /// A column of a calculated result.
    pub fn derived(path: &[String], column: String, value_type: Arc<Type>) -> Self {
        Self {
            name: path.join("/"),
            nesting: if path.len() > 1 { path.to_vec() } else { Vec::new() },
            column,
            defined_as: String::new(),
            visibility: Visibility::Shown,
            formula: None,
            base_column: None,
            declared_type: value_type.label.clone(),
            stored_type: value_type.clone(),
            value_type,
            collation: None,
            search_language: None,
            json_indexes: Vec::new(),
            srid: None,
            is_nullable: true,
            is_computed: true,
            is_identity: false,
            is_read_only: false,
            is_insertable: false,
            is_updatable: false,
            is_readable: true,
            has_default: false,
            has_stable_default: false,
            is_numbered: false,
            default: None,
            description: None,
            file: None,
            extensions: Extensions::default(),
        }
    }

    pub fn path(&self) -> Vec<String> {
        if self.nesting.is_empty() { vec![self.name.clone()] } else { self.nesting.clone() }
    }

    /// Whether the definitions show the property, whatever the role.
    pub fn is_published(&self) -> bool {
        self.visibility == Visibility::Shown
    }

    pub fn is_shown(&self) -> bool {
        self.is_published() && self.is_readable
    }

    /// Whether equal values always have the same literal.
    pub fn has_one_spelling(&self) -> bool {
        self.value_type.has_one_spelling()
            && self.collation.as_ref().is_none_or(|it| it.is_deterministic)
    }

    pub fn shown_name(&self) -> Option<&str> {
        self.is_shown().then_some(&self.name)
    }

    /// The file field, if the property holds identifiers of the file store.
    pub fn stored_file(&self) -> Option<&FileField> {
        self.file.as_deref().filter(|file| !file.is_inline)
    }

    /// Compares by address, since another set may have a property of the same name.
    pub fn is_among<'a>(&self, properties: impl IntoIterator<Item = &'a Arc<Self>>) -> bool {
        properties.into_iter().any(|other| std::ptr::eq(self, &**other))
    }
}
