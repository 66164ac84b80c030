//! TLS with rustls: for serving, and for reaching PostgreSQL as libpq would.

mod binding;
mod chain;
mod client;
mod pem;
mod provider;
mod verify;

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

pub use binding::server_end_point;
pub use client::{Client, ClientOptions, Mode, Roots};
pub use pem::system_roots;
pub use provider::provider;

pub const HTTP2: &[u8] = b"h2";

pub fn server_config(certificate: &Path, key: &Path) -> Result<Arc<ServerConfig>, String> {
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_no_client_auth();
    let mut config = builder.with_cert_resolver(pem::certificate_and_key(certificate, key)?);
    config.alpn_protocols = vec![HTTP2.into(), b"http/1.1".into()];
    Ok(Arc::new(config))
}

/// For the requests that the gateway makes over HTTP. Reading the system's roots takes a while.
pub fn client_settings(needs_roots: bool) -> TlsConfig {
    let mut roots: Vec<Certificate<'static>> = Vec::new();
    if needs_roots {
        roots.extend(system_roots().iter().map(|root| Certificate::from_der(root).to_owned()));
    }
    TlsConfig::builder()
        .root_certs(RootCerts::new_with_certs(&roots))
        .unversioned_rustls_crypto_provider(provider())
        .build()
}
