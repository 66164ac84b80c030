//! TLS on a socket to the server, in the form that the driver asks for.

use std::error::Error;

use futures_util::future::BoxFuture;
use rustls::pki_types::ServerName;
use tokio_postgres::tls::{ChannelBinding, TlsConnect};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::socket::{Io, Stream};
use crate::tls::{Client, ClientOptions, server_end_point};

pub struct Handshake<'a> {
    pub options: &'a ClientOptions,
    pub host: &'a str,
    /// It stays `None` if the connection goes without TLS.
    pub outcome: &'a mut Option<Secured>,
}

pub struct Secured {
    pub stream: Stream,
    pub has_sent_certificate: bool,
}

impl<'a> TlsConnect<Stream> for Handshake<'a> {
    type Stream = Stream;
    type Error = Box<dyn Error + Send + Sync>;
    type Future = BoxFuture<'a, Result<Stream, Self::Error>>;

    fn connect(self, plain: Stream) -> Self::Future {
        Box::pin(async move {
            let client = Client::new(self.options)?;
            let name = ServerName::try_from(self.host.to_owned())?;
            let stream =
                Stream::new(TlsConnector::from(client.config.clone()).connect(name, plain).await?);
            let has_sent_certificate = client.has_sent_certificate();
            *self.outcome = Some(Secured { stream: stream.clone(), has_sent_certificate });
            Ok(stream)
        })
    }
}

impl Io for TlsStream<Stream> {
    fn binding(&self) -> ChannelBinding {
        let certificate = self.get_ref().1.peer_certificates().and_then(<[_]>::first);
        certificate
            .and_then(server_end_point)
            .map_or_else(ChannelBinding::none, ChannelBinding::tls_server_end_point)
    }
}
