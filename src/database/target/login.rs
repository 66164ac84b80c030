//! Has the driver log in, and keeps a hold on the stream that it ends up with.

use std::io;
use std::pin::pin;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio_postgres::config::TargetSessionAttrs;
use tokio_postgres::tls::{ChannelBinding, MakeTlsConnect, TlsConnect, TlsStream};
use tokio_postgres::{Client, Config, Error};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::Tls;
use super::explain::host_and_port;
use super::socket::{self, Io, Stream};

pub type Driver = tokio_postgres::Connection<Stream, Stream>;

pub struct Login {
    /// It does nothing unless `driver` is polled.
    pub client: Client,
    pub driver: Driver,
    pub stream: Stream,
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
}

pub async fn log_in(route: &Config, tls: &Tls) -> Result<Login, LoginError> {
    let (mut stream, socket) = socket::open(route).await?;
    let (plain, (host, _)) = (stream.clone(), host_and_port(route));
    let handshake = Handshake { tls, host: &host, stream: &mut stream };
    let (client, driver) = route.connect_raw(plain, handshake).await?;
    let mut login = Login { client, driver, stream, socket, route: route.clone() };
    let complaint = match route.get_target_session_attrs() {
        TargetSessionAttrs::ReadWrite if login.is_read_only().await? => {
            "database does not allow writes"
        }
        TargetSessionAttrs::ReadOnly if !login.is_read_only().await? => "database is not read only",
        _ => return Ok(login),
    };
    Err(io::Error::other(complaint).into())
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
        // The server's last words say more than that it has gone.
        Err(error) = driver => work.now_or_never().unwrap_or(Err(error)),
    }
}

impl Login {
    async fn is_read_only(&mut self) -> Result<bool, Error> {
        let asking = self.client.query_typed_one("SHOW transaction_read_only", &[]);
        Ok(drive(&mut self.driver, asking).await?.try_get::<_, &str>(0)? == "on")
    }
}

struct Handshake<'a> {
    tls: &'a Tls,
    host: &'a str,
    /// It becomes the secured one.
    stream: &'a mut Stream,
}

impl<'a> TlsConnect<Stream> for Handshake<'a> {
    type Stream = Stream;
    type Error = Box<dyn std::error::Error + Send + Sync>;
    type Future = BoxFuture<'a, Result<Stream, Self::Error>>;

    fn connect(self, plain: Stream) -> Self::Future {
        Box::pin(async move {
            let connector = self.tls.connector(self.host)?;
            let secured = Stream::new(connector.connect(plain).await?);
            *self.stream = secured.clone();
            Ok(secured)
        })
    }
}

impl Io for <MakeRustlsConnect as MakeTlsConnect<Stream>>::Stream {
    fn binding(&self) -> ChannelBinding {
        self.channel_binding()
    }
}
