//! Accepts connections, and sees to their TLS.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rustls::ServerConfig;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::task::TaskTracker;

use super::socket::Socket;
use super::{Gateway, http1, http2};
use crate::config::Limits;
use crate::tls::HTTP2;

/// The request line and all the headers.
pub const HEADER_BYTES: usize = 408 << 10;

/// Accepting fails when descriptors run out, and would fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const LINGER: Duration = Duration::from_secs(5);
/// So many connections over the limit are told so, for this long. Any more are just closed.
const MOST_SURPLUS: usize = 128;
const SURPLUS_LIFE: Duration = Duration::from_secs(2);

const TLS_HANDSHAKE: u8 = 22;
const NOT_TLS: &[u8] = b"HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 24\r\n\r\nThis port speaks HTTPS.\n";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Public,
    Admin,
}

/// What holds for all the requests of one connection.
#[derive(Clone, Copy)]
pub struct Peer {
    pub audience: Audience,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    pub is_secure: bool,
    /// It is over the limit of connections.
    pub is_surplus: bool,
    /// As they were when it opened, since its mender cuts targets by them.
    pub limits: Limits,
}

pub async fn bind(address: SocketAddr, flag: &str) -> io::Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|error| {
        let message = format!("cannot listen on {address}: {error}; choose another with {flag}");
        io::Error::new(error.kind(), message)
    })
}

/// Ends once the gateway stops and its connections have ended.
pub async fn accept(listener: TcpListener, audience: Audience, gateway: Arc<Gateway>) {
    let connections = TaskTracker::new();
    while let Some(accepted) =
        gateway.closing(audience).run_until_cancelled(listener.accept()).await
    {
        let Ok((stream, remote)) =
            accepted.inspect_err(|error| tracing::warn!(%error, "cannot accept a connection"))
        else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let snapshot = gateway.live.snapshot();
        let (limits, tls) = (
            snapshot.settings.limits,
            snapshot.guards.tls.clone().filter(|_| audience == Audience::Public),
        );
        let surplus = connections.len().checked_sub(limits.connections);
        let Ok(local) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else {
            continue;
        };
        let peer = Peer {
            audience,
            local,
            remote,
            is_secure: tls.is_some(),
            is_surplus: surplus.is_some(),
            limits,
        };
        let serving = gateway.abort.clone().run_until_cancelled_owned(serve(
            stream,
            peer,
            tls,
            gateway.clone(),
        ));
        match surplus {
            None => _ = connections.spawn(serving),
            Some(..MOST_SURPLUS) => _ = connections.spawn(timeout(SURPLUS_LIFE, serving)),
            Some(_) => {}
        }
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}

async fn serve(
    mut stream: TcpStream,
    peer: Peer,
    tls: Option<Arc<ServerConfig>>,
    gateway: Arc<Gateway>,
) {
    if let Err(error) = answer_requests(&mut stream, peer, tls, &gateway).await {
        return tracing::debug!(%error, "a connection ended early");
    }
    // Closing on a body that is still coming would reset the connection, and lose its refusal.
    let mut nowhere = tokio::io::sink();
    let _ = stream.shutdown().await;
    gateway
        .stop
        .run_until_cancelled(timeout(LINGER, tokio::io::copy(&mut stream, &mut nowhere)))
        .await;
}

async fn answer_requests(
    stream: &mut TcpStream,
    peer: Peer,
    tls: Option<Arc<ServerConfig>>,
    gateway: &Arc<Gateway>,
) -> Result<(), Box<dyn Error + Send + Sync>> {
    let (ends_by_closing, mut first) = (Arc::new(AtomicBool::new(false)), [TLS_HANDSHAKE]);
    let Limits { send_timeout, header_timeout, .. } = peer.limits;
    let Some(config) = tls else {
        return Ok(http1::serve(
            Socket::new(stream, send_timeout, ends_by_closing.clone()),
            peer,
            gateway,
            &ends_by_closing,
        )
        .await?);
    };
    let deadline = tokio::time::Instant::now() + header_timeout;
    let Some(peeked) = gateway
        .stop
        .run_until_cancelled(tokio::time::timeout_at(deadline, stream.peek(&mut first)))
        .await
    else {
        return Ok(());
    };
    if peeked?? > 0 && first != [TLS_HANDSHAKE] {
        return Ok(stream.write_all(NOT_TLS).await?);
    }
    let handshake = TlsAcceptor::from(config).accept(Socket::new(
        stream,
        send_timeout,
        ends_by_closing.clone(),
    ));
    let secured = tokio::time::timeout_at(deadline, handshake).await??;
    // Boxed, so that a plain connection does not take the room that these need.
    match secured.get_ref().1.alpn_protocol() == Some(HTTP2) {
        true => Ok(Box::pin(http2::serve(secured, peer, gateway)).await?),
        false => Ok(Box::pin(http1::serve(secured, peer, gateway, &ends_by_closing)).await?),
    }
}
