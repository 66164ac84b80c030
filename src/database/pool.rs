//! The connections to one server that serve requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use deadpool::Runtime;
use deadpool::managed::{
    self, Metrics, PoolError, RecycleError, RecycleResult, TimeoutType, Timeouts,
};
use parking_lot::Mutex;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::endpoint::Endpoint;
use super::generation::Generation;
use super::pooled::PooledConnection;
use super::{PoolOptions, SetupError, failure};
use crate::error::{Code, Error, Result};
use crate::future::boxed;

const FULL_SERVER_PAUSE: Duration = Duration::from_millis(50);
/// For this long, a server may be full only because of our own logins that are under way.
const LOGIN_RACE: Duration = Duration::from_secs(1);
/// A refusal is delayed by this much for each other request that is being shed, which allows about
/// 1,000 refusals a second.
const SHEDDING_PAUSE: Duration = Duration::from_millis(1);

/// Boxed, because a connection is moved at every stage of a request. The lock is for `retain`, which
/// gives only a shared reference.
type Slot = Box<Mutex<PooledConnection>>;

pub type Object = managed::Object<Manager>;

pub struct Pool {
    connections: managed::Pool<Manager>,
    /// Each request that is being shed holds a clone.
    shedding: Arc<()>,
}

pub struct Manager {
    endpoint: Arc<Endpoint>,
    /// Incremented when prepared statements may no longer fit the schema.
    schema_version: AtomicU64,
    opened: Mutex<Vec<(Generation, CancellationToken)>>,
}

#[derive(Clone, Copy)]
pub struct PoolState {
    pub idle: usize,
    pub busy: usize,
    pub waiting: usize,
    pub max_size: usize,
}

impl Pool {
    pub fn new(endpoint: Arc<Endpoint>, size: usize) -> Self {
        let manager =
            Manager { endpoint, schema_version: AtomicU64::new(0), opened: Mutex::default() };
        // With LIFO, a caller's requests stay on one connection, which has their plans and their cached
        // sequence values.
        let pool = managed::Pool::builder(manager)
            .queue_mode(managed::QueueMode::Lifo)
            .runtime(Runtime::Tokio1)
            .max_size(size)
            .build();
        let connections = pool.expect("a pool fails to build only for want of a runtime");
        Self { connections, shedding: Arc::default() }
    }

    pub async fn get(&self, options: PoolOptions) -> Result<Object> {
        if self.load() >= options.size + options.queue {
            return Err(self.shed(options.wait).await);
        }
        let started = Instant::now();
        let deadline = started + options.wait;
        loop {
            // To set up a new connection takes one of the pooler's sessions.
            let has_pooler = self.connections.manager().endpoint.has_pooler();
            let create = has_pooler.then(|| options.wait.max(options.health_timeout));
            let timeouts =
                Timeouts { wait: Some(deadline - Instant::now()), create, recycle: None };
            return match self.connections.timeout_get(&timeouts).await {
                Ok(object)
                    if options.max_lifetime.is_some_and(|most| {
                        Object::metrics(&object).recycled.is_some()
                            && Object::metrics(&object).age() > most
                    }) =>
                {
                    drop(Object::take(object));
                    continue;
                }
                Ok(object) => Ok(object),
                // The server may be full, and an open connection will come free.
                Err(PoolError::Backend(error)) if self.has_connections() => {
                    if Instant::now() < deadline {
                        sleep(FULL_SERVER_PAUSE).await;
                        continue;
                    }
                    Err(exhausted().cause(error))
                }
                Err(PoolError::Backend(SetupError::Full(_)))
                    if started.elapsed() < LOGIN_RACE.min(options.wait) =>
                {
                    sleep(FULL_SERVER_PAUSE.mul_f64(fastrand::f64())).await;
                    continue;
                }
                Err(PoolError::Backend(error)) => Err(failure::unavailable().cause(error)),
                Err(PoolError::Timeout(TimeoutType::Create)) => Err(failure::pooler_is_busy()),
                Err(_) => Err(exhausted()),
            };
        }
    }

    /// Refuses after a delay. Otherwise clients that retry at once would take all our time.
    async fn shed(&self, longest: Duration) -> Error {
        let place = self.shedding.clone();
        let others = u32::try_from(Arc::strong_count(&place) - 2).unwrap_or(u32::MAX);
        sleep((SHEDDING_PAUSE * others).min(longest)).await;
        Error::new(Code::PoolExhausted, "Too many requests are waiting for a database connection.")
    }

    pub fn state(&self) -> PoolState {
        let managed::Status { max_size, size, available, waiting } = self.connections.status();
        PoolState { idle: available, busy: size - available, waiting, max_size }
    }

    /// How many requests have a connection or wait for one.
    pub fn load(&self) -> usize {
        let PoolState { busy, waiting, .. } = self.state();
        busy + waiting
    }

    pub fn resize(&self, size: usize) {
        if size != self.state().max_size {
            self.connections.resize(size);
        }
    }

    pub fn forget_statements(&self) {
        self.connections.manager().schema_version.fetch_add(1, Ordering::Relaxed);
    }

    pub fn close_unusable(&self) {
        self.connections.retain(|slot, _| slot.lock().is_reusable());
    }

    pub fn close_old(&self, PoolOptions { max_lifetime, max_idle, .. }: PoolOptions) {
        self.connections.retain(|_, times| {
            max_lifetime.is_none_or(|most| times.age() <= most)
                && max_idle.is_none_or(|most| times.last_used() <= most)
        });
    }

    /// Whether the pool has a live connection, idle or busy.
    pub fn has_connections(&self) -> bool {
        self.close_unusable();
        self.connections.manager().opened.lock().iter().any(is_alive)
    }
}

impl managed::Manager for Manager {
    type Type = Slot;
    type Error = SetupError;

    async fn create(&self) -> std::result::Result<Slot, SetupError> {
        // Boxed, or the future of every request would have room for a TLS handshake.
        let (opened, session) = boxed(|| self.endpoint.open_for_requests()).await?;
        let pooled =
            PooledConnection::new(opened, session, self.schema_version.load(Ordering::Relaxed));
        let mut opened = self.opened.lock();
        opened.retain(is_alive);
        opened.push((pooled.generation.clone(), pooled.closed()));
        Ok(Box::new(Mutex::new(pooled)))
    }

    async fn recycle(&self, slot: &mut Slot, _: &Metrics) -> RecycleResult<SetupError> {
        let pooled = slot.get_mut();
        let version = self.schema_version.load(Ordering::Relaxed);
        if std::mem::replace(&mut pooled.schema_version, version) != version {
            pooled.wire.forget_statements();
            pooled.session.inert_tables.forget();
        }
        if pooled.is_reusable() { Ok(()) } else { Err(RecycleError::message("of no more use")) }
    }
}

fn exhausted() -> Error {
    Error::new(Code::PoolExhausted, "Every database connection is busy.")
}

fn is_alive((generation, closed): &(Generation, CancellationToken)) -> bool {
    !generation.is_retired() && !closed.is_cancelled()
}
