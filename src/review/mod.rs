//! Judges an API before it ships: what it leaks, and what a migration does to its clients.

mod api;
pub mod findings;
mod row_security;
pub mod snapshot;

pub use api::{Api, Caller};
