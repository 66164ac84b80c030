//! A pooled connection that goes back to the pool only if nothing runs on it, and outside any transaction.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::node::Node;
use super::pool::Object;
use super::pooled::Pooled;

/// Most statements that are left behind end within this time, which costs less than a new connection.
const GRACE: Duration = Duration::from_millis(20);
const CANCEL_ATTEMPTS: usize = 5;
const CANCEL_PATIENCE: Duration = Duration::from_millis(200);

pub struct Lease {
    /// `None` only while dropping.
    object: Option<Object>,
    leaving: Leaving,
    pub node: Arc<Node>,
}

/// What becomes of work that still runs when the lease is dropped.
#[derive(Clone, Copy)]
enum Leaving {
    Cancel,
    GiveUp,
    Finish,
}

impl Lease {
    pub fn new(object: Object, node: Arc<Node>) -> Self {
        Self { object: Some(object), leaving: Leaving::Cancel, node }
    }

    pub fn connection(&mut self) -> &mut Pooled {
        self.connection_and_node().0
    }

    pub fn connection_and_node(&mut self) -> (&mut Pooled, &Node) {
        (
            self.object.as_mut().expect("a lease has its connection until it is dropped").get_mut(),
            &self.node,
        )
    }

    /// Its place in the pool is then free as soon as it is dropped.
    pub fn give_up(&mut self) {
        self.leaving = Leaving::GiveUp;
    }

    pub fn forbid_cancelling(&mut self) {
        self.leaving = Leaving::Finish;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut object) = self.object.take() else { return };
        if !object.get_mut().is_working() {
            return release(object);
        }
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) => _ = runtime.spawn(wind_up(object, self.leaving, self.node.clone())),
            Err(_) => drop(Object::take(object)),
        }
    }
}

fn release(mut object: Object) {
    let connection = object.get_mut();
    connection.wire.roll_back(connection.session.rollback_script());
    if connection.is_spent || connection.wire.is_lost() {
        drop(Object::take(object));
    }
}

async fn wind_up(mut object: Object, leaving: Leaving, node: Arc<Node>) {
    let connection = object.get_mut();
    match leaving {
        Leaving::GiveUp => return cancel(Object::take(object).get_mut(), &node).await,
        Leaving::Finish => connection.wire.settle().await,
        Leaving::Cancel => {
            if connection.wire.is_in_flight()
                && timeout(GRACE, connection.wire.settle()).await.is_ok()
            {
                return release(object);
            }
            cancel(connection, &node).await;
        }
    }
    drop(Object::take(object));
}

/// Closing a connection does not stop its statement. A cancel can come too early, and is then
/// ignored, or too late, and would then hit the connection's next user: so it is repeated, and
/// the connection is never used again.
async fn cancel(connection: &mut Pooled, node: &Node) {
    let (target, token) = (&node.endpoint.target, connection.client.cancel_token());
    let severed = connection.link.severed.clone();
    let attempts = async {
        for _ in 0..CANCEL_ATTEMPTS {
            if timeout(target.timeout(), target.cancel(&connection.route, &token)).await.is_err()
                || timeout(CANCEL_PATIENCE, connection.settle()).await.is_ok()
            {
                break;
            }
        }
    };
    severed.run_until_cancelled(attempts).await;
}
