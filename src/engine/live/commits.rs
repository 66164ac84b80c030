//! Watches whether a server has committed anything. One watcher serves all the live queries on its server,
//! and runs only while there are any.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::time::sleep;

use crate::database::{Database, ReadRouting, RequestScope, ServerId};
use crate::error::Result;
use crate::sql;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// When a commit was last noticed. The first poll counts as one, since nothing is known of the time before it.
pub type LastCommit = watch::Receiver<Option<Instant>>;

#[derive(Clone, Default)]
pub struct CommitWatchers(Arc<Mutex<HashMap<ServerId, watch::Sender<Option<Instant>>>>>);

impl CommitWatchers {
    pub fn watch(&self, database: &Database, server: ServerId) -> LastCommit {
        let mut watchers = self.0.lock();
        let sender = watchers.entry(server).or_insert_with(|| {
            let database = database
                .scoped(RequestScope { reads: ReadRouting::On(server), ..RequestScope::default() });
            tokio::spawn(self.clone().poll(database, server));
            watch::Sender::new(None)
        });
        sender.subscribe()
    }

    async fn poll(self, database: Database, server: ServerId) {
        let mut last = None;
        loop {
            // A failure counts as a commit, so that the reads themselves find out what is wrong.
            let position = position(&database).await.ok().flatten();
            let has_changed = position.is_none() || position != last;
            last = position;
            if !self.report(server, has_changed) {
                return;
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// Returns whether any live query is left.
    fn report(&self, server: ServerId, has_changed: bool) -> bool {
        let mut watchers = self.0.lock();
        let Some(sender) = watchers.get(&server).filter(|sender| !sender.is_closed()) else {
            watchers.remove(&server);
            return false;
        };
        if has_changed {
            sender.send_replace(Some(Instant::now()));
        }
        true
    }
}

async fn position(database: &Database) -> Result<Option<String>> {
    let mut transaction = database.begin_read().await?;
    transaction.query_last(&sql::commit_position()).await?;
    transaction.only_value().await
}
