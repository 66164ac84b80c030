//! TLS with rustls: for serving, and for reaching PostgreSQL as libpq would.

mod client;
mod pem;
mod verify;

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::{CryptoProvider, aws_lc_rs};

pub use client::{ClientOptions, Mode, Roots};
pub use pem::system_roots;

pub const HTTP2: &[u8] = b"h2";

pub fn server_config(certificate: &Path, key: &Path) -> Result<Arc<ServerConfig>, String> {
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_no_client_auth();
    let mut config = builder
        .with_single_cert(pem::certificates(certificate)?, pem::private_key(key)?)
        .map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => format!(
                "{} is not the key of the first certificate in {}",
                key.display(),
                certificate.display()
            ),
            other => {
                format!("cannot use {} with {}: {other}", certificate.display(), key.display())
            }
        })?;
    config.alpn_protocols = vec![HTTP2.into(), b"http/1.1".into()];
    Ok(Arc::new(config))
}

pub fn provider() -> Arc<CryptoProvider> {
    aws_lc_rs::default_provider().into()
}
