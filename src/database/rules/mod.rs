//! Rules in SQL: what each transaction of a request starts with, and what the database's own code says
//! about the answer. Every setting is local to its transaction, so nothing stays for the next request.

mod options;
mod request;
mod response;
mod role;
mod transaction;

pub use options::{PreRequest, RequestSettings, SqlRules};
pub use request::{RequestContext, RequestRules};
pub use response::{ResponseSettings, check_headers};
pub use role::RoleSettings;
