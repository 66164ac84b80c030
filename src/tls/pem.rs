//! Certificates and keys from files. No message repeats their content.

use std::path::Path;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};

use crate::text_file;

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    all(path, "certificate")
}

pub fn revocations(path: &Path) -> Result<Vec<CertificateRevocationListDer<'static>>, String> {
    all(path, "revocation list")
}

pub fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, String> {
    all(path, "private key without a passphrase").map(|mut keys| keys.remove(0))
}

/// `SSL_CERT_FILE` and `SSL_CERT_DIR` replace them.
pub fn system_roots() -> Vec<CertificateDer<'static>> {
    rustls_native_certs::load_native_certs().certs
}

/// There is at least one.
fn all<T: PemObject>(path: &Path, what: &str) -> Result<Vec<T>, String> {
    let found: Option<Vec<T>> =
        T::pem_slice_iter(text_file::read(path)?.as_bytes()).map(Result::ok).collect();
    found
        .filter(|found| !found.is_empty())
        .ok_or_else(|| format!("{} holds no {what} in PEM form", path.display()))
}
