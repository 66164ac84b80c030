//! Opens the socket to a server. The driver would keep one that it has opened to itself.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use parking_lot::Mutex;
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpStream, UnixStream};
use tokio_postgres::Config;
use tokio_postgres::config::Host;
use tokio_postgres::tls::{ChannelBinding, TlsStream};

use super::explain::host_and_port;

pub trait Io: AsyncRead + AsyncWrite + Unpin + Send + 'static {
    fn binding(&self) -> ChannelBinding {
        ChannelBinding::none()
    }
}

impl Io for TcpStream {}

impl Io for UnixStream {}

/// Its clones are the same stream. They must take turns, each leaving no answer unread.
#[derive(Clone)]
pub struct Stream(Arc<Mutex<dyn Io>>);

/// Also gives a second handle, which can end the connection under whoever waits on it.
pub async fn open(route: &Config) -> io::Result<(Stream, socket2::Socket)> {
    let (host, port) = host_and_port(route);
    let socket = match (route.get_hostaddrs(), route.get_hosts()) {
        ([], [Host::Unix(directory)]) => {
            let socket = UnixStream::connect(directory.join(format!(".s.PGSQL.{port}"))).await?;
            let handle = SockRef::from(&socket).try_clone()?;
            return Ok((Stream::new(socket), handle));
        }
        ([], _) => TcpStream::connect((&*host, port)).await?,
        ([address, ..], _) => TcpStream::connect((*address, port)).await?,
    };
    let handle = SockRef::from(&socket).try_clone()?;
    handle.set_tcp_nodelay(true)?;
    #[cfg(target_os = "linux")]
    handle.set_tcp_user_timeout(route.get_tcp_user_timeout().copied())?;
    if route.get_keepalives() {
        handle.set_tcp_keepalive(&keepalive(route))?;
    }
    Ok((Stream::new(socket), handle))
}

fn keepalive(route: &Config) -> TcpKeepalive {
    let mut keepalive = TcpKeepalive::new().with_time(route.get_keepalives_idle());
    if let Some(interval) = route.get_keepalives_interval() {
        keepalive = keepalive.with_interval(interval);
    }
    if let Some(retries) = route.get_keepalives_retries() {
        keepalive = keepalive.with_retries(retries);
    }
    keepalive
}

impl Stream {
    pub fn new(stream: impl Io) -> Self {
        Self(Arc::new(Mutex::new(stream)))
    }
}

impl TlsStream for Stream {
    fn channel_binding(&self) -> ChannelBinding {
        self.0.lock().binding()
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.0.lock()).poll_read(context, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut *self.0.lock()).poll_write(context, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.0.lock()).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.0.lock()).poll_shutdown(context)
    }
}
