//! The query language of a URL: `$filter`, `$expand`, `$sort` and the other options, as OData
//! spells them.

mod advice;
mod alias;
mod apply;
pub mod expression;
mod options;
mod parameter;
mod property_filter;
pub mod query_string;
pub mod scanner;
mod search;
mod sort;
mod subject;

pub use advice::{advise, parameter_for};
pub use parameter::Parameter;
