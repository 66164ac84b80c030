//! Has the driver log in, and keeps a hold on the stream that it ends up with.

use std::io;
use std::pin::pin;

use futures_util::FutureExt;
use tokio_postgres::{Client, Config, Error};

use super::handshake::Handshake;
use super::session_attrs::SessionAttrs;
use super::socket::{self, LentStream, host_and_port};
use crate::database::wire::WireError;
use crate::tls::ClientOptions;

pub type Driver = tokio_postgres::Connection<LentStream, LentStream>;

pub struct Login {
    /// The client makes no progress unless `driver` is polled.
    pub client: Client,
    pub driver: Driver,
    pub stream: LentStream,
    pub is_secured: bool,
    pub socket: socket2::Socket,
    /// A cancel must go to the same address.
    pub route: Config,
}

#[derive(Debug, thiserror::Error)]
pub enum LoginError {
    #[error(transparent)]
    Unreachable(#[from] io::Error),
    #[error(transparent)]
    Failed(#[from] Error),
    #[error(
        "sslcertmode=require, but no client certificate was sent: the server must ask for one, and sslcert must name one"
    )]
    NoCertificate,
}

pub async fn log_in(
    route: &Config,
    tls: &ClientOptions,
    session_attrs: SessionAttrs,
) -> Result<Login, LoginError> {
    let (plain, socket) = socket::open(route).await?;
    let stream = LentStream::new(plain);
    let (host, _) = host_and_port(route);
    let mut secured = None;
    let handshake = Handshake { options: tls, host: &host, outcome: &mut secured };
    let (client, mut driver) = route.connect_raw(stream.clone(), handshake).await?;
    if tls.needs_certificate && !secured.as_ref().is_some_and(|it| it.has_sent_certificate) {
        return Err(LoginError::NoCertificate);
    }
    if let Some([setting, value, complaint]) = session_attrs.required_setting() {
        let row =
            drive(&mut driver, client.query_typed_one(&format!("SHOW {setting}"), &[])).await?;
        if row.try_get::<_, &str>(0)? != value {
            return Err(io::Error::other(complaint).into());
        }
    }
    let is_secured = secured.is_some();
    Ok(Login { client, driver, stream, is_secured, socket, route: route.clone() })
}

/// Runs what a client does, for a driver that has no task of its own.
pub async fn drive<T>(
    driver: &mut Driver,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let mut work = pin!(work);
    tokio::select! {
        biased;
        outcome = &mut work => outcome,
        // The server's last error says more than a closed connection does.
        Err(error) = driver => work.now_or_never().unwrap_or(Err(error)),
    }
}

/// `None` if the server refuses the work, and the connection is fit for more.
pub async fn unless_refused<T>(
    client: &Client,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<Option<T>, Error> {
    match work.await {
        // The driver tells of an error before it has read the rest of the answer.
        Err(error) if WireError::is_refusal(&error) => {
            client.check_connection().await?;
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}
