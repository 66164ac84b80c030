//! The core that every dialect shares: runs a plan's statements and encodes the rows.

mod count;
mod list;
mod next;
mod stream;
mod trial;

use std::sync::Arc;

use arc_swap::ArcSwap;
use tokio_postgres::Row;

pub use count::Count;
pub use list::{Content, ListOptions, Listing};
pub use next::Next;
pub use stream::Chunks;

use crate::catalog::Catalog;
use crate::database::{Database, ReadTransaction, SetupError};
use crate::error::{Code, Result};
use crate::format::Encoder;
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

pub struct Engine {
    pub database: Database,
    pub options: ReadOptions,
    catalog: ArcSwap<Catalog>,
}

impl Engine {
    pub async fn start(
        database: Database,
        options: ReadOptions,
    ) -> std::result::Result<Self, SetupError> {
        let catalog = ArcSwap::from_pointee(database.read_catalog(&options.schemas).await?);
        Ok(Self { database, options, catalog })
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

    pub async fn one(&self, plan: &ReadPlan) -> Result<Option<Row>> {
        let statement = sql::rows(plan, sql::Window::ALL);
        let read = async || -> Result<Option<Row>> {
            let mut transaction = self.database.begin_read().await?;
            transaction.query_last(&statement).await?;
            transaction.first_row().await
        };
        match read().await {
            Err(error) if self.should_retry(error.code) => read().await,
            outcome => outcome,
        }
    }

    /// The exact number of matching rows; `None` if the plan's parent is absent.
    pub async fn count(&self, plan: &ReadPlan) -> Result<Option<i64>> {
        let mut transaction = self.database.begin_read().await?;
        let count: i64 = transaction.scalar(&sql::count(plan, None)).await?;
        Ok((!parent_is_absent(&mut transaction, plan, count).await?).then_some(count))
    }

    /// `None` if the plan's parent is absent.
    pub async fn list(
        &self,
        plan: ReadPlan,
        mut encoder: Box<dyn Encoder>,
        options: ListOptions,
    ) -> Result<Option<Listing>> {
        let opened = match list::open(&self.database, &plan, encoder.as_mut(), options).await {
            Err(error) if self.should_retry(error.code) => {
                list::open(&self.database, &plan, encoder.as_mut(), options).await
            }
            outcome => outcome,
        };
        Ok(opened?.map(|opened| opened.into_listing(plan, encoder)))
    }

    /// A change as small as a longer `varchar` spoils prepared statements, though the
    /// catalog still serves.
    fn should_retry(&self, failure: Code) -> bool {
        let is_stale = failure == Code::SchemaChanged;
        if is_stale {
            self.database.forget_statements();
        }
        is_stale
    }
}

/// `rows` is how many the plan gave.
async fn parent_is_absent(
    transaction: &mut ReadTransaction,
    plan: &ReadPlan,
    rows: i64,
) -> Result<bool> {
    match plan.parent.as_ref().filter(|_| !plan.proves_parent(rows)) {
        Some(parent) => Ok(!transaction.scalar::<bool>(&sql::parent_exists(parent)).await?),
        None => Ok(false),
    }
}
