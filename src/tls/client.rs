//! libpq's TLS keywords. The files are read for each connection, so they can be rotated.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, RootCertStore};

use super::verify::Verifier;
use super::{pem, provider};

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
    /// Below `verify-ca` it need not exist, but counts if it does.
    File(PathBuf),
}

#[derive(Debug)]
pub struct ClientOptions {
    pub mode: Mode,
    pub roots: Roots,
    /// Counts if it exists, as does the certificate.
    pub revocations: PathBuf,
    pub certificate: Option<PathBuf>,
    pub key: PathBuf,
    pub needs_tls13: bool,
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

impl ClientOptions {
    pub fn config(&self) -> Result<ClientConfig, String> {
        let roots = match &self.roots {
            Roots::System => Some(pem::system_roots()),
            Roots::File(path) if path.exists() => Some(pem::certificates(path)?),
            Roots::File(_) if self.mode < Mode::VerifyCa => None,
            Roots::File(path) => {
                return Err(format!(
                    "there is no root certificate {}; name one with sslrootcert, or trust the system's with sslrootcert=system",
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
        let versions = if self.needs_tls13 { vec![&TLS13] } else { vec![&TLS13, &TLS12] };
        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&versions)
            .map_err(|error| error.to_string())?;
        let verifier = Verifier::new(roots, revocations, self.mode == Mode::VerifyFull, &provider)?;
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match self.certificate.as_ref().filter(|path| path.exists()) {
            Some(path) => builder.with_client_cert_resolver(super::pair(path, &self.key)?),
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"postgresql".into()];
        config.enable_sni = self.sends_name;
        Ok(config)
    }

    /// With this, no handshake succeeds.
    pub fn distrustful() -> Result<ClientConfig, String> {
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?;
        Ok(builder.with_root_certificates(RootCertStore::empty()).with_no_client_auth())
    }
}
