//! Finds the ways in which an API leaks or loses data. Only what a caller can reach counts, so that a
//! sound schema has no finding.

mod audit;
mod definitions;
mod finding;
mod functions;
mod keys;
mod policies;
mod secrets;
mod settings;

use std::collections::BTreeMap;

pub use finding::{Allowance, Code, Finding};

use super::api::Api;
use audit::Audit;

/// The findings in the order of their codes, the gravest first.
pub fn find(api: &Api<'_>) -> Vec<Finding> {
    let mut all: BTreeMap<(Code, String), Finding> = BTreeMap::new();
    for caller in api.callers {
        let audit = Audit::new(api, caller);
        let findings = [
            policies::find(&audit),
            keys::find(&audit),
            functions::find(&audit),
            definitions::find(&audit),
            secrets::find(&audit),
            settings::find(&audit),
        ];
        for finding in findings.into_iter().flatten() {
            all.entry((finding.code, finding.object.clone()))
                .or_insert(finding)
                .roles
                .insert(caller.role.clone());
        }
    }
    all.into_values().collect()
}
