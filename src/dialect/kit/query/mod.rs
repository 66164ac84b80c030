//! The query language of a URL: `$filter`, `$expand`, `$sort` and the other options, as OData and
//! `/api` spell them.

mod apply;
mod expand;
pub mod expression;
pub mod options;
mod property_filter;
pub mod query_string;
pub mod scanner;
mod search;
mod sort;
