//! What CDM works out from a catalog for each set.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use super::definition::Managed;
use crate::catalog::{EntitySet, Property};
use crate::dialect::kit::resource::{self, Resource};

pub type Model<'a> = resource::Model<'a, CdmSet>;

pub struct CdmSet {
    pub set: Arc<EntitySet>,
    pub is_enabled: bool,
    pub element: String,
    pub list_element: String,
    pub namespace: Option<String>,
    pub list_namespace: Option<String>,
    /// The properties that address an entity in a URL. Empty if the role cannot read them.
    pub id: Vec<Arc<Property>>,
    pub discriminator: Option<Arc<Property>>,
    /// The discriminator's value for each class, if a definition lists them.
    pub classes: BTreeMap<String, String>,
    pub managed: Vec<(Arc<Property>, Managed)>,
}

impl Deref for CdmSet {
    type Target = EntitySet;

    fn deref(&self) -> &EntitySet {
        &self.set
    }
}

impl Resource for CdmSet {
    fn id(&self) -> &[Arc<Property>] {
        &self.id
    }
}
