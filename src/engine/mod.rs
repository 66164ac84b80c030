//! The core that every dialect shares: runs a plan's statements and encodes the rows.

mod count;
mod list;
mod next;
mod session;
mod stream;
mod trial;
mod version;
mod write;

use std::sync::Arc;

use arc_swap::ArcSwap;

pub use count::Count;
pub use list::{Content, ListOptions, Listing};
pub use next::Next;
pub use session::Session;
pub use stream::Chunks;
pub use version::{Expectation, fingerprint, version_at};
pub use write::{Conditions, Shown, Written};

use crate::catalog::Catalog;
use crate::database::{Database, SetupError, Transaction};
use crate::error::Result;
use crate::operation::CountMode;
use crate::plan::{Planner, ReadPlan};
use crate::sql;

#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Empty for those on the connection's search path.
    pub schemas: Vec<String>,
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
}

pub struct Engine {
    pub database: Database,
    pub options: ReadOptions,
    pub write_options: WriteOptions,
    catalog: ArcSwap<Catalog>,
}

impl Engine {
    pub async fn start(
        database: Database,
        options: ReadOptions,
        write_options: WriteOptions,
    ) -> std::result::Result<Self, SetupError> {
        let catalog = ArcSwap::from_pointee(database.read_catalog(&options.schemas).await?);
        Ok(Self { database, options, write_options, catalog })
    }

    /// A request keeps the catalog that it started with. On failure the old one stays.
    pub async fn reload(&self) -> std::result::Result<(), SetupError> {
        self.catalog.store(Arc::new(self.database.read_catalog(&self.options.schemas).await?));
        self.database.forget_statements();
        Ok(())
    }

    pub fn catalog(&self) -> Arc<Catalog> {
        self.catalog.load_full()
    }

    pub fn planner<'a>(&self, catalog: &'a Catalog, with_keys: bool) -> Planner<'a> {
        let ReadOptions { max_rows, max_depth, max_expansion_bytes, .. } = self.options;
        Planner { catalog, max_depth, max_rows, max_expansion_bytes, with_keys }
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
