//! The chain from a server's certificate to a root, and its revocation lists. rustls reads neither
//! a certificate nor a list of version 1, which is what `openssl` makes unless it is told more.

use rustls::CertificateError;
use rustls::crypto::WebPkiSupportedAlgorithms;
use x509_parser::prelude::{
    ASN1Time, CertificateRevocationList, ParsedExtension, X509Certificate, X509Version,
};

const MAX_CHAIN_LENGTH: usize = 10;

pub struct Issuers<'a> {
    pub roots: Vec<X509Certificate<'a>>,
    pub intermediates: Vec<X509Certificate<'a>>,
    pub algorithms: WebPkiSupportedAlgorithms,
    pub now: ASN1Time,
}

impl<'a> Issuers<'a> {
    /// The chain starts with `own` and ends with a root. Each link is signed by the next, and is valid
    /// now.
    pub fn chain<'c>(
        &'c self,
        own: &'c X509Certificate<'a>,
    ) -> Result<Vec<&'c X509Certificate<'a>>, CertificateError> {
        let mut chain = vec![own];
        while chain.len() <= MAX_CHAIN_LENGTH
            && let Some(&last) = chain.last()
        {
            if !last.validity().is_valid_at(self.now) {
                return Err(CertificateError::Expired);
            }
            let is_trusted = self.roots.iter().any(|root| root.as_raw() == last.as_raw());
            if is_trusted && last.subject() == last.issuer() {
                return Ok(chain);
            }
            // A root of version 1 has no way to say that it is an authority.
            let roots =
                self.roots.iter().filter(|it| it.is_ca() || it.version() == X509Version::V1);
            let intermediates = self.intermediates.iter().filter(|it| it.is_ca());
            let issuers = roots.chain(intermediates).filter(|it| {
                self.has_issued(it, last) && chain.iter().all(|link| link.as_raw() != it.as_raw())
            });
            // A root may have been renewed with the same key.
            let issuer = issuers.min_by_key(|it| !it.validity().is_valid_at(self.now));
            match issuer {
                Some(issuer) if !is_trusted || self.roots.contains(issuer) => chain.push(issuer),
                _ if is_trusted => return Ok(chain),
                _ => break,
            }
        }
        Err(CertificateError::UnknownIssuer)
    }

    /// As in libpq, each issuer must have a list that is current.
    pub fn check_revocations(
        &self,
        chain: &[&X509Certificate<'_>],
        lists: &[CertificateRevocationList<'_>],
    ) -> Result<(), CertificateError> {
        for (certificate, issuer) in chain.iter().zip(&chain[1..]) {
            let may_revoke =
                issuer.key_usage().is_ok_and(|it| it.is_none_or(|it| it.value.crl_sign()));
            let is_own = |list: &&CertificateRevocationList<'_>| {
                may_revoke
                    && list.issuer() == issuer.subject()
                    && (list.verify_signature(issuer.public_key()).is_ok()
                        || self.is_signature(
                            issuer,
                            list.tbs_cert_list.as_ref(),
                            &list.signature_value.data,
                        ))
            };
            let own: Vec<_> = lists.iter().filter(is_own).collect();
            let is_current = |list: &&&CertificateRevocationList<'_>| {
                list.last_update() <= self.now
                    && list.next_update().is_none_or(|end| self.now < end)
            };
            let mut current = own.iter().filter(is_current).peekable();
            if own.is_empty() {
                return Err(CertificateError::UnknownRevocationStatus);
            } else if current.peek().is_none() {
                return Err(CertificateError::ExpiredRevocationList);
            }
            let mut revoked = current.flat_map(|list| list.iter_revoked_certificates());
            if revoked.any(|entry| *entry.serial() == certificate.serial) {
                return Err(CertificateError::Revoked);
            }
        }
        Ok(())
    }

    fn has_issued(&self, issuer: &X509Certificate<'_>, certificate: &X509Certificate<'_>) -> bool {
        issuer.subject() == certificate.issuer()
            && (certificate.verify_signature(Some(issuer.public_key())).is_ok()
                || self.is_signature(
                    issuer,
                    certificate.tbs_certificate.as_ref(),
                    &certificate.signature_value.data,
                ))
    }

    /// Verifies with the algorithms of rustls, some of which x509-parser lacks.
    fn is_signature(&self, signer: &X509Certificate<'_>, message: &[u8], signature: &[u8]) -> bool {
        let key = &signer.public_key().subject_public_key.data;
        self.algorithms.all.iter().any(|it| it.verify_signature(key, message, signature).is_ok())
    }
}

/// What rustls checks of the issuers in a chain that it can read. Names are not checked against
/// constraints here, so an issuer that has any is refused.
pub fn check_issuers(chain: &[&X509Certificate<'_>]) -> Result<(), CertificateError> {
    for (below, issuer) in (0..).zip(&chain[1..]) {
        for extension in issuer.extensions() {
            let allows = match extension.parsed_extension() {
                ParsedExtension::BasicConstraints(it) => {
                    it.path_len_constraint.is_none_or(|most| below <= most)
                }
                ParsedExtension::KeyUsage(usage) => usage.key_cert_sign(),
                ParsedExtension::ExtendedKeyUsage(usage) => usage.any || usage.server_auth,
                ParsedExtension::NameConstraints(_) => false,
                _ => !extension.critical,
            };
            if !allows {
                return Err(CertificateError::InvalidPurpose);
            }
        }
    }
    Ok(())
}
