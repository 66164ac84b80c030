//! Runs the plan of a write, in a transaction that the session ends.

mod cascade;
mod cascade_rows;
mod chunks;
mod clash;
mod constraint;
mod defaults;
mod delete;
mod diagnose;
mod executor;
mod files;
mod index_search;
mod inheritance;
mod insert;
mod instead_rules;
mod orphan_removal;
mod read_back;
mod removal;
mod resolve;
mod run;
mod save;
mod skipped;
mod unindexed_key;
mod update;

pub use diagnose::{Subject, explain};
pub use executor::{Executor, Written};
