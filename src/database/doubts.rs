//! Sessions from which an answer is overdue. The health check asks the server what they are doing.

use parking_lot::Mutex;
use tokio::sync::oneshot;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

/// Without `track_activities` every session counts as working.
const WORKING: &str = "select array(select pid from pg_catalog.pg_stat_activity \
                       where pid = any($1) and coalesce(state, '') not like 'idle%')";

#[derive(Default)]
pub struct Doubts(Mutex<Vec<(i32, oneshot::Sender<()>)>>);

impl Doubts {
    /// It gets a value if the server's process has nothing to do, and is closed if it has.
    pub fn raise(&self, process: i32) -> oneshot::Receiver<()> {
        let (sender, receiver) = oneshot::channel();
        let mut doubts = self.0.lock();
        doubts.retain(|(_, sender)| !sender.is_closed());
        doubts.push((process, sender));
        receiver
    }

    /// If this fails, they stay for the next check.
    pub async fn settle(&self, client: &Client) -> Result<(), Error> {
        let asked: Vec<i32> = self.0.lock().iter().map(|&(process, _)| process).collect();
        if asked.is_empty() {
            return Ok(());
        }
        let working: Vec<i32> =
            client.query_typed_one(WORKING, &[(&asked, Type::INT4_ARRAY)]).await?.try_get(0)?;
        for (process, sender) in
            self.0.lock().extract_if(.., |(process, _)| asked.contains(process))
        {
            if !working.contains(&process) {
                let _ = sender.send(());
            }
        }
        Ok(())
    }
}
