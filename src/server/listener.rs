//! Accepts connections and hands them to hyper.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http::{Request, Version};
use http_body::Body;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::Gateway;
use super::router::{self, Audience};
use super::socket::Socket;

/// Accepting fails when descriptors run out, and would fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

const LINGER: Duration = Duration::from_secs(5);

pub async fn bind(address: SocketAddr, flag: &str) -> io::Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|error| {
        let message = format!("cannot listen on {address}: {error}; choose another with {flag}");
        io::Error::new(error.kind(), message)
    })
}

pub async fn accept(
    listener: TcpListener,
    audience: Audience,
    gateway: Arc<Gateway>,
    stop: CancellationToken,
    tasks: TaskTracker,
) {
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((stream, _)) => {
                drop(tasks.spawn(serve(stream, audience, gateway.clone(), stop.clone())))
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

async fn serve(
    mut stream: TcpStream,
    audience: Audience,
    gateway: Arc<Gateway>,
    stop: CancellationToken,
) {
    let Ok(local) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else { return };
    if let Err(error) = answer_requests(&mut stream, local, audience, &gateway, &stop).await {
        return tracing::debug!(%error, "a connection ended early");
    }
    // Closing on a body that is still coming would reset the connection, and lose its refusal.
    let mut nowhere = tokio::io::sink();
    let discard = tokio::time::timeout(LINGER, tokio::io::copy(&mut stream, &mut nowhere));
    stop.run_until_cancelled(discard).await;
}

async fn answer_requests(
    stream: &mut TcpStream,
    local: SocketAddr,
    audience: Audience,
    gateway: &Arc<Gateway>,
    stop: &CancellationToken,
) -> hyper::Result<()> {
    let limits = gateway.live.snapshot().settings.limits;
    let ends_by_closing = Arc::new(AtomicBool::new(false));
    let service = service_fn(async |request: Request<Incoming>| {
        let has_no_chunks = request.version() == Version::HTTP_10;
        let response =
            router::route(gateway.clone(), audience, local, limits.target_bytes, request).await;
        let has_no_length = response.body().size_hint().exact().is_none();
        ends_by_closing.store(has_no_chunks && has_no_length, Ordering::Relaxed);
        Ok::<_, Infallible>(response)
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(limits.header_timeout)
            .serve_connection(
                TokioIo::new(Socket::new(stream, &limits, ends_by_closing.clone())),
                service
            )
    );
    match stop.run_until_cancelled(connection.as_mut()).await {
        Some(outcome) => outcome,
        None => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    }
}
