//! What definitions say for CDM.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Property, SetId};
use crate::definition::Managed;

#[derive(Debug, Default, PartialEq)]
pub struct CdmSet {
    pub is_enabled: bool,
    pub element: String,
    pub list_element: String,
    pub namespace: Option<String>,
    pub list_namespace: Option<String>,
    /// Empty if there is none that the role can read.
    pub key: Vec<Arc<Property>>,
    /// The sets whose tables its own inherits from.
    pub ancestors: Vec<SetId>,
    pub discriminator: Option<Arc<Property>>,
    /// The discriminator's value for each class, if a definition lists them.
    pub classes: BTreeMap<String, String>,
    pub managed: Vec<(Arc<Property>, Managed)>,
}
