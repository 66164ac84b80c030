//! Sessions from which an answer is overdue. The health check asks the server what they are doing.

use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

/// Without `track_activities` every session counts as working.
const WORKING: &str = "select array(select pid from pg_catalog.pg_stat_activity \
                       where pid = any($1) and coalesce(state, '') not like 'idle%')";

#[derive(Default)]
pub struct OverdueSessions(Mutex<Vec<(i32, oneshot::Sender<()>)>>);

impl OverdueSessions {
    /// The receiver gets a value if the backend is idle, and is closed if the backend is working.
    pub fn register(&self, backend_pid: i32) -> oneshot::Receiver<()> {
        let (sender, receiver) = oneshot::channel();
        let mut overdue = self.0.lock();
        overdue.retain(|(_, sender)| !sender.is_closed());
        overdue.push((backend_pid, sender));
        receiver
    }

    /// If the query fails, the sessions stay registered for the next check.
    pub async fn check(&self, client: &Client) -> Result<(), Error> {
        let asked: Vec<i32> = self.0.lock().iter().map(|&(backend_pid, _)| backend_pid).collect();
        if asked.is_empty() {
            return Ok(());
        }
        let working: Vec<i32> =
            client.query_typed_one(WORKING, &[(&asked, Type::INT4_ARRAY)]).await?.try_get(0)?;
        for (backend_pid, sender) in
            self.0.lock().extract_if(.., |(backend_pid, _)| asked.contains(backend_pid))
        {
            if !working.contains(&backend_pid) {
                let _ = sender.send(());
            }
        }
        Ok(())
    }
}
