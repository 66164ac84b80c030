//! TLS on a socket to the server, in the form that the driver asks for.

use std::error::Error;

use futures_util::future::BoxFuture;
use rustls::pki_types::ServerName;
use tokio_postgres::tls::{ChannelBinding, TlsConnect};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::socket::{Io, LentStream, Stream};
use crate::tls::{Client, ClientOptions, server_end_point};

pub struct Handshake<'a> {
    pub options: &'a ClientOptions,
    pub host: &'a str,
    /// Stays `None` if the connection goes without TLS.
    pub outcome: &'a mut Option<TlsOutcome>,
}

pub struct TlsOutcome {
    pub has_sent_certificate: bool,
}

impl<'a> TlsConnect<LentStream> for Handshake<'a> {
    type Stream = LentStream;
    type Error = Box<dyn Error + Send + Sync>;
    type Future = BoxFuture<'a, Result<LentStream, Self::Error>>;

    /// The TLS stream replaces the plain stream in `lent`, where the lender will look for it.
    fn connect(self, lent: LentStream) -> Self::Future {
        Box::pin(async move {
            let client = Client::new(self.options)?;
            let name = ServerName::try_from(self.host.to_owned())?;
            let connector = TlsConnector::from(client.config.clone());
            lent.put(Box::new(connector.connect(name, lent.take()?).await?));
            *self.outcome =
                Some(TlsOutcome { has_sent_certificate: client.has_sent_certificate() });
            Ok(lent)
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
