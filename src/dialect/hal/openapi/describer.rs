//! The state that the parts of an OpenAPI document share.

use crate::catalog::Permission;
use crate::dialect::hal::model::{HalApi, HalSet, Model, Route};

pub struct Describer<'a> {
    pub model: Model<'a>,
    pub api: &'a HalApi,
    pub takes_writes: bool,
}

impl Describer<'_> {
    pub fn offers(&self, set: &HalSet, route: &Route) -> bool {
        route.endpoint.permissions().iter().any(|&permission| {
            set.advertises(permission) && (self.takes_writes || permission == Permission::Read)
        })
    }
}
