//! What relational operations can reach besides the sets themselves. Grants do not shape it, because those
//! operations leave every privilege for PostgreSQL to check.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::introspection::RelationalOptions;
use super::{Association, Callable, EntitySet, Property, SetId};
use crate::error::ServerMessage;
use crate::value::{QualifiedName, Type};

#[derive(Debug, Default)]
pub struct RelationalCatalog {
    pub(super) sets: HashMap<SetId, TableInfo>,
    /// By the OID of the domain.
    pub(super) representations: HashMap<u32, Representation>,
    pub functions: Vec<RelationalFunction>,
    pub aggregates: Vec<Arc<RowAggregate>>,
    pub schema_descriptions: BTreeMap<String, String>,
    pub options: RelationalOptions,
    /// The names of the tables, columns and functions that the definitions hide. `None` if they restrict nothing.
    pub(super) hidden_names: Option<Vec<String>>,
}

/// What one set's rows lead to.
#[derive(Debug, Default)]
pub struct TableInfo {
    /// For a view, the primary keys of the tables that it shows them of.
    pub primary_key: Vec<Arc<Property>>,
    pub relationships: Vec<Arc<Relationship>>,
    pub computed_fields: Vec<ComputedField>,
}

#[derive(Debug)]
pub struct Relationship {
    pub association: Arc<Association>,
    pub join: Join,
}

#[derive(Debug)]
pub enum Join {
    ForeignKey {
        constraint: String,
        is_unique: bool,
    },
    /// From the junction to this set, and from the junction to the target.
    Junction {
        constraints: [String; 2],
    },
    /// A function from a row of this set to rows of the target.
    Function(QualifiedName),
    /// Only a definition says that the sets join.
    Declared,
}

/// A function of a row, which a request can use like a column.
#[derive(Debug)]
pub struct ComputedField {
    pub name: String,
    pub function: QualifiedName,
    pub value_type: Arc<Type>,
}

/// The functions by which a domain's values look different from outside.
#[derive(Clone, Debug, Default)]
pub struct Representation {
    pub to_json: Option<QualifiedName>,
    pub from_json: Option<QualifiedName>,
    pub from_text: Option<QualifiedName>,
}

#[derive(Debug)]
pub struct RelationalFunction {
    pub schema: String,
    pub callable: Arc<Callable>,
    /// The role may execute it. Only a description of the API asks.
    pub is_granted: bool,
    /// The name of the domain that the function returns one value of.
    pub domain: Option<String>,
}

/// An aggregate that makes a whole answer from rows.
#[derive(Debug)]
pub struct RowAggregate {
    pub function: QualifiedName,
    /// `None` if it takes rows of any type.
    pub set: Option<SetId>,
    /// The name of the domain that it returns.
    pub domain: String,
    pub result_type: Arc<Type>,
}

static NOTHING: TableInfo =
    TableInfo { primary_key: Vec::new(), relationships: Vec::new(), computed_fields: Vec::new() };

impl RelationalCatalog {
    pub fn table(&self, set: &EntitySet) -> &TableInfo {
        set.origin.and_then(|id| self.sets.get(&id)).unwrap_or(&NOTHING)
    }

    pub fn representation(&self, value_type: &Type) -> Option<&Representation> {
        self.representations.get(&value_type.declared_oid)
    }

    pub fn is_restricted(&self) -> bool {
        self.hidden_names.is_some()
    }

    /// Takes out of PostgreSQL's message whatever could tell of something that the definitions hide.
    pub fn censor(&self, said: &mut ServerMessage) {
        let Some(hidden) = self.hidden_names.as_ref().filter(|_| !said.is_raised) else { return };
        let is_plain = |text: &String| !hidden.iter().any(|name| text.contains(name.as_str()));
        // A data exception quotes a value, which may be one of a hidden column or row.
        let may_quote_data = said.state.starts_with("22") && !said.is_about_request;
        // The detail of a key's violation names its columns. Any other can have a whole row.
        let is_about_key = ["23503", "23505"].contains(&said.state.as_str());
        said.message.take_if(|text| may_quote_data || !is_plain(text));
        said.detail.take_if(|text| !(is_about_key || said.is_about_request) || !is_plain(text));
        said.hint.take_if(|text| !is_plain(text));
    }
}

impl EntitySet {
    /// The properties that the definitions show, whether or not the role may read them.
    pub fn published_properties(&self) -> impl Iterator<Item = &Arc<Property>> {
        self.unhidden_properties().filter(|property| property.is_published())
    }

    /// The same with the write-only properties.
    pub fn unhidden_properties(&self) -> impl Iterator<Item = &Arc<Property>> {
        // The result of a call has no outline.
        let all = if self.outline.properties.is_empty() {
            &self.properties
        } else {
            &self.outline.properties
        };
        all.iter().filter(|property| property.visibility != super::Visibility::Hidden)
    }
}
