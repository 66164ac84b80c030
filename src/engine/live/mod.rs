//! Live queries. A list is read again, as its caller, whenever the server has committed anything, and is
//! compared with what the subscriber has. The database needs no trigger and no replication slot.

pub mod capture;
mod commits;
pub mod feed;
pub mod list;
pub mod options;
pub mod queries;
mod throttle;
