//! A pooled connection that goes back to the pool only if nothing runs on it.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::timeout;
use tokio_postgres::Client;

use super::connection::Connection;
use super::node::Node;
use super::pool::Object;

const CANCEL_ATTEMPTS: usize = 5;
const CANCEL_PATIENCE: Duration = Duration::from_millis(200);

pub struct Lease {
    /// `None` only while dropping.
    object: Option<Object>,
    state: State,
    pub node: Arc<Node>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    Working,
    Silent,
}

impl Lease {
    pub fn new(object: Object, node: Arc<Node>) -> Self {
        Self { object: Some(object), state: State::Idle, node }
    }

    pub fn connection(&mut self) -> &mut Connection {
        &mut self
            .object
            .as_mut()
            .expect("a lease has its connection until it is dropped")
            .connection
    }

    /// From here to `end_work`, dropping the lease cancels what the server is doing.
    pub fn start_work(&mut self) -> &mut Connection {
        self.state = State::Working;
        self.connection()
    }

    pub fn end_work(&mut self) {
        self.state = State::Idle;
    }

    /// Its place in the pool is then free as soon as it is dropped.
    pub fn give_up(&mut self) {
        self.state = State::Silent;
    }
}

/// Queues a ROLLBACK without waiting for it. The driver sends a request when its future
/// is first polled and keeps requests in order, so it precedes any later use.
pub fn queue_rollback(client: &Client) {
    let _pending = client.batch_execute("ROLLBACK").now_or_never();
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.state != State::Idle
            && let Some(mut object) = self.object.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            object.connection.is_spent = true;
            let (node, state) = (self.node.clone(), self.state);
            runtime.spawn(async move {
                if state == State::Silent {
                    return cancel(&Object::take(object).connection, &node).await;
                }
                cancel(&object.connection, &node).await;
                drop(Object::take(object));
            });
        }
    }
}

/// Dropping a query does not stop it. A cancel can come too early, and is then ignored,
/// or too late, and would then hit the connection's next user: so it is repeated, and
/// the connection is never used again.
async fn cancel(Connection { client, route, closed, link, .. }: &Connection, node: &Node) {
    let (target, token) = (&node.endpoint.target, client.cancel_token());
    let attempts = async {
        for _ in 0..CANCEL_ATTEMPTS {
            if timeout(target.timeout(), target.cancel(route, &token)).await.is_err()
                || closed.is_cancelled()
                || timeout(CANCEL_PATIENCE, client.check_connection()).await.is_ok()
            {
                break;
            }
        }
    };
    link.severed.run_until_cancelled(attempts).await;
}
