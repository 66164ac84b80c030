//! Certificates and keys from files. No message repeats their content.

use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::sign::SigningKey;

use crate::text_file;

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let of_der =
        |der: Vec<u8>| x509_parser::parse_x509_certificate(&der).is_ok().then(|| der.into());
    all(path, "certificate", of_der)
}

pub fn revocations(path: &Path) -> Result<Vec<CertificateRevocationListDer<'static>>, String> {
    all(path, "revocation list", |der| {
        x509_parser::parse_x509_crl(&der).is_ok().then(|| der.into())
    })
}

pub fn private_key(path: &Path) -> Result<Arc<dyn SigningKey>, String> {
    let of_der = |der: Vec<u8>| PrivateKeyDer::try_from(der).ok();
    let key = all(path, "private key without a passphrase", of_der)?.remove(0);
    super::provider().key_provider.load_private_key(key).map_err(|_| {
        format!("{} must be an RSA key of 2,048 to 8,192 bits (not RSA-PSS), or an ECDSA or Ed25519 key", path.display())
    })
}

/// `SSL_CERT_FILE` and `SSL_CERT_DIR` replace them.
pub fn system_roots() -> Vec<CertificateDer<'static>> {
    rustls_native_certs::load_native_certs().certs
}

/// There is at least one.
fn all<T: PemObject>(
    path: &Path,
    what: &str,
    of_der: fn(Vec<u8>) -> Option<T>,
) -> Result<Vec<T>, String> {
    let found: Option<Vec<T>> =
        T::pem_slice_iter(text_file::read_lossy(path)?.as_bytes()).map(Result::ok).collect();
    (found.filter(|found| !found.is_empty()))
        .or_else(|| Some(vec![of_der(text_file::bytes(path).ok()?)?]))
        .ok_or_else(|| format!("{} holds no {what} in PEM form", path.display()))
}
