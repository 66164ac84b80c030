//! A dialect turns a request into an operation and says how the result looks. It holds
//! no SQL and no connection.

mod body;

pub mod cdm;
mod conditional;
mod count;
pub mod dataservice;
mod description;
mod disposition;
mod download;
#[cfg(any(test, fuzzing))]
mod fuzzing;
pub mod hal;
mod inflate;
pub mod jpars;
mod key;
mod mount;
mod negotiate;
mod percent;
mod prefer;
mod problem;
mod resource;
mod response;
mod upload;

use http::{HeaderMap, Method};

pub use body::RequestBody;

pub use conditional::{tag_for_coding, tagged};
pub use description::{described_scope, description};
pub use mount::{Dialect, Mounts};
pub use negotiate::split_unquoted;
pub use prefer::{PREFERENCE_APPLIED, Preferences};
pub use response::{Response, empty, text};

pub struct Request<'a> {
    pub method: &'a Method,
    /// The start of the path that has led to the dialect.
    pub prefix: &'a str,
    /// What follows the dialect's own prefix, still percent-encoded.
    pub path: &'a str,
    pub query: &'a str,
    pub headers: &'a HeaderMap,
    /// The absolute URL of the dialect's prefix, as clients reach it.
    pub base_url: String,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Associations in a row.
    pub depth: usize,
    /// Brackets and the like, one inside another.
    pub nesting: usize,
    /// Of a query that comes as a body.
    pub query_bytes: usize,
    pub body_bytes: usize,
    pub batch_requests: usize,
    pub upload_bytes: u64,
}

/// What a dialect learns of a request that logs and metrics want to know.
#[derive(Default)]
pub struct Labels {
    /// Always a name from the catalog, never text from the client.
    pub set: Option<String>,
}
