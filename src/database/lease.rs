//! A pooled connection that goes back to the pool only if nothing runs on it.

use std::time::Duration;

use deadpool_postgres::{ClientWrapper, Object};
use futures_util::FutureExt;
use tokio::time::timeout;

use super::target::Tls;

const CANCEL_ATTEMPTS: usize = 5;
const CANCEL_PATIENCE: Duration = Duration::from_millis(200);

pub struct Lease {
    /// `None` only while dropping.
    connection: Option<Object>,
    is_working: bool,
    /// For the connection that a cancel takes.
    tls: Tls,
}

impl Lease {
    pub fn new(connection: Object, tls: Tls) -> Self {
        Self { connection: Some(connection), is_working: false, tls }
    }

    pub fn client(&self) -> &ClientWrapper {
        self.connection.as_ref().expect("a lease has its connection until it is dropped")
    }

    /// From here to `end_work`, dropping the lease cancels what the server is doing.
    pub fn start_work(&mut self) -> &mut ClientWrapper {
        self.is_working = true;
        self.connection.as_mut().expect("a lease has its connection until it is dropped")
    }

    pub fn end_work(&mut self) {
        self.is_working = false;
    }
}

/// Queues a ROLLBACK without waiting for it. The driver sends a request when its future
/// is first polled and keeps requests in order, so it precedes any later use.
pub fn queue_rollback(client: &ClientWrapper) {
    let _pending = client.batch_execute("ROLLBACK").now_or_never();
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.is_working
            && let Some(connection) = self.connection.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            runtime.spawn(cancel_and_discard(connection, self.tls.clone()));
        }
    }
}

/// Dropping a query does not stop it. A cancel can come too early, and is then ignored,
/// or too late, and would then hit the connection's next user: so it is repeated, and
/// the connection is never used again.
async fn cancel_and_discard(connection: Object, tls: Tls) {
    for _ in 0..CANCEL_ATTEMPTS {
        let _ =
            timeout(CANCEL_PATIENCE * 5, connection.cancel_token().cancel_query(tls.clone())).await;
        if timeout(CANCEL_PATIENCE, connection.check_connection()).await.is_ok() {
            break;
        }
    }
    drop(Object::take(connection));
}
