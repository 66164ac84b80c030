//! The core that every dialect shares: runs a plan's statements and encodes the rows.

mod call;
mod content;
mod count;
pub mod files;
mod list;
mod next;
mod page;
mod session;
mod stream;
mod trial;
mod version;
mod write;

use std::sync::Arc;
use std::time::Duration;

pub use content::Content;
pub use count::{Count, CountCache};
pub use list::{ListOptions, Listing};
pub use next::Next;
pub use session::Session;
pub use stream::Chunks;
pub use version::{Expectation, fingerprint, version_at};
pub use write::{Conditions, Shown, Written};

use crate::catalog::{Catalog, EntitySet};
use crate::database::{Database, Identity, Transaction};
use crate::error::Result;
use crate::operation::CountMode;
use crate::plan::{Planner, ReadPlan};
use crate::sql;
use count::Counter;

#[derive(Clone, Copy, Debug)]
pub struct ReadOptions {
    pub count: CountMode,
    pub max_rows: Option<i64>,
    pub max_depth: usize,
    pub max_expansion_bytes: i64,
}

#[derive(Clone, Copy, Debug)]
pub struct WriteOptions {
    pub is_enabled: bool,
    /// A delete takes its dependants with it unless the request says otherwise.
    pub cascades: bool,
    /// The answer to a write is held back until the commit.
    pub max_answer_bytes: usize,
    /// Those that a body has inside others.
    pub max_nested_entities: usize,
    /// How long a file stays that nothing links to.
    pub file_lifetime: Duration,
}

/// A reload makes a new one, so a request keeps the catalog and the options that it started with.
#[derive(Clone)]
pub struct Engine {
    pub database: Database,
    pub catalog: Arc<Catalog>,
    pub options: ReadOptions,
    pub write_options: WriteOptions,
    /// `None` if the server does not let every role identify its snapshot.
    pub counts: Option<Arc<CountCache>>,
}

impl Engine {
    /// `None` for the gateway's own login.
    pub fn identity(&self) -> Option<&Identity> {
        self.database.identity()
    }

    fn counter<'a>(
        &'a self,
        transaction: &Transaction,
        plan: &'a ReadPlan,
        mode: CountMode,
    ) -> Option<Counter<'a>> {
        Counter::new(self.counts.as_ref()?, transaction, plan, mode)
    }

    pub fn planner(&self, with_keys: bool) -> Planner<'_> {
        let ReadOptions { max_rows, max_depth, max_expansion_bytes, .. } = self.options;
        Planner {
            catalog: &self.catalog,
            max_depth,
            max_rows,
            max_expansion_bytes,
            max_nested_entities: self.write_options.max_nested_entities,
            body_memory: &self.database.memory().body,
            with_keys,
            key_of: EntitySet::own_key,
        }
    }
}

/// `rows` is how many the plan gave.
async fn parent_is_absent(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    rows: i64,
) -> Result<bool> {
    match plan.parent.as_ref().filter(|_| !plan.proves_parent(rows)) {
        Some(parent) => Ok(!transaction.scalar::<bool>(&sql::parent_exists(parent)).await?),
        None => Ok(false),
    }
}
