//! libpq's TLS keywords. The files are read for each connection, so they can be rotated.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustls::client::ResolvesClientCert;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, SignatureScheme};

use super::pem;
use super::provider::provider;
use super::verify::Verifier;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Debug)]
pub enum Roots {
    System,
    /// Below `verify-ca` the file need not exist, but is used if it does.
    File(PathBuf),
}

#[derive(Debug)]
pub struct ClientOptions {
    pub mode: Mode,
    pub roots: Roots,
    /// The revocation list and the certificate are each used only if their file exists.
    pub revocations: PathBuf,
    pub certificate: Option<PathBuf>,
    pub key: PathBuf,
    /// The login fails unless the certificate has been sent.
    pub needs_certificate: bool,
    /// The TLS versions as libpq names them, in lower case.
    pub versions: RangeInclusive<String>,
    pub sends_name: bool,
}

impl Mode {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "disable" => Self::Disable,
            "allow" => Self::Allow,
            "prefer" => Self::Prefer,
            "require" => Self::Require,
            "verify-ca" => Self::VerifyCa,
            "verify-full" => Self::VerifyFull,
            _ => return None,
        })
    }
}

/// The TLS configuration of one connection.
pub struct Client {
    pub config: Arc<ClientConfig>,
    certificate: Arc<OwnCertificate>,
}

#[derive(Debug)]
struct OwnCertificate {
    pair: Option<Arc<SingleCertAndKey>>,
    is_sent: AtomicBool,
}

impl Client {
    pub fn new(options: &ClientOptions) -> Result<Self, String> {
        let path = options.certificate.as_ref().filter(|path| path.exists());
        let pair = path.map(|path| pem::certificate_and_key(path, &options.key)).transpose()?;
        let certificate = Arc::new(OwnCertificate { pair, is_sent: AtomicBool::new(false) });
        Ok(Self { config: options.config(certificate.clone())?.into(), certificate })
    }

    pub fn has_sent_certificate(&self) -> bool {
        self.certificate.is_sent.load(Ordering::Relaxed)
    }
}

impl ResolvesClientCert for OwnCertificate {
    fn resolve(&self, issuers: &[&[u8]], schemes: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        let pair = self.pair.as_ref()?.resolve(issuers, schemes)?;
        self.is_sent.store(pair.key.choose_scheme(schemes).is_some(), Ordering::Relaxed);
        Some(pair)
    }

    fn has_certs(&self) -> bool {
        self.pair.is_some()
    }
}

impl ClientOptions {
    fn config(&self, certificate: Arc<OwnCertificate>) -> Result<ClientConfig, String> {
        let roots = match &self.roots {
            Roots::System => Some(pem::system_roots()),
            Roots::File(path) if path.exists() => Some(pem::certificates(path)?),
            Roots::File(_) if self.mode < Mode::VerifyCa => None,
            Roots::File(path) => {
                return Err(format!(
                    "there is no root certificate {}; name a certificate file with sslrootcert, or trust the system's certificates with sslrootcert=system",
                    path.display()
                ));
            }
        };
        let revocations = if self.revocations.exists() {
            pem::revocations(&self.revocations)?
        } else {
            Vec::new()
        };
        let provider = provider();
        let all = [("tlsv1.3", &TLS13), ("tlsv1.2", &TLS12)].into_iter();
        let versions: Vec<_> = all
            .filter(|(name, _)| self.versions.contains(&(*name).to_owned()))
            .map(|it| it.1)
            .collect();
        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&versions).map_err(|_| "ssl_min_protocol_version and ssl_max_protocol_version must allow TLSv1.2 or TLSv1.3, the only versions that rowgate's TLS library (rustls) supports")?;
        let verifier = Verifier::new(roots, revocations, self.mode == Mode::VerifyFull, &provider);
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = builder.with_client_cert_resolver(certificate);
        config.alpn_protocols = vec![b"postgresql".into()];
        config.enable_sni = self.sends_name;
        Ok(config)
    }
}
