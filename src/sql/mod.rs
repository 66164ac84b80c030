//! Compiles plans to statements. Nothing here does I/O, and equal plans give equal text.

mod call;
mod clause;
mod commits;
mod count;
pub mod download;
mod explain;
mod grouping;
pub mod idempotency;
mod overlay;
pub mod relational;
mod routine;
mod rows;
mod source;
mod statement;
pub mod store;
mod term;
mod value;
pub mod write;
mod writer;

pub use call::call;
pub use clause::Window;
pub use commits::commit_position;
pub use count::{count, estimate, parent_exists, row_exists_at};
pub use explain::{Costed, explain, plan_for_cost};
pub use rows::{positions, rows};
pub use statement::{Parameter, Setting, Statement};
