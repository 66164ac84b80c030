//! A dialect turns a request into an operation and says how the outcome looks. A dialect holds no
//! SQL, and leaves roles, transactions and retries to the engine. Each dialect is a folder here,
//! and a line in the registry below.

mod cdm;
mod dataservice;
mod definitions;
mod erased;
mod hal;
mod jpars;
pub mod kit;
mod mcp;
mod postgrest;
mod services;
mod settings;
#[cfg(test)]
mod toy;

use std::sync::Arc;

pub use definitions::parse_definitions;
pub use services::{Mounted, Services};
pub use settings::Dialects;

use erased::AnyDialect;

/// Every dialect, with its default settings. The first is the gateway's main API, which also
/// renders the errors of paths that no dialect has. If two dialects have the same path, the earlier
/// one is served.
fn registry() -> Vec<Arc<dyn AnyDialect>> {
    vec![
        Arc::new(dataservice::DataService::default()),
        Arc::new(jpars::JpaRs::default()),
        Arc::new(hal::Hal::default()),
        Arc::new(cdm::Cdm::default()),
        Arc::new(postgrest::Postgrest::default()),
        Arc::new(mcp::Mcp::default()),
        #[cfg(test)]
        Arc::new(toy::Toy::default()),
    ]
}

#[cfg(fuzzing)]
pub mod fuzz_targets {
    pub use super::cdm::fuzzing::cdm_body;
    pub use super::dataservice::fuzzing::{body, expression, key, query_string};
    pub use super::hal::fuzzing::hal_body;
    pub use super::jpars::fuzzing::graph;
    pub use super::postgrest::fuzzing::postgrest;
}
