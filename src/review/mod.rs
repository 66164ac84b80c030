//! Judges an API before it ships: what it leaks, and what a migration does to its clients.

pub mod advice;
mod api;
pub mod findings;
mod identifier;
mod row_security;
pub mod snapshot;

pub use api::{Api, Caller};
use identifier::identifier;
