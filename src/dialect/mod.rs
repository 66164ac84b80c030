//! A dialect turns a request into an operation and says how the outcome looks. A dialect holds no
//! SQL, and leaves roles, transactions and retries to the engine. Each dialect is a folder here,
//! and a line in the registry.

pub mod cdm;
pub mod dataservice;
mod erased;
pub mod hal;
pub mod jpars;
pub mod kit;
mod registry;
mod services;
mod settings;
#[cfg(test)]
mod toy;

pub use registry::parse_definitions;
pub use services::{Mounted, Services};
pub use settings::Dialects;
