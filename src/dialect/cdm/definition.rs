//! The `cdm` tables, which stand in for the XML bindings of a CDM server.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::definition::{Definitions, Extensions, Name, Problem};
use crate::dialect::kit::Namespace;

/// For the CDM dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct CdmSetDefinition {
    /// `false` leaves the set out of this dialect.
    pub enabled: Option<bool>,
    /// The name of the XML element of one entity. By default the set's name.
    pub element: Option<Name>,
    /// The name of the root element of a list. By default `element` with an `s` added.
    pub list_element: Option<Name>,
    /// The XML namespace of the set's elements.
    pub namespace: Option<Namespace>,
    /// The XML namespace of the root element of a list. By default the same as `namespace`.
    pub list_namespace: Option<Namespace>,
    /// The unique columns that are an entity's id. By default a UUID column, or else the set's key.
    pub key: Option<Vec<String>>,
    /// The column that tells the classes (subtypes) of the set apart.
    pub discriminator: Option<String>,
    /// The discriminator's value for each class. By default each value is the name of a class.
    #[serde(default)]
    pub classes: BTreeMap<String, String>,
    /// The columns that the gateway sets, in place of those that it would recognise by their names.
    pub managed: Option<BTreeMap<String, Managed>>,
}

/// For the CDM dialect.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct CdmField {
    /// The name of the field's XML element.
    pub element: Option<Name>,
    /// The XML namespace of the field's element. By default the set's namespace.
    pub namespace: Option<Namespace>,
    /// For a property: `true` writes the property as an XML attribute.
    #[serde(default)]
    pub attribute: bool,
    /// For a to-many association: when the collection is loaded.
    pub load: Option<Load>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Managed {
    Created,
    #[serde(alias = "createdBy")]
    CreatedBy,
    Updated,
    #[serde(alias = "updatedBy")]
    UpdatedBy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Load {
    Never,
    Single,
    Always,
}

impl Managed {
    pub fn is_time(self) -> bool {
        matches!(self, Self::Created | Self::Updated)
    }

    pub fn changes_on_update(self) -> bool {
        matches!(self, Self::Updated | Self::UpdatedBy)
    }
}

impl CdmField {
    /// The `cdm` table of a property or an association, or an empty one.
    pub fn of(extensions: &Extensions) -> &Self {
        static ABSENT: CdmField =
            CdmField { element: None, namespace: None, attribute: false, load: None };
        extensions.get().unwrap_or(&ABSENT)
    }
}

/// Reports keys that are valid alone, but cannot go together.
pub fn find_conflicts(definitions: &Definitions) -> Vec<Problem> {
    let mut problems = Vec::new();
    for (key, set) in &definitions.sets {
        let spot = definitions.spot("set", key);
        if let Some(cdm) = set.extensions.get::<CdmSetDefinition>()
            && !cdm.classes.is_empty()
            && cdm.discriminator.is_none()
        {
            problems.push(spot.at("cdm").at("classes").error("needs a `discriminator`"));
        }
        for (name, property) in &set.property {
            if CdmField::of(&property.extensions).load.is_some() {
                problems.push(
                    spot.at("property")
                        .at(name)
                        .error("has `cdm.load`, which applies only to a to-many association"),
                );
            }
        }
        for (name, association) in &set.association {
            if CdmField::of(&association.extensions).attribute {
                problems.push(
                    spot.at("association")
                        .at(name)
                        .error("has `cdm.attribute`, which applies only to a property"),
                );
            }
        }
    }
    problems
}
