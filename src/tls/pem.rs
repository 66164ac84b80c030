//! Certificates and keys from files. No message repeats their content.

use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SigningKey, SingleCertAndKey};

use super::provider::provider;
use crate::text_file;

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let of_der =
        |der: Vec<u8>| x509_parser::parse_x509_certificate(&der).is_ok().then(|| der.into());
    read_all(path, "certificate", of_der)
}

pub fn revocations(path: &Path) -> Result<Vec<CertificateRevocationListDer<'static>>, String> {
    read_all(path, "revocation list", |der| {
        x509_parser::parse_x509_crl(&der).is_ok().then(|| der.into())
    })
}

/// rustls's own check of a pair would refuse a certificate of version 1.
pub fn certificate_and_key(
    certificate: &Path,
    key: &Path,
) -> Result<Arc<SingleCertAndKey>, String> {
    let chain = certificates(certificate)?;
    let signer = private_key(key)?;
    let name = certificate.display();
    let (_, first) = x509_parser::parse_x509_certificate(&chain[0])
        .map_err(|_| format!("the first certificate in {name} is damaged"))?;
    if signer.public_key().is_some_and(|public| *public != *first.public_key().raw) {
        return Err(format!("{} is not the key of the first certificate in {name}", key.display()));
    }
    if !first.validity().is_valid() {
        let from = first.validity().not_before;
        let until = first.validity().not_after;
        tracing::warn!("the certificate in {name} is valid only from {from} to {until}");
    }
    Ok(Arc::new(CertifiedKey::new(chain, signer).into()))
}

fn private_key(path: &Path) -> Result<Arc<dyn SigningKey>, String> {
    let of_der = |der: Vec<u8>| PrivateKeyDer::try_from(der).ok();
    let key = read_all(path, "private key without a passphrase", of_der)?.remove(0);
    provider().key_provider.load_private_key(key).map_err(|_| {
        format!("{} must be an RSA key of 2,048 to 8,192 bits (not RSA-PSS), or an ECDSA or Ed25519 key", path.display())
    })
}

/// `SSL_CERT_FILE` and `SSL_CERT_DIR` replace the system's roots.
pub fn system_roots() -> Vec<CertificateDer<'static>> {
    rustls_native_certs::load_native_certs().certs
}

/// Reads the items of a PEM file, or the one item of a DER file. The result is never empty.
fn read_all<T: PemObject>(
    path: &Path,
    what: &str,
    of_der: fn(Vec<u8>) -> Option<T>,
) -> Result<Vec<T>, String> {
    let found: Option<Vec<T>> =
        T::pem_slice_iter(text_file::read_lossy(path)?.as_bytes()).map(Result::ok).collect();
    if let Some(found) = found
        && !found.is_empty()
    {
        return Ok(found);
    }
    match text_file::bytes(path).ok().and_then(of_der) {
        Some(item) => Ok(vec![item]),
        None => Err(format!("{} holds no {what} in PEM form", path.display())),
    }
}
