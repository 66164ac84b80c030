//! TLS with rustls: for serving, and for reaching PostgreSQL as libpq would.

mod binding;
mod chain;
mod client;
mod pem;
mod verify;

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use rustls::sign::{CertifiedKey, SingleCertAndKey};

pub use binding::server_end_point;
pub use client::{Client, ClientOptions, Mode, Roots};
pub use pem::system_roots;

pub const HTTP2: &[u8] = b"h2";

pub fn server_config(certificate: &Path, key: &Path) -> Result<Arc<ServerConfig>, String> {
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_no_client_auth();
    let mut config = builder.with_cert_resolver(pair(certificate, key)?);
    config.alpn_protocols = vec![HTTP2.into(), b"http/1.1".into()];
    Ok(Arc::new(config))
}

/// rustls's own check of a pair would refuse a certificate of version 1.
fn pair(certificate: &Path, key: &Path) -> Result<Arc<SingleCertAndKey>, String> {
    let (chain, signer, name) =
        (pem::certificates(certificate)?, pem::private_key(key)?, certificate.display());
    let (_, first) = x509_parser::parse_x509_certificate(&chain[0])
        .map_err(|_| format!("the first certificate in {name} is damaged"))?;
    if signer.public_key().is_some_and(|public| *public != *first.public_key().raw) {
        return Err(format!("{} is not the key of the first certificate in {name}", key.display()));
    }
    if !first.validity().is_valid() {
        let (from, until) = (first.validity().not_before, first.validity().not_after);
        tracing::warn!("the certificate in {name} is valid only from {from} to {until}");
    }
    Ok(Arc::new(CertifiedKey::new(chain, signer).into()))
}

pub fn provider() -> Arc<CryptoProvider> {
    aws_lc_rs::default_provider().into()
}
