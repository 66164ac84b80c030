//! Opens the socket to a server. The driver gives no access to a socket that it has opened itself.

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

pub trait Io: AsyncRead + AsyncWrite + Unpin + Send + 'static {
    fn binding(&self) -> ChannelBinding {
        ChannelBinding::none()
    }
}

impl Io for TcpStream {}

impl Io for UnixStream {}

/// A socket, with or without TLS.
pub type Stream = Box<dyn Io>;

/// A stream that is lent to the driver. The driver never gives a stream back, so the lender keeps a
/// clone and takes the stream out of that.
#[derive(Clone)]
pub struct LentStream(Arc<Mutex<Option<Stream>>>);

/// Also returns a second handle to the socket, which can shut it down while another task waits on it.
pub async fn open(route: &Config) -> io::Result<(Stream, socket2::Socket)> {
    let (host, port) = host_and_port(route);
    let socket = match (route.get_hostaddrs(), route.get_hosts()) {
        ([], [Host::Unix(directory)]) => {
            let socket = UnixStream::connect(directory.join(format!(".s.PGSQL.{port}"))).await?;
            let handle = SockRef::from(&socket).try_clone()?;
            return Ok((Box::new(socket), handle));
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
    Ok((Box::new(socket), handle))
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

impl LentStream {
    pub fn new(stream: Stream) -> Self {
        Self(Arc::new(Mutex::new(Some(stream))))
    }

    /// From then on, every read and write through a clone fails.
    pub fn take(&self) -> io::Result<Stream> {
        self.0.lock().take().ok_or(io::ErrorKind::NotConnected.into())
    }

    pub fn put(&self, stream: Stream) {
        *self.0.lock() = Some(stream);
    }

    fn poll<T>(
        &self,
        operation: impl FnOnce(Pin<&mut Stream>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        match &mut *self.0.lock() {
            Some(stream) => operation(Pin::new(stream)),
            None => Poll::Ready(Err(io::ErrorKind::NotConnected.into())),
        }
    }
}

impl TlsStream for LentStream {
    fn channel_binding(&self) -> ChannelBinding {
        self.0.lock().as_ref().map_or_else(ChannelBinding::none, |stream| stream.binding())
    }
}

impl AsyncRead for LentStream {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.poll(|stream| stream.poll_read(context, buffer))
    }
}

impl AsyncWrite for LentStream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll(|stream| stream.poll_write(context, bytes))
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll(|stream| stream.poll_flush(context))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll(|stream| stream.poll_shutdown(context))
    }
}

pub fn host_and_port(server: &Config) -> (String, u16) {
    let host = match server.get_hosts().first() {
        Some(Host::Tcp(name)) => name.clone(),
        Some(Host::Unix(directory)) => directory.display().to_string(),
        None => String::new(),
    };
    (host, server.get_ports().first().copied().unwrap_or(5432))
}
