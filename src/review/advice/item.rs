//! One piece of advice.

use serde::Serialize;

#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Advice {
    /// Programs match on this, so it never changes.
    pub code: &'static str,
    pub object: String,
    pub message: String,
    /// The statements to run, if the advice comes to that.
    pub sql: Vec<String>,
}
