//! A pooled connection that goes back to the pool only if nothing runs on it, and outside any transaction.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::node::Node;
use super::pool::Object;
use super::pooled::Pooled;

const CANCEL_ATTEMPTS: usize = 5;
const CANCEL_PATIENCE: Duration = Duration::from_millis(200);

pub struct Lease {
    /// `None` only while dropping.
    object: Option<Object>,
    is_silent: bool,
    pub node: Arc<Node>,
}

impl Lease {
    pub fn new(object: Object, node: Arc<Node>) -> Self {
        Self { object: Some(object), is_silent: false, node }
    }

    pub fn connection(&mut self) -> &mut Pooled {
        self.object.as_mut().expect("a lease has its connection until it is dropped").get_mut()
    }

    /// Its place in the pool is then free as soon as it is dropped.
    pub fn give_up(&mut self) {
        self.is_silent = true;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut object) = self.object.take() else { return };
        let connection = object.get_mut();
        if !connection.is_working() {
            connection.wire.roll_back();
            if connection.is_spent || connection.wire.is_lost() {
                drop(Object::take(object));
            }
            return;
        }
        connection.is_spent = true;
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let (node, is_silent) = (self.node.clone(), self.is_silent);
        runtime.spawn(async move {
            if is_silent {
                return cancel(Object::take(object).get_mut(), &node).await;
            }
            cancel(object.get_mut(), &node).await;
            drop(Object::take(object));
        });
    }
}

/// Closing a connection does not stop its statement. A cancel can come too early, and is then
/// ignored, or too late, and would then hit the connection's next user: so it is repeated, and
/// the connection is never used again.
async fn cancel(Pooled { wire, client, route, link, .. }: &mut Pooled, node: &Node) {
    let (target, token) = (&node.endpoint.target, client.cancel_token());
    let attempts = async {
        for _ in 0..CANCEL_ATTEMPTS {
            if timeout(target.timeout(), target.cancel(route, &token)).await.is_err()
                || timeout(CANCEL_PATIENCE, wire.settle()).await.is_ok()
            {
                break;
            }
        }
    };
    link.severed.run_until_cancelled(attempts).await;
}
