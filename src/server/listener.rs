//! Accepts connections, and performs the TLS handshake.

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rustls::ServerConfig;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::task::TaskTracker;

use super::gateway::Gateway;
use super::peer::{Audience, Peer};
use super::socket::Socket;
use super::{http1, http2};
use crate::config::Limits;
use crate::future::boxed;
use crate::tls::HTTP2;

/// Accepting fails when descriptors run out, and would fail again at once.
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);
const BACKLOG: u32 = 4_096;
const LINGER_TIMEOUT: Duration = Duration::from_secs(5);
/// This many connections over `limits.connections` are kept open to be told of the limit. Any more
/// are closed at once.
const MAX_OVER_LIMIT: usize = 128;
const OVER_LIMIT_TIMEOUT: Duration = Duration::from_secs(2);

const TLS_HANDSHAKE: u8 = 22;
const HTTPS_REQUIRED: &[u8] = b"HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 24\r\n\r\nThis port speaks HTTPS.\n";

/// With `reuses_port`, other processes can listen on the same address.
pub fn bind(address: SocketAddr, reuses_port: bool, flag: &str) -> io::Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.set_reuseport(reuses_port)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| {
        let message =
            format!("cannot listen on {address}: {error}; choose another address with {flag}");
        io::Error::new(error.kind(), message)
    })
}

/// Ends once the gateway stops and its connections have ended.
pub async fn accept(listener: TcpListener, audience: Audience, gateway: Arc<Gateway>) {
    let connections = TaskTracker::new();
    while let Some(accepted) =
        gateway.closing(audience).run_until_cancelled(listener.accept()).await
    {
        let (stream, remote) = match accepted {
            Ok(connection) => connection,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(ACCEPT_RETRY_DELAY).await;
                continue;
            }
        };
        let snapshot = gateway.current.snapshot();
        let limits = snapshot.settings.limits;
        let tls = match audience {
            Audience::Public => snapshot.security.tls.clone(),
            Audience::Admin => None,
        };
        let over_limit_by = connections.len().checked_sub(limits.connections);
        let Ok(local) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else {
            continue;
        };
        let peer = Peer {
            audience,
            local,
            remote,
            is_secure: tls.is_some(),
            is_over_limit: over_limit_by.is_some(),
            limits,
        };
        // Boxed, because each future that wraps another has room for it twice.
        let serving = gateway.abort.clone().run_until_cancelled_owned(Box::pin(serve(
            stream,
            peer,
            tls,
            gateway.clone(),
        )));
        match over_limit_by {
            None => _ = connections.spawn(serving),
            Some(..MAX_OVER_LIMIT) => _ = connections.spawn(timeout(OVER_LIMIT_TIMEOUT, serving)),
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
        tracing::debug!(%error, "a connection ended early");
        return;
    }
    // Closing while a request body is still arriving would reset the connection, and the client
    // would lose the response. So the rest of the input is read and discarded.
    let mut sink = tokio::io::sink();
    let _ = stream.shutdown().await;
    gateway
        .stop
        .run_until_cancelled(timeout(LINGER_TIMEOUT, tokio::io::copy(&mut stream, &mut sink)))
        .await;
}

async fn answer_requests(
    stream: &mut TcpStream,
    peer: Peer,
    tls: Option<Arc<ServerConfig>>,
    gateway: &Arc<Gateway>,
) -> Result<(), Box<dyn Error + Send + Sync>> {
    let is_close_delimited = Arc::new(AtomicBool::new(false));
    match tls {
        // Boxed, so that a connection without TLS does not reserve memory for it.
        Some(config) => {
            boxed(|| answer_over_tls(stream, peer, config, gateway, is_close_delimited)).await
        }
        None => {
            let socket = Socket::new(stream, peer.limits.send_timeout, is_close_delimited.clone());
            Ok(http1::serve(socket, peer, gateway, &is_close_delimited).await?)
        }
    }
}

async fn answer_over_tls(
    stream: &mut TcpStream,
    peer: Peer,
    config: Arc<ServerConfig>,
    gateway: &Arc<Gateway>,
    is_close_delimited: Arc<AtomicBool>,
) -> Result<(), Box<dyn Error + Send + Sync>> {
    let Limits { send_timeout, header_timeout, .. } = peer.limits;
    let deadline = tokio::time::Instant::now() + header_timeout;
    let mut first_byte = [TLS_HANDSHAKE];
    let peek = tokio::time::timeout_at(deadline, stream.peek(&mut first_byte));
    let Some(peeked) = gateway.stop.run_until_cancelled(peek).await else { return Ok(()) };
    if peeked?? > 0 && first_byte != [TLS_HANDSHAKE] {
        return Ok(stream.write_all(HTTPS_REQUIRED).await?);
    }
    let socket = Socket::new(stream, send_timeout, is_close_delimited.clone());
    let handshake = TlsAcceptor::from(config).accept(socket);
    let tls_stream = tokio::time::timeout_at(deadline, handshake).await??;
    // Boxed, so that a connection has room only for its own protocol.
    if tls_stream.get_ref().1.alpn_protocol() == Some(HTTP2) {
        boxed(|| http2::serve(tls_stream, peer, gateway)).await?;
    } else {
        boxed(|| http1::serve(tls_stream, peer, gateway, &is_close_delimited)).await?;
    }
    Ok(())
}
