//! A connection that serves requests.

use std::net::Shutdown;

use tokio::time::Instant;
use tokio_postgres::{Client, Config, Error};
use tokio_util::sync::{CancellationToken, DropGuard};

use super::alarm::Alarm;
use super::endpoint::{Link, Opened, major_version};
use super::own::inspect;
use super::session::Session;
use super::target::{Driver, Login, drive};
use super::wire::Wire;
use crate::catalog::introspection::{Grants, Introspection};

pub struct Pooled {
    pub wire: Wire,
    pub session: Session,
    pub alarm: Alarm,
    pub link: Link,
    /// That of the server. `None` behind a pooler.
    pub process: Option<i32>,
    /// The major one.
    pub server_version: Option<i32>,
    /// It must not be used after the present transaction.
    pub is_spent: bool,
    /// `None` until it has ended a flight.
    pub last_answer: Option<Instant>,
    /// That of the pool when its statements were prepared.
    pub schema_version: u64,
    /// These share the wire's stream, and rest unless the catalog is read.
    pub client: Client,
    driver: Driver,
    is_driver_working: bool,
    pub route: Config,
    closed: DropGuard,
}

impl Pooled {
    pub fn new(
        Opened { login, link, is_shared, process }: Opened,
        session: Session,
        schema_version: u64,
    ) -> Self {
        let Login { client, driver, stream, socket, route, .. } = login;
        let server_version = driver.parameter("server_version").and_then(major_version);
        let (closed, severed) = (CancellationToken::new(), link.severed.clone());
        tokio::spawn(closed.clone().run_until_cancelled_owned(async move {
            severed.cancelled().await;
            socket.shutdown(Shutdown::Both)
        }));
        Self {
            wire: Wire::new(stream, is_shared),
            session,
            alarm: Alarm::new(),
            link,
            process,
            server_version,
            is_spent: false,
            last_answer: None,
            schema_version,
            client,
            driver,
            is_driver_working: false,
            route,
            closed: closed.drop_guard(),
        }
    }

    /// It is cancelled when this is dropped.
    pub fn closed(&self) -> CancellationToken {
        self.closed.token().clone()
    }

    pub fn is_useful(&mut self) -> bool {
        !self.is_spent && !self.link.is_retired() && self.wire.is_sound()
    }

    /// Whether the server may be running something for it.
    pub fn is_working(&self) -> bool {
        self.is_driver_working || (self.wire.is_in_flight() && !self.wire.is_lost())
    }

    /// Waits until the server has answered all that it was sent, or has gone.
    pub async fn settle(&mut self) {
        match self.is_driver_working {
            true => _ = drive(&mut self.driver, self.client.check_connection()).await,
            false => self.wire.settle().await,
        }
    }

    pub async fn grants_of(&mut self, role: &str, found: &Introspection) -> Result<Grants, Error> {
        self.wire.settle().await;
        self.is_driver_working = true;
        let (client, is_shared) = (&mut self.client, self.wire.is_shared);
        let reading = async {
            let grants = Grants::of_role(inspect(client, is_shared).await?, role, found).await?;
            // The wire must find no answer that was meant for the driver.
            client.check_connection().await.map(|()| grants)
        };
        let grants = drive(&mut self.driver, reading).await?;
        self.is_driver_working = false;
        self.is_spent |= is_shared;
        Ok(grants)
    }
}
