//! Statements that write, and those that a write needs around them. Values travel as one
//! array of text for each column, so the statement is the same for any number of rows.

mod assignment;
mod cascade;
mod change;
mod default;
mod diagnosis;
mod input_table;
mod insert;
mod lock;
mod output;
mod row_id;
mod skipped;
#[cfg(test)]
mod snapshots;
mod target;
mod unique_index;

pub use cascade::{
    any_left, any_refers, delete_groups, delete_rows, lock_children, lock_rows, referrer_counts,
    select_rows,
};
pub(super) use change::delete_from;
pub(super) use change::write_from_where;
pub use change::{delete_where, find, read_again, select_where, update, update_where, version};
pub(super) use default::about_column;
pub use default::{default_expression, evaluate};
pub use diagnosis::{constraint, probe};
pub use input_table::{first_spellings, fit_arrays};
pub use insert::{insert, is_uniform};
pub use lock::{lock_keys, lock_lists};
pub use output::Output;
pub use row_id::{IdKind, RowId};
pub use skipped::{row_counts, rows_diverted, unchanged};
pub(super) use target::where_clause;
pub use unique_index::{
    Index, IndexPart, IndexedValue, Indexes, Search, conflicts, index_definitions,
};
