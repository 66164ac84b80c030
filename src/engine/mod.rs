//! Runs operations for callers, and owns every guarantee about them: the role's catalog, the read-only
//! rule, transactions, retries, counts and memory. Nothing here uses the HTTP crates.
//!
//! Start with [`Engine::serve`], and then [`Session::run`].

mod answer_buffer;
mod bounded;
mod call;
mod caller;
mod caller_rules;
mod catalogs;
mod change;
mod content;
mod context;
mod cost;
mod count;
mod explain;
pub mod files;
mod first_page;
mod idempotency;
mod instance;
mod list;
mod live;
mod next;
mod notes;
mod options;
mod outcome;
mod page;
mod parent;
mod query_plan;
mod read;
mod relational;
mod retry;
#[cfg(any(test, fuzzing))]
pub mod sample;
mod serve;
mod session;
mod sign_in;
mod spooled;
mod stream;
mod token;
mod version;
mod work;
mod write;

pub use caller::{Caller, LiveRead};
pub use caller_rules::{CallerRules, RoleLimits};
pub use catalogs::{CatalogInputs, Catalogs};
pub use content::Content;
pub use count::Count;
pub use explain::Explainers;
pub use idempotency::once::{KeptAnswer, Repeatable};
pub use instance::Engine;
pub use list::Listing;
pub use live::feed::LiveSource;
pub use live::list::LiveList;
pub use live::queries::{FirstRead, LiveQueries, Subscription};
pub use next::Next;
pub use notes::Notes;
pub use options::{Options, ReadOptions, WriteOptions};
pub use outcome::{Document, Outcome};
pub use serve::{Job, Reload};
pub use session::{Prepared, Session};
pub use stream::Chunks;
pub use token::{Token, TokenIssuer};
pub use version::fingerprint;

pub use crate::database::{
    Identity, RequestContext, RequestSettings, ResponseSettings, WriteMode, check_headers,
};

#[cfg(test)]
mod tests;
