//! Judges a server's certificate as libpq does. The web's rules, which rustls has, refuse three
//! things that PostgreSQL's own manual makes: a certificate that is its own root, one of version 1,
//! and one that has its host only as its common name.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_parser::prelude::{ASN1Time, FromDer, GeneralName, X509Certificate, X509Version};

use super::chain::{Issuers, check_issuers};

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
    revocations: Vec<CertificateRevocationListDer<'static>>,
}

impl Verifier {
    pub fn new(
        roots: Option<Vec<CertificateDer<'static>>>,
        revocations: Vec<CertificateRevocationListDer<'static>>,
        checks_name: bool,
        provider: &CryptoProvider,
    ) -> Self {
        let trust = roots.map(|roots| Trust { roots, revocations });
        Self { trust, checks_name, algorithms: provider.signature_verification_algorithms }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trust) = &self.trust else { return Ok(ServerCertVerified::assertion()) };
        let own = parsed(certificate)?;
        let issuers = Issuers {
            roots: trust.roots.iter().filter_map(|it| parsed(it).ok()).collect(),
            intermediates: intermediates.iter().filter_map(|it| parsed(it).ok()).collect(),
            algorithms: self.algorithms,
            now: ASN1Time::from_timestamp(now.as_secs().cast_signed())
                .map_err(|_| Error::FailedToGetCurrentTime)?,
        };
        let serves =
            own.extended_key_usage().is_ok_and(|it| it.is_none_or(|it| it.value.server_auth));
        // rustls refuses a certificate of version 1, and an authority's own. libpq takes both.
        let is_refused_by_rustls = own.version() == X509Version::V1 || (own.is_ca() && serves);
        let is_named = if trust.roots.contains(certificate) || is_refused_by_rustls {
            check_issuers(&issuers.chain(&own)?)?;
            false
        } else {
            let certificate = ParsedCertificate::try_from(certificate)?;
            // rustls takes a root for a name and a key, whatever its dates.
            let mut store = RootCertStore::empty();
            let current = issuers
                .roots
                .iter()
                .filter(|root| issuers.chain(root) != Err(CertificateError::Expired));
            store.add_parsable_certificates(current.map(|root| root.as_raw().into()));
            verify_server_cert_signed_by_trust_anchor(
                &certificate,
                &store,
                intermediates,
                now,
                self.algorithms.all,
            )
            .map_err(|error| match issuers.chain(&own) {
                Err(CertificateError::Expired) => CertificateError::Expired.into(),
                _ => error,
            })?;
            verify_server_name(&certificate, host).is_ok()
        };
        if !trust.revocations.is_empty() {
            let lists =
                trust.revocations.iter().filter_map(|it| x509_parser::parse_x509_crl(it).ok());
            issuers.check_revocations(
                &issuers.chain(&own)?,
                &Vec::from_iter(lists.map(|(_, list)| list)),
            )?;
        }
        if is_named || !self.checks_name || has_name(&own, host) {
            return Ok(ServerCertVerified::assertion());
        }
        Err(CertificateError::NotValidForName.into())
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
        if algorithms
            .any(|algorithm| algorithm.verify_signature(key, message, signed.signature()).is_ok())
        {
            Ok(HandshakeSignatureValid::assertion())
        } else {
            Err(CertificateError::BadSignature.into())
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

fn parsed<'a>(certificate: &'a CertificateDer<'_>) -> Result<X509Certificate<'a>, Error> {
    X509Certificate::from_der(certificate)
        .map(|(_, parsed)| parsed)
        .map_err(|_| CertificateError::BadEncoding.into())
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
    let fits = |name: &str| match name.strip_prefix("*.") {
        Some(domain) if address.is_none() => {
            host.split_once('.').is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(domain))
        }
        _ => name.eq_ignore_ascii_case(&host),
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
