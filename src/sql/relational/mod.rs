//! The statements of relational operations.

mod embed;
mod mutation;
mod rows;
mod statement;
mod term;

pub use embed::{embedded_from, lateral_join};
pub use mutation::column_default;
pub use rows::{SpoolHead, page, spooled};
pub use statement::{Totals, explain, statement};
pub use term::value;
