//! The API as sorted text, and what has changed between two such texts.

mod calls;
mod change;
mod compare;
mod describe;
mod facts;
mod pins;
mod renames;
mod rows;
mod sets;
mod text;
mod types;

pub use change::{Change, Impact};
pub use compare::compare;
pub use describe::describe;
pub use facts::Facts;
