//! A pooled connection that goes back to the pool only if nothing runs on it, and outside any transaction.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::node::Node;
use super::pool::Object;
use super::pooled::PooledConnection;
use crate::error::Result;

/// Most abandoned statements end within this time, and the wait costs less than a new connection.
const CANCEL_GRACE: Duration = Duration::from_millis(20);
const CANCEL_ATTEMPTS: usize = 5;
const CANCEL_TIMEOUT: Duration = Duration::from_millis(200);

pub struct Lease {
    /// `None` only while dropping.
    object: Option<Object>,
    on_drop: OnDrop,
    pub node: Arc<Node>,
}

/// What becomes of work that still runs when the lease is dropped.
#[derive(Clone, Copy)]
enum OnDrop {
    Cancel,
    GiveUp,
    Finish,
}

impl Lease {
    pub async fn acquire(node: &Arc<Node>) -> Result<Self> {
        let object = node.connect_unless_down(pin!(node.pool.get(node.options()))).await?;
        Ok(Self { object: Some(object), on_drop: OnDrop::Cancel, node: node.clone() })
    }

    pub fn connection(&mut self) -> &mut PooledConnection {
        self.connection_and_node().0
    }

    pub fn connection_and_node(&mut self) -> (&mut PooledConnection, &Node) {
        let object = self.object.as_mut().expect("a lease has its connection until it is dropped");
        (object.get_mut(), &self.node)
    }

    /// Frees the connection's place in the pool as soon as the lease is dropped, without waiting for
    /// the cancel.
    pub fn give_up(&mut self) {
        self.on_drop = OnDrop::GiveUp;
    }

    pub fn forbid_cancelling(&mut self) {
        self.on_drop = OnDrop::Finish;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut object) = self.object.take() else { return };
        if !object.get_mut().is_working() {
            return release(object);
        }
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) => {
                _ = runtime.spawn(finish_or_cancel(object, self.on_drop, self.node.clone()))
            }
            Err(_) => drop(Object::take(object)),
        }
    }
}

fn release(mut object: Object) {
    let connection = object.get_mut();
    connection.wire.roll_back(connection.session.rollback_script());
    if connection.wire.is_lost() {
        drop(Object::take(object));
    }
}

async fn finish_or_cancel(mut object: Object, on_drop: OnDrop, node: Arc<Node>) {
    let connection = object.get_mut();
    match on_drop {
        OnDrop::GiveUp => return cancel(Object::take(object).get_mut(), &node).await,
        OnDrop::Finish => connection.wire.drain().await,
        OnDrop::Cancel => {
            if timeout(CANCEL_GRACE, connection.wire.drain()).await.is_ok() {
                return release(object);
            }
            cancel(connection, &node).await;
        }
    }
    drop(Object::take(object));
}

/// Closing a connection does not stop its statement. A cancel that comes too early is ignored, so it is
/// repeated. A cancel that comes too late would hit the connection's next user, so the connection is
/// never used again.
async fn cancel(connection: &mut PooledConnection, node: &Node) {
    let target = &node.endpoint.target;
    let aborted = connection.generation.aborted.clone();
    let attempts = async {
        for _ in 0..CANCEL_ATTEMPTS {
            let cancelling = target.cancel(&connection.route, &connection.cancel_token);
            if timeout(target.timeout(), cancelling).await.is_err()
                || timeout(CANCEL_TIMEOUT, connection.wire.drain()).await.is_ok()
            {
                break;
            }
        }
    };
    aborted.run_until_cancelled(attempts).await;
}
