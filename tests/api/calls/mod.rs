//! Named queries and functions.

mod functions;
mod queries;
