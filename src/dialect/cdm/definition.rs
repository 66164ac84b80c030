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
    /// `false` leaves it out of this dialect.
    pub enabled: Option<bool>,
    /// The element of one entity. By default the set's name.
    pub element: Option<Name>,
    /// The root of a list. By default the element's name and an s.
    pub list_element: Option<Name>,
    /// That of its elements.
    pub namespace: Option<Namespace>,
    /// That of the root of a list, if it is another.
    pub list_namespace: Option<Namespace>,
    /// The unique columns that are its id. By default a UUID, or else its key.
    pub key: Option<Vec<String>>,
    /// The column that tells its subtypes apart.
    pub discriminator: Option<String>,
    /// The discriminator's value for each class. By default the values are the classes.
    #[serde(default)]
    pub classes: BTreeMap<String, String>,
    /// The columns that the server sets, in place of those that their names give.
    pub managed: Option<BTreeMap<String, Managed>>,
}

/// For the CDM dialect.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct CdmField {
    /// The name of its element.
    pub element: Option<Name>,
    /// That of its element, if it is not the set's.
    pub namespace: Option<Namespace>,
    /// For a property: write it as an attribute.
    #[serde(default)]
    pub attribute: bool,
    /// For a to-many: when it is loaded.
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
                    spot.at("property").at(name).error("has `cdm.load`, which is for a to-many"),
                );
            }
        }
        for (name, association) in &set.association {
            if CdmField::of(&association.extensions).attribute {
                problems.push(
                    spot.at("association")
                        .at(name)
                        .error("has `cdm.attribute`, which is for a property"),
                );
            }
        }
    }
    problems
}
