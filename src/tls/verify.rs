//! Judges a server's certificate as libpq does. The web's rules, which rustls has, refuse three
//! things that PostgreSQL's own manual makes: a certificate that is its own root, one of version 1,
//! and one that has its host only as its common name.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, ServerName, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_parser::prelude::{ASN1Time, FromDer, GeneralName, X509Certificate, X509Version};

#[derive(Debug)]
pub struct Verifier {
    /// `None` if any certificate will do.
    trust: Option<Trust>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

#[derive(Debug)]
struct Trust {
    roots: Vec<CertificateDer<'static>>,
    has_revocations: bool,
    chains: Arc<WebPkiServerVerifier>,
}

impl Verifier {
    pub fn new(
        roots: Option<Vec<CertificateDer<'static>>>,
        revocations: Vec<CertificateRevocationListDer<'static>>,
        checks_name: bool,
        provider: &Arc<CryptoProvider>,
    ) -> Result<Self, String> {
        let trust = |roots: Vec<CertificateDer<'static>>| -> Result<Trust, String> {
            let (mut store, has_revocations) = (RootCertStore::empty(), !revocations.is_empty());
            store.add_parsable_certificates(roots.iter().cloned());
            let chains =
                WebPkiServerVerifier::builder_with_provider(store.into(), provider.clone())
                    .with_crls(revocations)
                    .build();
            Ok(Trust {
                roots,
                has_revocations,
                chains: chains
                    .map_err(|error| format!("cannot use the root certificates: {error}"))?,
            })
        };
        Ok(Self {
            trust: roots.map(trust).transpose()?,
            checks_name,
            algorithms: provider.signature_verification_algorithms,
        })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trust) = &self.trust else { return Ok(ServerCertVerified::assertion()) };
        let own = parsed(certificate)?;
        let is_named = if trust.roots.contains(certificate) || trust.has_issued_version_1(&own, now)
        {
            check_validity(&own, now)?;
            false
        } else {
            // It looks at the name only once the chain holds.
            match trust.chains.verify_server_cert(certificate, intermediates, host, ocsp, now) {
                Err(Error::InvalidCertificate(
                    CertificateError::NotValidForName
                    | CertificateError::NotValidForNameContext { .. },
                )) => false,
                outcome => outcome.map(|_| true)?,
            }
        };
        match is_named || !self.checks_name || has_name(&own, host) {
            true => Ok(ServerCertVerified::assertion()),
            false => Err(CertificateError::NotValidForName.into()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let own = parsed(certificate)?;
        let key = &own.public_key().subject_public_key.data;
        let mut algorithms = self
            .algorithms
            .mapping
            .iter()
            .filter(|(scheme, _)| *scheme == signed.scheme)
            .flat_map(|(_, all)| *all);
        match algorithms
            .any(|algorithm| algorithm.verify_signature(key, message, signed.signature()).is_ok())
        {
            true => Ok(HandshakeSignatureValid::assertion()),
            false => Err(CertificateError::BadSignature.into()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(
            message,
            &parsed(certificate)?.public_key().raw.into(),
            signed,
            &self.algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl Trust {
    /// Only straight from a root, and only where no revocation list would be passed over.
    fn has_issued_version_1(&self, own: &X509Certificate<'_>, now: UnixTime) -> bool {
        let is_issuer = |root: X509Certificate<'_>| {
            (root.is_ca() || root.version() == X509Version::V1)
                && root.name_constraints().is_ok_and(|constraints| constraints.is_none())
                && root.subject() == own.issuer()
                && check_validity(&root, now).is_ok()
                && own.verify_signature(Some(root.public_key())).is_ok()
        };
        own.version() == X509Version::V1
            && !self.has_revocations
            && self.roots.iter().filter_map(|root| parsed(root).ok()).any(is_issuer)
    }
}

fn parsed<'a>(certificate: &'a CertificateDer<'_>) -> Result<X509Certificate<'a>, Error> {
    X509Certificate::from_der(certificate)
        .map(|(_, parsed)| parsed)
        .map_err(|_| CertificateError::BadEncoding.into())
}

fn check_validity(certificate: &X509Certificate<'_>, now: UnixTime) -> Result<(), Error> {
    let now = i64::try_from(now.as_secs())
        .ok()
        .and_then(|seconds| ASN1Time::from_timestamp(seconds).ok());
    if now.is_some_and(|now| certificate.validity().is_valid_at(now)) {
        Ok(())
    } else {
        Err(CertificateError::Expired.into())
    }
}

/// The common name counts only if no alternative name is of the host's kind.
fn has_name(certificate: &X509Certificate<'_>, host: &ServerName<'_>) -> bool {
    let Ok(extension) = certificate.subject_alternative_name() else { return false };
    let address: Option<&[u8]> = match host {
        ServerName::IpAddress(rustls::pki_types::IpAddr::V4(address)) => Some(address.as_ref()),
        ServerName::IpAddress(rustls::pki_types::IpAddr::V6(address)) => Some(address.as_ref()),
        _ => None,
    };
    let host = host.to_str();
    let fits = |name: &str| match name.strip_prefix("*.").filter(|_| address.is_none()) {
        Some(domain) => {
            host.split_once('.').is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(domain))
        }
        None => name.eq_ignore_ascii_case(&host),
    };
    let mut has_own_kind = false;
    for name in extension.iter().flat_map(|extension| &extension.value.general_names) {
        match name {
            GeneralName::DNSName(name) if fits(name) => return true,
            GeneralName::IPAddress(bytes) if address == Some(bytes) => return true,
            GeneralName::DNSName(_) => has_own_kind |= address.is_none(),
            GeneralName::IPAddress(_) => has_own_kind |= address.is_some(),
            _ => {}
        }
    }
    !has_own_kind
        && certificate
            .subject()
            .iter_common_name()
            .next()
            .and_then(|name| name.as_str().ok())
            .is_some_and(fits)
}
